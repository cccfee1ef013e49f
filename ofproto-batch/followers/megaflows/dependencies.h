/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_DEPENDENCIES_H
#define OFPROTO_BATCH_DEPENDENCIES_H 1

/* What the translation of one megaflow depended on.
 *
 * All the packets of a megaflow take one path through the tables.  At any
 * point on it they agree on the "known" bits: those in the megaflow's mask,
 * and the registers and metadata, which no packet brings along.  A lookup
 * consults only known bits.  So adding, changing or deleting a flow can alter
 * a lookup only if
 *
 *   - the flow agrees with the known bits, as they were at that lookup, and
 *
 *   - its priority is at least the lookup's "floor", which is normally the
 *     priority of the flow that won, and 0 for a miss.
 *
 * The record is therefore a trace of 64-bit words of "struct flow": the known
 * ones at the start, and between lookups those that actions changed.  Anything
 * else that the translation used or looked for is a "key", which a change
 * either names or does not.
 *
 * The trace is split into "steps", which many megaflows have in common, and
 * "cells", which hold their values (see index.h). */

#include <net/if.h>

#include "hash.h"
#include "ofproto/ofproto-provider.h"

enum step_type {
    STEP_KNOWN,     /* A word's known bits, then their values.  Two cells. */
    STEP_SET,       /* A word's new value.  One cell. */
    STEP_LOOKUP,    /* A table.  FLOORS_PER_CELL of them share one cell. */
    STEP_KEY,       /* A type of key.  One cell. */
};

#define STEP_ARG_BITS 30
#define STEP_ARG_MASK ((UINT32_C(1) << STEP_ARG_BITS) - 1)

#define FLOOR_BITS 16
#define FLOORS_PER_CELL (64 / FLOOR_BITS)

static inline uint32_t
step_make(enum step_type type, uint32_t arg)
{
    return (uint32_t) type << STEP_ARG_BITS | arg;
}

static inline enum step_type
step_get_type(uint32_t step)
{
    return step >> STEP_ARG_BITS;
}

static inline uint32_t
step_get_arg(uint32_t step)
{
    return step & STEP_ARG_MASK;
}

struct dependencies {
    uint32_t n_steps;
    uint32_t n_cells;
    uint64_t cells[];           /* Followed by the steps. */
};

static inline const uint32_t *
dependencies_steps(const struct dependencies *deps)
{
    return (const uint32_t *) &deps->cells[deps->n_cells];
}

/* Words of "struct flow". */

#define FLOW_WORD_OF(FIELD) (offsetof(struct flow, FIELD) / sizeof(uint64_t))

/* Returns true if 'word' is known in full, and starts out as zero. */
static inline bool
word_is_register(size_t word)
{
    return word >= FLOW_WORD_OF(metadata) && word < FLOW_WORD_OF(skb_priority);
}

BUILD_ASSERT_DECL(FLOW_WORD_OF(regs) == FLOW_WORD_OF(metadata) + 1);
BUILD_ASSERT_DECL(FLOW_WORD_OF(skb_priority)
                  == FLOW_WORD_OF(regs) + FLOW_N_REGS / 2);

/* Names.  Two things may have the same one, which costs only a needless
 * translation. */

/* Returns the name of 'table' among those of all bridges. */
static inline uint32_t
table_name(const struct oftable *table)
{
    return (uintptr_t) table / sizeof *table & STEP_ARG_MASK;
}

/* Returns the bit for the table called 'name' in a set of tables. */
static inline uint64_t
table_bit(uint32_t name)
{
    return UINT64_C(1) << (name % 64);
}

enum key_type {
    KEY_GROUP,          /* The group with this ID, or its absence. */
    KEY_PORT,           /* The port with this number, or its absence. */
    KEY_ALL_PORTS,      /* Which ports there are, as for flooding. */
    KEY_NETDEV,         /* The port, on any bridge, with this hash of name. */
    KEY_MISS,           /* That a miss goes to a controller (1) or not (0). */
    KEY_LEARNED_FLOW,   /* That the flow with this hash stays in its table. */
    KEY_ANYTHING,       /* What cannot be recorded.  Every change names it. */
    N_KEY_TYPES
};

/* 'ofproto' is null for a key that is not about one bridge. */
static inline uint64_t
key_make(const struct ofproto *ofproto, uint32_t id)
{
    return (uint64_t) ((uintptr_t) ofproto >> 4) << 32 | id;
}

/* Returns the ID of a KEY_NETDEV.  Routes hold only the start of a name. */
static inline uint32_t
netdev_key_id(const char *name)
{
    return hash_bytes(name, strnlen(name, IFNAMSIZ), 0);
}

/* Returns the ID of a KEY_LEARNED_FLOW. */
static inline uint32_t
learned_flow_key_id(uint8_t table_id, const struct minimatch *match,
                    int priority)
{
    return minimatch_hash(match, hash_2words(table_id, priority));
}

#endif /* ofproto-batch/followers/megaflows/dependencies.h */
