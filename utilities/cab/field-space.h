/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_CAB_FIELD_SPACE_H
#define UTILITIES_CAB_FIELD_SPACE_H 1

/* The fields that a policy matches on.  A rule, a bucket and a packet are all
 * regions (see ternary.h) in the words that those fields take. */

#include "ofproto-batch/lib/match/ternary.h"

struct mf_field;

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
    struct ternary_space words;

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

size_t region_count_fixed_words(const struct field_space *,
                                const struct ternary *region);

void region_widen(const struct field_space *, struct ternary *region,
                  const struct ternary *other);

/* Narrows 'region' to where 'slice' is as in 'value'. */
static inline void
region_fix(struct ternary *region, struct slice slice, uint32_t value)
{
    region[slice.word].value |= value & slice.bits;
    region[slice.word].mask |= slice.bits;
}

#endif /* utilities/cab/field-space.h */
