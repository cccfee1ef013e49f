/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_TRIES_H
#define OFPROTO_BATCH_TRIES_H 1

/* A classifier's prefix tries, one for each field that it tracks by prefix.
 *
 *
 * Thread-safety
 * =============
 *
 * The main thread may change the fields while others look packets up.  A
 * reader calls classifier_n_tries() once, and may use that many tries until it
 * quiesces.  The others may be half built, with stale prefix lengths in the
 * subtables. */

#include "base-features.h"
#include "ofproto-batch/base/subtable.h"

/* The longest field that a trie takes is an IPv6 address. */
#define TRIE_MAX_WORDS (sizeof(struct in6_addr) / sizeof(ovs_be32))

static inline size_t
classifier_n_tries(const struct classifier *cls)
{
#if BASE_HAS_ATOMIC_N_TRIES
    uint32_t n_tries;

    atomic_read_explicit(&CONST_CAST(struct classifier *, cls)->n_tries,
                         &n_tries, memory_order_acquire);
    return n_tries;
#else
    atomic_thread_fence(memory_order_acquire);
    return cls->n_tries;
#endif
}

/* Returns the field of trie 'index', or NULL if that is just being removed. */
static inline const struct mf_field *
classifier_trie_field(const struct classifier *cls, size_t index)
{
#if BASE_HAS_RCU_TRIE_FIELD
    return ovsrcu_get(struct mf_field *, &cls->tries[index].field);
#else
    return cls->tries[index].field;
#endif
}

/* Returns the length of the prefix that the rules in 'subtable' match in the
 * field of trie 'index', or 0 if the trie does not have these rules. */
static inline unsigned int
subtable_prefix_length(const struct cls_subtable *subtable, size_t index)
{
    return subtable->trie_plen[index];
}

#endif /* ofproto-batch/base/tries.h */
