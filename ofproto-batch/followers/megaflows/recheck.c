/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/followers/megaflows/recheck.h"

#include "ofproto-batch/base/subtable.h"
#include "ofproto-batch/followers/table-tcam.h"

/* Stores in 'known' the bits that are the same for every packet of a megaflow
 * with 'mask', one of which arrived as 'flow'. */
static void
get_known_bits(const struct flow_wildcards *mask, const struct flow *flow,
               struct flow_wildcards *known)
{
    *known = *mask;
    WC_MASK_FIELD(known, metadata);
    WC_MASK_FIELD(known, regs);
    WC_MASK_FIELD(known, actset_output);
    known->masks.conj_id = 0;

    /* A mask leaves out the headers that its packets lack. */
    if (!flow_tnl_dst_is_set(&flow->tunnel)) {
        WC_MASK_FIELD(known, tunnel);
    } else {
        WC_UNMASK_FIELD(known, tunnel.metadata);
    }
    if (!flow->vlans[0].tci) {
        WC_MASK_FIELD(known, vlans);
    }
}

static bool
has_unknown_bits(const struct minimask *mask,
                 const struct flow_wildcards *known)
{
    const uint64_t *bits = miniflow_get_values(&mask->masks);
    size_t word;

    FLOWMAP_FOR_EACH_INDEX (word, mask->masks.map) {
        if (*bits++ & ~flow_u64_value(&known->masks, word)) {
            return true;
        }
    }
    return false;
}

static bool
agrees_on_known_bits(const struct minimatch *match, const struct flow *flow,
                     const struct flow_wildcards *known)
{
    const uint64_t *values = miniflow_get_values(match->flow);
    const uint64_t *bits = miniflow_get_values(&match->mask->masks);
    size_t word;

    FLOWMAP_FOR_EACH_INDEX (word, match->mask->masks.map) {
        if ((*values++ ^ flow_u64_value(flow, word)) & *bits++
            & flow_u64_value(&known->masks, word)) {
            return false;
        }
    }
    return true;
}

/* Returns the first subtable that has the best ordinary match for 'flow', and
 * stores its priority in '*priority'.  Returns NULL if there is none. */
static const struct cls_subtable *
find_best_subtable(const struct classifier *cls, ovs_version_t version,
                   const struct flow *flow, int *priority)
{
    const struct cls_subtable *subtable, *best = NULL;

    *priority = INT_MIN;
    PVECTOR_FOR_EACH_PRIORITY (subtable, *priority + 1, 0, 0,
                               &cls->subtables) {
        const struct cls_match *match
            = classifier_search_subtable(subtable, version, flow);

        if (match && !cls_match_is_clause(match)
            && cls_match_priority(match) > *priority) {
            *priority = cls_match_priority(match);
            best = subtable;
        }
    }
    return best;
}

/* Adds to 'wc' the mask of each flow that only some of the megaflow's packets
 * might hit.  Returns false if it gives up, and leaves 'wc' to the lookup. */
static bool
scan(struct recheck *recheck, const struct oftable *table,
     ovs_version_t version, const struct flow *flow, struct flow_wildcards *wc)
{
    const struct cls_subtable *subtable, *best;
    struct flow_wildcards known;
    int min_priority;

    get_known_bits(recheck->mask, &recheck->recorder.first, &known);
    best = find_best_subtable(&table->cls, version, flow, &min_priority);

    PVECTOR_FOR_EACH_PRIORITY (subtable, min_priority, 0, 0,
                               &table->cls.subtables) {
        if (has_unknown_bits(subtable_mask(subtable), &known)) {
            const struct cls_rule *cr;

            if (subtable_n_matches(subtable) > recheck->n_flows_left) {
                return false;
            }
            recheck->n_flows_left -= subtable_n_matches(subtable);

            RCULIST_FOR_EACH (cr, node, subtable_rules(subtable)) {
                if (cr->priority >= min_priority
                    && agrees_on_known_bits(&cr->match, flow, &known)
                    && cls_rule_visible_in_version(cr, version)) {
                    if (!recheck->thorough) {
                        recheck->n_flows_left = 0;
                        return false;
                    }
                    flow_wildcards_fold_minimask(wc, subtable_mask(subtable));
                    break;
                }
            }
        }

        /* A later subtable loses a tie, except in a TCAM. */
        min_priority += subtable == best && !table_tcam_get(table);
    }
    return true;
}

/* For recheck_lookup(). */
struct flow_wildcards *
recheck_lookup__(struct recheck *recheck, const struct oftable *table,
                 ovs_version_t version, const struct flow *flow,
                 struct flow_wildcards *wc)
{
    uint64_t bit = table_bit(table_name(table));

    return (recheck->trusted_tables & bit
            || (recheck->scanned_tables & bit
                && scan(recheck, table, version, flow, wc))
            ? NULL : wc);
}
