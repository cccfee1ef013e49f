/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/lib/match/ternary.h"

/* Makes 'space' the words in which 'used' has a 1-bit. */
void
ternary_space_init(struct ternary_space *space,
                   const struct flow_wildcards *used)
{
    space->n_words = 0;
    for (size_t i = 0; i < N_WORDS; i++) {
        if (flow_words(&used->masks)[i]) {
            space->offsets[space->n_words++] = i;
        }
    }
}

/* Drops what 'match' says about words outside of 'space'. */
void
region_from_match(const struct ternary_space *space, const struct match *match,
                  struct ternary *region)
{
    for (size_t i = 0; i < space->n_words; i++) {
        uint32_t mask = ternary_space_get(space, &match->wc.masks, i);

        region[i].mask = mask;
        region[i].value = ternary_space_get(space, &match->flow, i) & mask;
    }
}

/* Like region_from_match(). */
void
region_from_minimatch(const struct ternary_space *space,
                      const struct minimatch *match, struct ternary *region)
{
    for (size_t i = 0; i < space->n_words; i++) {
        ovs_be32 mask = minimask_get_be32(match->mask, space->offsets[i]);
        ovs_be32 value = miniflow_get_be32(match->flow, space->offsets[i]);

        region[i].mask = (OVS_FORCE uint32_t) mask;
        region[i].value = (OVS_FORCE uint32_t) (value & mask);
    }
}

/* Makes 'region' the packets that 'space' cannot tell from 'flow'. */
void
region_from_flow(const struct ternary_space *space, const struct flow *flow,
                 struct ternary *region)
{
    for (size_t i = 0; i < space->n_words; i++) {
        region[i].mask = UINT32_MAX;
        region[i].value = ternary_space_get(space, flow, i);
    }
}

/* Initializes 'match', with wildcards outside of 'space'. */
void
region_to_match(const struct ternary_space *space,
                const struct ternary *region, struct match *match)
{
    match_init_catchall(match);
    for (size_t i = 0; i < space->n_words; i++) {
        ternary_space_set(space, &match->flow, i, region[i].value);
        ternary_space_set(space, &match->wc.masks, i, region[i].mask);
    }
}
