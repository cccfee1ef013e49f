/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_CHANGE_SET_H
#define OFPROTO_BATCH_CHANGE_SET_H 1

/* The changes to a datapath's bridges that its megaflows have yet to follow,
 * in the terms of dependencies.h.  Unlike a change log, a set refers to
 * nothing outside itself, so it can wait for a revalidator. */

#include "ofproto-batch/followers/megaflows/dependencies.h"

/* Why every megaflow has to be translated. */
#define FULL_PASS_CAUSES                                                    \
    /* These are upstream's reasons. */                                     \
    FULL_PASS_CAUSE(RECONFIGURE, reconfigure)                               \
    FULL_PASS_CAUSE(STP, stp)                                               \
    FULL_PASS_CAUSE(BOND, bond)                                             \
    FULL_PASS_CAUSE(MAC_LEARNING, mac_learning)                             \
    FULL_PASS_CAUSE(MCAST_SNOOPING, mcast_snooping)                         \
                                                                            \
    FULL_PASS_CAUSE(HIDDEN_TABLE, hidden_table)                             \
    FULL_PASS_CAUSE(LARGE_CHANGE, large_change)                             \
    FULL_PASS_CAUSE(SETTING, setting)   /* "flow-revalidation=all". */

enum full_pass_cause {
#define FULL_PASS_CAUSE(ENUM, NAME) FULL_##ENUM,
    FULL_PASS_CAUSES
#undef FULL_PASS_CAUSE
    N_FULL_PASS_CAUSES
};

struct changed_flow {
    uint32_t table;             /* A table_name(). */
    int priority;
    struct minimatch match;
};

/* All zeros is an empty set. */
struct change_set {
    unsigned int causes;        /* A bit for each "enum full_pass_cause". */
    uint64_t tables;            /* The table_bit() of each changed table. */
    bool verify;                /* Check the megaflows that it spares? */

    /* With any cause, these are empty. */
    struct changed_flow *flows;
    size_t n_flows, allocated_flows;
    struct changed_keys {
        uint64_t *keys;
        size_t n, allocated;
    } by_type[N_KEY_TYPES];
};

void change_set_clear(struct change_set *);
void change_set_merge(struct change_set *dst, struct change_set *src);

void change_set_add_cause(struct change_set *, enum full_pass_cause);
void change_set_expect(struct change_set *, size_t n_changes,
                       size_t n_megaflows);
void change_set_add_flow(struct change_set *, const struct oftable *,
                         const struct minimatch *, int priority);
void change_set_add_key(struct change_set *, enum key_type,
                        const struct ofproto *, uint32_t id);

#endif /* ofproto-batch/followers/megaflows/change-set.h */
