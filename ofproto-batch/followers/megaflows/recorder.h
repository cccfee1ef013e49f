/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_RECORDER_H
#define OFPROTO_BATCH_RECORDER_H 1

/* Records what a translation depends on (see dependencies.h).
 *
 * A recorder lives on the stack of the thread that translates.  The hooks find
 * it through a per-thread pointer, because they sit in functions that are not
 * given the translation's context.  Without a recorder they do nothing. */

#include "ofproto-batch/followers/megaflows/dependencies.h"
#include "ovs-thread.h"

/* A longer translation depends on every change.  Documentation/limits.rst
 * states these. */
#define RECORDER_MAX_STEPS 1024
#define RECORDER_MAX_KEYS 32

/* Stands for a translation, in order to compare it with another. */
struct digest {
    uint64_t path;          /* The tables, what they saw, and the keys. */
    uint64_t floors;        /* Of its lookups. */
    uint64_t winners;       /* The flows and groups that it found. */
    uint64_t wide_tables;   /* Those that had a lookup tree or a TCAM. */
};

struct recorder {
    /* Set by the owner, before recorder_start().  See recheck.h. */
    struct recheck *recheck;

    struct digest digest;
    bool incomplete;            /* Does it depend on every change? */

    struct recorder *outer;     /* A translation may cause an upcall. */
    struct flow first;          /* At the start. */
    struct flow last;           /* At the latest lookup. */

    size_t n_keys;
    enum key_type key_types[RECORDER_MAX_KEYS];
    uint64_t keys[RECORDER_MAX_KEYS];

    /* Only STEP_SET, with the new value, and STEP_LOOKUP, with the floor. */
    size_t n_steps;
    uint32_t steps[RECORDER_MAX_STEPS];
    uint64_t values[RECORDER_MAX_STEPS];
};

DECLARE_EXTERN_PER_THREAD_DATA(struct recorder *, current_recorder);

struct recorder *recorder_init(struct recorder *);
void recorder_start(struct recorder *, const struct flow *);
void recorder_stop(struct recorder *);
struct dependencies *recorder_get_dependencies(const struct recorder *,
                                               const struct flow_wildcards *);

/* Hooks. */
void record_lookup(const struct oftable *, const struct flow *,
                   const struct rule *winner);
void record_miss(const struct ofproto *, enum ofputil_table_miss,
                 ofp_port_t in_port, bool to_controller);
void record_group(const struct ofproto *, uint32_t id, const struct ofgroup *);
void record_port(const struct ofproto *, ofp_port_t);
void record_all_ports(const struct ofproto *);
void record_netdev(const char *name);
void record_learn(const struct ofproto *, const struct ofputil_flow_mod *,
                  unsigned int limit);
void record_anything(void);

#endif /* ofproto-batch/followers/megaflows/recorder.h */
