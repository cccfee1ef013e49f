/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/commit/scan-order.h"

#include "bitmap.h"
#include "ofproto-batch/base/subtable.h"
#include "util.h"

struct hit {
    const struct cls_subtable *subtable;
    uint64_t serial;
    struct rule *rule;
};

static int
compare_hits(const void *a_, const void *b_)
{
    const struct hit *a = a_, *b = b_;

    return (a->subtable != b->subtable
            ? ((uintptr_t) a->subtable < (uintptr_t) b->subtable ? -1 : 1)
            : a->serial < b->serial ? -1 : a->serial > b->serial);
}

static void
sort_hits(struct hit *hits, size_t n)
{
    for (size_t i = 1; i < n; i++) {
        if (compare_hits(&hits[i - 1], &hits[i]) > 0) {
            qsort(hits, n, sizeof *hits, compare_hits);
            break;
        }
    }
}

/* Adds to 'rules' those of the 'n' sorted 'hits' that are in 'subtable'. */
static void
take_hits(const struct hit *hits, size_t n,
          const struct cls_subtable *subtable, struct rule_collection *rules)
{
    size_t low = 0, high = n;

    while (low < high) {
        size_t middle = (low + high) / 2;

        if ((uintptr_t) hits[middle].subtable < (uintptr_t) subtable) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    for (; low < n && hits[low].subtable == subtable; low++) {
        rule_collection_add(rules, hits[low].rule);
    }
}

/* Returns the subtable of 'rule'.  Tries that of 'neighbor' first, if any. */
static const struct cls_subtable *
find_subtable(const struct rule *rule, const struct hit *neighbor)
{
    const struct minimask *mask = rule->cr.match.mask;

    return (neighbor && neighbor->rule->table_id == rule->table_id
            && minimask_equal(subtable_mask(neighbor->subtable), mask)
            ? neighbor->subtable
            : classifier_find_subtable(
                &rule->ofproto->tables[rule->table_id].cls, mask));
}

/* Adds the 'n' installed rules of 'ofproto' in 'found' to 'rules', in the
 * order of a scan.  That is quickest if 'found' has the oldest first. */
void
scan_order_collect(const struct ofproto *ofproto, struct rule *const found[],
                   size_t n, struct rule_collection *rules)
    OVS_REQUIRES(ofproto_mutex)
{
    unsigned long tables[BITMAP_N_LONGS(UINT8_MAX + 1)] = { 0 };
    struct hit *hits = xmalloc(n * sizeof *hits);
    size_t id;

    for (size_t i = 0; i < n; i++) {
        hits[i].subtable = find_subtable(found[i], i ? &hits[i - 1] : NULL);
        hits[i].serial = found[i]->serial;
        hits[i].rule = found[i];
        bitmap_set1(tables, found[i]->table_id);
    }
    sort_hits(hits, n);

    BITMAP_FOR_EACH_1 (id, UINT8_MAX + 1, tables) {
        const struct cls_subtable *subtable;

        PVECTOR_FOR_EACH (subtable, &ofproto->tables[id].cls.subtables) {
            take_hits(hits, n, subtable, rules);
        }
    }
    free(hits);
}
