/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/followers/table-tcam.h"

#include "ofproto-batch/base/subtable.h"
#include "ofproto-batch/lib/tcam/image.h"
#include "openvswitch/dynamic-string.h"

/* ofproto's own limit then refuses, evicts, and reports the capacity. */
void
table_tcam_set_flow_limit(struct oftable *table, unsigned int flow_limit)
    OVS_REQUIRES(ofproto_mutex)
{
    const struct table_tcam *tt = table_tcam_get(table);

    table->flow_limit = flow_limit;
    table->max_flows = tt ? MIN(flow_limit, tcam_size(tt->tcam)) : flow_limit;
}

static int
compare_ages(const void *a_, const void *b_)
{
    const struct cls_rule *const *a = a_, *const *b = b_;
    int32_t diff = (cls_match_serial(get_cls_match(*a))
                    - cls_match_serial(get_cls_match(*b)));

    return diff < 0 ? -1 : diff > 0;
}

static void
add_all_rules(struct tcam *tcam, const struct oftable *table)
    OVS_REQUIRES(ofproto_mutex)
{
    const struct cls_rule **crs = xmalloc(table->n_flows * sizeof *crs);
    const struct rule *rule;
    size_t n = 0;

    CLS_FOR_EACH (rule, cr, &table->cls) {
        ovs_assert(n < table->n_flows);
        crs[n++] = &rule->cr;
    }
    qsort(crs, n, sizeof *crs, compare_ages);
    for (size_t i = 0; i < n; i++) {
        tcam_add(tcam, &crs[i]->match, crs[i]->priority, crs[i]);
    }
    free(crs);
}

/* Gives 'table', which is at 'version', a TCAM that its flows must fit in. */
void
table_tcam_create(struct oftable *table, ovs_version_t version, size_t n_slots,
                  enum tcam_algorithm algorithm)
    OVS_REQUIRES(ofproto_mutex)
{
    struct table_tcam *tt = xzalloc(sizeof *tt);

    word_order_init(&tt->order, &table->cls);
    tt->tcam = tcam_create(n_slots, algorithm, &tt->order);
    tt->n_slots = n_slots;
    tt->algorithm = algorithm;
    add_all_rules(tt->tcam, table);
    tt->state = TABLE_TCAM_STAGED;
    table_tcam_commit(tt, version);

    ovsrcu_set(&table->tcam, tt);
    table_tcam_set_flow_limit(table, table->flow_limit);
}

/* Returns true if the TCAM of 'table' uses 'algorithm', and the table's prefix
 * fields as they are now. */
bool
table_tcam_is_like(const struct oftable *table, enum tcam_algorithm algorithm)
{
    const struct table_tcam *tt = table_tcam_get(table);
    struct word_order order;

    word_order_init(&order, &table->cls);
    return (tt->algorithm == algorithm
            && !memcmp(&tt->order, &order, sizeof order));
}

static void
table_tcam_free(struct table_tcam *tt)
{
    tcam_image_destroy(ovsrcu_get_protected(struct tcam_image *, &tt->image));
    free(tt);
}

void
table_tcam_destroy(struct oftable *table)
    OVS_REQUIRES(ofproto_mutex)
{
    struct table_tcam *tt = table_tcam_get(table);

    ovsrcu_set(&table->tcam, NULL);
    table_tcam_set_flow_limit(table, table->flow_limit);
    tcam_destroy(tt->tcam);
    ovsrcu_postpone(table_tcam_free, tt);
}

/* Changes. */

/* Takes note of 'change', which is to a flow in the table of 'tt'. */
void
table_tcam_stage(struct table_tcam *tt, const struct change *change)
    OVS_REQUIRES(ofproto_mutex)
{
    const struct cls_rule *cr = &change_get_rule(change)->cr;

    if (change->new_rule) {
        tcam_add(tt->tcam, &cr->match, cr->priority, cr);
    } else {
        tcam_remove(tt->tcam, tcam_find(tt->tcam, &cr->match, cr->priority));
    }
    tt->state = TABLE_TCAM_STAGED;
}

/* Finds the slots for the staged changes, if any.  Lookups do not see them. */
void
table_tcam_plan(struct table_tcam *tt)
    OVS_REQUIRES(ofproto_mutex)
{
    if (tt->state == TABLE_TCAM_STAGED) {
        tcam_commit(tt->tcam, NULL, NULL);
        tt->state = TABLE_TCAM_PLANNED;
    }
}

/* Writes the staged changes, if any, and has 'tt' answer for 'version'. */
void
table_tcam_commit(struct table_tcam *tt, ovs_version_t version)
    OVS_REQUIRES(ofproto_mutex)
{
    table_tcam_plan(tt);
    if (tt->state == TABLE_TCAM_PLANNED) {
        struct tcam_image *old = ovsrcu_get_protected(struct tcam_image *,
                                                      &tt->image);
        struct tcam_image *image = tcam_image_update(old, tt->tcam, version);

        /* A version that only learned a flow may have got no image. */
        atomic_read_relaxed(&tt->version, &image->older_until);
        ovsrcu_set(&tt->image, image);
        tt->stats = *tcam_get_stats(tt->tcam);
        tt->n_used = tcam_count(tt->tcam);
        tt->state = TABLE_TCAM_CURRENT;
    }
    atomic_store(&tt->version, version);
}

/* Returns true if the TCAM of 'table' has just its rules, in a right order.
 * Otherwise, appends a line to 'problems'. */
bool
table_tcam_check(const struct oftable *table, struct ds *problems)
    OVS_REQUIRES(ofproto_mutex)
{
    const struct tcam *tcam = table_tcam_get(table)->tcam;
    const struct rule *rule;
    size_t n = 0;

    CLS_FOR_EACH (rule, cr, &table->cls) {
        const struct tcam_entry *entry = tcam_find(tcam, &rule->cr.match,
                                                   rule->cr.priority);

        if (!entry || entry->data != &rule->cr || entry->slot < 0) {
            ds_put_cstr(problems, "a flow has no slot\n");
            return false;
        }
        n++;
    }
    if (n != tcam_count(tcam)) {
        ds_put_cstr(problems, "a slot has no flow\n");
        return false;
    }
    return tcam_check(tcam, problems);
}

/* Lookups. */

/* Returns NULL for a version from before the TCAM, one with a learned flow
 * that had no slot yet, or one that only a bundle's own packets see so far. */
static const struct tcam_image *
find_image(struct table_tcam *tt, ovs_version_t version)
{
    uint64_t latest;

    atomic_read(&tt->version, &latest);
    if (version > latest) {
        return NULL;
    }

    const struct tcam_image *image = ovsrcu_get(struct tcam_image *,
                                                &tt->image);
    while (image && image->version > version) {
        image = version <= image->older_until ? image->older : NULL;
    }
    return image;
}

/* Stores in '*found' what classifier_lookup() would return.  Returns false if
 * 'table' has no TCAM, or if the lookup is one for the classifier. */
bool
table_tcam_lookup(const struct oftable *table, ovs_version_t version,
                  const struct flow *flow, struct flow_wildcards *wc,
                  const struct cls_rule **found)
{
    struct table_tcam *tt = table_tcam_get(table);

    if (tt) {
        const struct tcam_image *image = find_image(tt, version);
        const void *cr = NULL;
        uint64_t old;

        int slot = image ? tcam_image_search(image, flow, &cr) : -1;
        if (image && !(cr && cls_match_is_clause(get_cls_match(cr)))) {
            if (wc) {
                tcam_image_report(image, slot, flow, wc);
            }
            *found = cr;
            return true;
        }
        if (!image) {
            atomic_store_relaxed(&tt->has_lagged, true);
        }
        atomic_add_relaxed(&tt->n_fallbacks, 1, &old);
    }
    return false;
}
