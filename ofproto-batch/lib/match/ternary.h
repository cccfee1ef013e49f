/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_TERNARY_H
#define OFPROTO_BATCH_TERNARY_H 1

/* Matches in a compact form that is quick to compare.
 *
 * A "space" keeps just those 32-bit words of struct flow that some match in a
 * set uses.  A "region" is an array with one struct ternary for each of them,
 * and stands for the packets that agree with it wherever it has a mask. */

#include "ofproto-batch/lib/match/words.h"

/* 'value' is 0 where 'mask' is. */
struct ternary {
    uint32_t value;
    uint32_t mask;
};

struct ternary_space {
    uint16_t offsets[N_WORDS];  /* Of each word, in flow_words(). */
    size_t n_words;
};

void ternary_space_init(struct ternary_space *,
                        const struct flow_wildcards *used);

void region_from_match(const struct ternary_space *, const struct match *,
                       struct ternary *region);
void region_from_minimatch(const struct ternary_space *,
                           const struct minimatch *, struct ternary *region);
void region_from_flow(const struct ternary_space *, const struct flow *,
                      struct ternary *region);
void region_to_match(const struct ternary_space *,
                     const struct ternary *region, struct match *);

/* Returns the part of 'flow' that word 'i' of a region is about. */
static inline uint32_t
ternary_space_get(const struct ternary_space *space, const struct flow *flow,
                  size_t i)
{
    return (OVS_FORCE uint32_t) flow_words(flow)[space->offsets[i]];
}

static inline void
ternary_space_set(const struct ternary_space *space, struct flow *flow,
                  size_t i, uint32_t word)
{
    flow_words(flow)[space->offsets[i]] = (OVS_FORCE ovs_be32) word;
}

/* Returns true if some packet is in both 'a' and 'b', of 'n' words each. */
static inline bool
regions_overlap(const struct ternary *a, const struct ternary *b, size_t n)
{
    for (size_t i = 0; i < n; i++) {
        if ((a[i].value ^ b[i].value) & a[i].mask & b[i].mask) {
            return false;
        }
    }
    return true;
}

/* Returns true if 'a' has all the packets of 'b' that lie 'within' a region
 * that both of them overlap. */
static inline bool
region_covers(const struct ternary *a, const struct ternary *b,
              const struct ternary *within, size_t n)
{
    for (size_t i = 0; i < n; i++) {
        if (a[i].mask & ~within[i].mask
            & (~b[i].mask | (a[i].value ^ b[i].value))) {
            return false;
        }
    }
    return true;
}

#endif /* ofproto-batch/lib/match/ternary.h */
