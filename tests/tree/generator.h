/* SPDX-License-Identifier: Apache-2.0 */

#ifndef TESTS_TREE_GENERATOR_H
#define TESTS_TREE_GENERATOR_H 1

/* Random matches, and packets that come close to them. */

#include "classifier.h"
#include "openvswitch/match.h"
#include "openvswitch/meta-flow.h"

#define GENERATOR_MAX_FIELDS 8
#define GENERATOR_N_SEEDS 6

struct generator {
    enum mf_field_id fields[GENERATOR_MAX_FIELDS];
    size_t n_fields;
    bool any_masks;             /* Besides whole fields and prefixes? */
    int n_lengths;              /* Different prefix lengths for a field. */

    /* For the classifier's tries.  'fields' often has them. */
    enum mf_field_id prefixes[CLS_MAX_TRIES];
    size_t n_prefixes;

    /* Values are variations on these, so that matches overlap. */
    union mf_value seeds[GENERATOR_MAX_FIELDS][GENERATOR_N_SEEDS];
};

void generator_init(struct generator *, bool five_tuple);
void generator_match(const struct generator *, struct match *);
void generator_packet(const struct generator *, const struct match *near,
                      struct flow *);

#endif /* tests/tree/generator.h */
