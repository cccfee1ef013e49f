/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_CAB_FIELD_SPACE_H
#define UTILITIES_CAB_FIELD_SPACE_H 1

/* The fields that a policy matches on, in a compact form.
 *
 * A space keeps just those 32-bit words of struct flow that some rule uses.  A
 * "region" is an array with one struct ternary for each of them.  A rule, a
 * bucket and a packet are all regions. */

#include "ofproto-batch/lib/match/words.h"

struct mf_field;

/* 'value' is 0 where 'mask' is. */
struct ternary {
    uint32_t value;
    uint32_t mask;
};

/* Some bits of one word of a region. */
struct slice {
    uint32_t word;
    uint32_t bits;
};

/* A field on which a region can be cut. */
struct dimension {
    const struct mf_field *field;

    /* If OpenFlow can mask the field, a slice for each bit, the highest first.
     * Otherwise, one for all of it. */
    bool is_maskable;
    struct slice slices[128];
    size_t n_slices;
};

/* So that a set of dimensions fits in a uint64_t. */
#define MAX_DIMENSIONS 64

struct field_space {
    struct flow_wildcards used;
    uint16_t offsets[N_WORDS];  /* Of each word, in flow_words(). */
    size_t n_words;

    struct dimension dimensions[MAX_DIMENSIONS];
    size_t n_dimensions;
};

void field_space_init(struct field_space *, const struct flow_wildcards *used);

uint64_t field_space_dimensions_of(const struct field_space *,
                                   const struct match *);
bool field_space_find_prerequisite(const struct field_space *,
                                   const struct dimension *,
                                   const struct ternary *rule,
                                   const struct ternary *region,
                                   struct slice *);

void region_from_match(const struct field_space *, const struct match *,
                       struct ternary *region);
void region_from_flow(const struct field_space *, const struct flow *,
                      struct ternary *region);
void region_to_match(const struct field_space *, const struct ternary *region,
                     struct match *);
size_t region_count_fixed_words(const struct field_space *,
                                const struct ternary *region);

/* Narrows 'region' to where 'slice' is as in 'value'. */
static inline void
region_fix(struct ternary *region, struct slice slice, uint32_t value)
{
    region[slice.word].value |= value & slice.bits;
    region[slice.word].mask |= slice.bits;
}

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

#endif /* utilities/cab/field-space.h */
