/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_TABLE_TCAM_H
#define OFPROTO_BATCH_TABLE_TCAM_H 1

/* A flow table that is backed by a TCAM.
 *
 * Just before ofproto publishes a version, the net changes in its change log
 * are committed as one batch, and an image of the slots is published for that
 * version.  A large transaction plans ahead of that (see tcam-job.h).
 *
 * The table's classifier still holds the rules, for Flow-Mods and for the few
 * lookups that a TCAM cannot answer.
 *
 *
 * Thread-safety
 * =============
 *
 * Lookups are RCU-protected.  All else needs 'ofproto_mutex'. */

#include "ofproto-batch/lib/match/word-order.h"
#include "ofproto-batch/lib/tcam/tcam.h"
#include "ofproto/ofproto-provider.h"

enum table_tcam_state {
    TABLE_TCAM_CURRENT,
    TABLE_TCAM_STAGED,          /* It has changes to plan. */
    TABLE_TCAM_PLANNED,         /* It has changes that 'image' lacks. */
};

struct table_tcam {
    OVSRCU_TYPE(struct tcam_image *) image;
    atomic_uint64_t version;        /* The latest that 'image' is right for. */
    atomic_uint64_t n_fallbacks;    /* Lookups left to the classifier. */
    atomic_bool has_lagged;         /* Was one for want of an image? */

    struct tcam *tcam OVS_GUARDED_BY(ofproto_mutex);
    enum table_tcam_state state OVS_GUARDED_BY(ofproto_mutex);

    /* Of 'tcam' as 'image' has it, so that they can be read during a job. */
    struct tcam_stats stats OVS_GUARDED_BY(ofproto_mutex);
    size_t n_used OVS_GUARDED_BY(ofproto_mutex);

    size_t n_slots;
    enum tcam_algorithm algorithm;
    struct word_order order;
};

static inline struct table_tcam *
table_tcam_get(const struct oftable *table)
{
    return ovsrcu_get(struct table_tcam *, &table->tcam);
}

void table_tcam_create(struct oftable *, ovs_version_t, size_t n_slots,
                       enum tcam_algorithm)
    OVS_REQUIRES(ofproto_mutex);
void table_tcam_destroy(struct oftable *) OVS_REQUIRES(ofproto_mutex);
bool table_tcam_is_like(const struct oftable *, enum tcam_algorithm);
void table_tcam_stage(struct table_tcam *, const struct change *)
    OVS_REQUIRES(ofproto_mutex);
void table_tcam_plan(struct table_tcam *) OVS_REQUIRES(ofproto_mutex);
void table_tcam_commit(struct table_tcam *, ovs_version_t)
    OVS_REQUIRES(ofproto_mutex);
bool table_tcam_check(const struct oftable *, struct ds *problems)
    OVS_REQUIRES(ofproto_mutex);

/* For ofproto.  These work for a table without a TCAM too. */
void table_tcam_set_flow_limit(struct oftable *, unsigned int flow_limit)
    OVS_REQUIRES(ofproto_mutex);
bool table_tcam_lookup(const struct oftable *, ovs_version_t,
                       const struct flow *, struct flow_wildcards *,
                       const struct cls_rule **found);

#endif /* ofproto-batch/followers/table-tcam.h */
