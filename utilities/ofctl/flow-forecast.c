/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/ofctl/flow-forecast.h"

#include "classifier.h"
#include "openvswitch/ofp-actions.h"
#include "openvswitch/ofpbuf.h"
#include "tun-metadata.h"
#include "util.h"
#include "utilities/ofctl/match-key.h"

struct entry {
    struct cls_rule cr;
    struct ofputil_flow_mod fm; /* Borrows its match and actions. */
    bool deleted;
};

/* An entry stays in its classifier when it is deleted, and may be revived. */
struct forecast {
    struct classifier tables[OFPTT_ALL];
    struct entry *entries;
    size_t n_entries;
    struct tun_table *layout;
};

static void
init_key(const struct forecast *f, struct cls_rule *key,
         const struct ofputil_flow_mod *fm, enum ofputil_protocol protocol)
{
    int priority = fm->priority;
    struct minimatch match;

    if (match_key_init(&match, &priority, &fm->match, protocol, f->layout)) {
        cls_rule_init_from_minimatch(key, &match, priority);
        minimatch_destroy(&match);
    } else {
        cls_rule_init_from_minimatch(key, &fm->match, priority);
    }
}

static struct entry *
find_entry(const struct classifier *cls, const struct cls_rule *key)
{
    const struct cls_rule *cr = classifier_find_rule_exactly(cls, key,
                                                             OVS_VERSION_MIN);

    return cr ? CONTAINER_OF(cr, struct entry, cr) : NULL;
}

static void
add_flow(struct forecast *f, const struct ofputil_flow_mod *fm,
         const struct cls_rule *key)
{
    uint8_t table_id = fm->table_id == OFPTT_ALL ? 0 : fm->table_id;
    struct entry *entry = find_entry(&f->tables[table_id], key);

    if (!entry) {
        entry = &f->entries[f->n_entries++];
        cls_rule_clone(&entry->cr, key);
        classifier_insert(&f->tables[table_id], &entry->cr, OVS_VERSION_MIN,
                          NULL, 0);
    }
    entry->fm = *fm;
    entry->fm.table_id = table_id;
    entry->deleted = false;
}

/* Gives 'fm' the table and cookies that 'protocol' would leave it with. */
static void
adapt_to_protocol(struct ofputil_flow_mod *fm, enum ofputil_protocol protocol)
{
    struct ofputil_flow_mod bare = *fm, received;
    struct ofpbuf ofpacts;

    minimatch_init_catchall(&bare.match);
    bare.ofpacts_len = 0;
    ofpbuf_init(&ofpacts, 0);

    struct ofpbuf *msg = ofputil_encode_flow_mod(&bare, protocol);
    if (!ofputil_decode_flow_mod(&received, msg->data, protocol, NULL, NULL,
                                 &ofpacts, OFPP_MAX, UINT8_MAX)) {
        fm->table_id = received.table_id;
        fm->cookie = received.cookie;
        fm->cookie_mask = received.cookie_mask;
        fm->new_cookie = received.new_cookie;
        fm->modify_cookie = received.modify_cookie;
        minimatch_destroy(&received.match);
    }
    ofpbuf_delete(msg);
    ofpbuf_uninit(&ofpacts);
    minimatch_destroy(&bare.match);
}

/* Deletes or modifies 'entry', whose match 'fm' selects, and returns true,
 * unless 'fm' asks for another cookie, port or group. */
static bool
change_entry(struct entry *entry, const struct ofputil_flow_mod *fm)
{
    struct ofputil_flow_mod *old = &entry->fm;

    if (entry->deleted || (old->new_cookie ^ fm->cookie) & fm->cookie_mask
        || (fm->out_port != OFPP_ANY
            && !ofpacts_output_to_port(old->ofpacts, old->ofpacts_len,
                                       fm->out_port))
        || (fm->out_group != OFPG_ANY
            && !ofpacts_output_to_group(old->ofpacts, old->ofpacts_len,
                                        fm->out_group))) {
        return false;
    }

    if (fm->command == OFPFC_DELETE || fm->command == OFPFC_DELETE_STRICT) {
        entry->deleted = true;
    } else {
        old->ofpacts = fm->ofpacts;
        old->ofpacts_len = fm->ofpacts_len;
        if (fm->modify_cookie) {
            old->new_cookie = fm->new_cookie;
        }
    }
    return true;
}

static void
change_flows(struct forecast *f, const struct ofputil_flow_mod *fm,
             const struct cls_rule *key)
{
    bool modify = (fm->command == OFPFC_MODIFY
                   || fm->command == OFPFC_MODIFY_STRICT);
    bool strict = (fm->command == OFPFC_DELETE_STRICT
                   || fm->command == OFPFC_MODIFY_STRICT);
    bool found = false;

    for (int i = 0; i < OFPTT_ALL; i++) {
        const struct classifier *cls = &f->tables[i];
        struct entry *entry;

        if (!cls->n_rules
            || (fm->table_id != OFPTT_ALL && fm->table_id != i)) {
            continue;
        } else if (strict) {
            entry = find_entry(cls, key);
            found |= entry && change_entry(entry, fm);
        } else {
            CLS_FOR_EACH_TARGET (entry, cr, cls, key, OVS_VERSION_MIN) {
                found |= change_entry(entry, fm);
            }
        }
    }

    if (modify && !found && !fm->cookie_mask
        && fm->new_cookie != OVS_BE64_MAX) {
        add_flow(f, fm, key);
    }
}

static void
apply_flows(struct forecast *f, const struct flow_file *flows,
            enum ofputil_protocol protocol)
{
    /* See flow-encoding.h. */
    enum ofputil_protocol for_match = (flows->usable_protocols & protocol
                                       ? protocol : OFPUTIL_P_OF15_OXM);

    for (size_t i = 0; i < flows->n; i++) {
        struct ofputil_flow_mod fm = flows->fms[i];
        struct cls_rule key;

        init_key(f, &key, &fm, for_match);
        if (fm.command == OFPFC_ADD) {
            add_flow(f, &fm, &key);
        } else {
            adapt_to_protocol(&fm, protocol);
            change_flows(f, &fm, &key);
        }
        cls_rule_destroy(&key);
    }
}

static int
compare_priorities(const void *a_, const void *b_)
{
    const struct entry *a = *(const struct entry *const *) a_;
    const struct entry *b = *(const struct entry *const *) b_;

    return a->cr.priority - b->cr.priority;
}

static void
forecast_destroy(struct forecast *f)
{
    struct entry **sorted = xmalloc(f->n_entries * sizeof *sorted);

    /* To take out a subtable's highest priority would take a scan. */
    for (size_t i = 0; i < f->n_entries; i++) {
        sorted[i] = &f->entries[i];
    }
    qsort(sorted, f->n_entries, sizeof *sorted, compare_priorities);
    for (size_t i = 0; i < f->n_entries; i++) {
        classifier_remove_assert(&f->tables[sorted[i]->fm.table_id],
                                 &sorted[i]->cr);
        cls_rule_destroy(&sorted[i]->cr);
    }
    free(sorted);

    for (int i = 0; i < OFPTT_ALL; i++) {
        classifier_destroy(&f->tables[i]);
    }
    tun_metadata_free(f->layout);
    free(f->entries);
    free(f);
}

/* Stores in 'result' the flows that the switch in 'sources[1]' would have once
 * it had received those in 'sources[0]' in 'protocol'.  They borrow from the
 * sources, so the caller only frees 'result->fms'. */
void
flow_forecast(struct flow_file *result, const struct flow_source sources[2],
              enum ofputil_protocol protocol)
{
    struct forecast *f = xzalloc(sizeof *f);

    f->layout = match_key_create_layout(sources);
    f->entries = xcalloc(sources[0].flows.n + sources[1].flows.n,
                         sizeof *f->entries);
    for (int i = 0; i < OFPTT_ALL; i++) {
        classifier_init(&f->tables[i], NULL);
    }

    apply_flows(f, &sources[1].flows, protocol);
    apply_flows(f, &sources[0].flows, protocol);

    *result = (struct flow_file) {
        .fms = xmalloc(f->n_entries * sizeof *result->fms),
        .usable_protocols = sources[0].flows.usable_protocols,
    };
    for (size_t i = 0; i < f->n_entries; i++) {
        if (!f->entries[i].deleted) {
            result->fms[result->n++] = f->entries[i].fm;
        }
    }
    forecast_destroy(f);
}
