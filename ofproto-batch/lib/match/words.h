/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_WORDS_H
#define OFPROTO_BATCH_WORDS_H 1

/* Flows and matches as 32-bit words. */

#include "flow.h"
#include "openvswitch/match.h"

#define N_WORDS (FLOW_U64S * 2)
#define PORTS_WORD (offsetof(struct flow, tp_src) / sizeof(ovs_be32))

static inline ovs_be32 *
flow_words(const struct flow *flow)
{
    return (OVS_FORCE ovs_be32 *) CONST_CAST(struct flow *, flow);
}

/* Two for each 1-bit in the map. */
static inline const ovs_be32 *
miniflow_words(const struct miniflow *flow)
{
    return (OVS_FORCE const ovs_be32 *) miniflow_get_values(flow);
}

/* Returns the bits down to and including the highest in 'bits'. */
static inline uint32_t
bits_through_highest(uint32_t bits)
{
    return UINT32_MAX << log_2_floor(bits);
}

/* Returns true if some packet satisfies both 'a' and 'b'. */
static inline bool
minimatches_overlap(const struct minimatch *a, const struct minimatch *b)
{
    struct {
        struct minimask mask;
        uint64_t storage[FLOW_U64S];
    } both;

    minimask_combine(&both.mask, a->mask, b->mask, both.storage);
    return miniflow_equal_in_minimask(a->flow, b->flow, &both.mask);
}

/* Returns the bytes that 'flow' takes, with its values. */
static inline size_t
miniflow_size(const struct miniflow *flow)
{
    return sizeof *flow + MINIFLOW_VALUES_SIZE(miniflow_n_values(flow));
}

#endif /* ofproto-batch/lib/match/words.h */
