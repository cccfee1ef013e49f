/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_CAB_CUT_H
#define UTILITIES_CAB_CUT_H 1

/* Chooses how to divide a region that has too many rules.
 *
 * A cut fixes some more bits, and has a child for each value that they can
 * take.  It either halves up to 'n_dimensions' fields, or fixes all of one
 * that OpenFlow cannot mask.  Its cost is the sum of its children's sizes,
 * plus 'balance' times the sum of their distances from the mean. */

#include "utilities/cab/policy.h"

#define CUT_MAX_DIMENSIONS 5

struct cut_settings {
    int n_dimensions;           /* The paper's m. */
    double balance;             /* The paper's delta. */
};

struct cut {
    struct slice slices[CUT_MAX_DIMENSIONS];
    size_t n_slices;            /* With more than one, each is a single bit. */
};

bool cut_choose(const struct policy *, const struct cut_settings *,
                const struct ternary *region, const uint32_t *rules, size_t n,
                struct cut *);

/* A key tells the children of a cut apart. */
bool cut_get_key(const struct cut *, const struct ternary *where,
                 uint32_t *key);
void cut_narrow(const struct cut *, uint32_t key, struct ternary *region);
size_t cut_list_keys(const struct cut *, const struct policy *,
                     const uint32_t *rules, size_t n, uint32_t **keys);

#endif /* utilities/cab/cut.h */
