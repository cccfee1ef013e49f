/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_LOOKUP_TREE_PRIVATE_H
#define OFPROTO_BATCH_LOOKUP_TREE_PRIVATE_H 1

#include "ofproto-batch/lib/memory/byte-mutex.h"
#include "ofproto-batch/lib/tree/lookup-tree.h"
#include "ofproto-batch/lib/tree/recent.h"
#include "ofproto-batch/lib/tree/view.h"
#include "ofproto-batch/lib/tree/worker.h"
#include "ovs-thread.h"

/* How soon a table is to be built again. */
enum rebuild_request {
    REQUEST_NONE,
    REQUEST_LAZY,               /* The recent trees serve well meanwhile. */
    REQUEST_SOON,
    REQUEST_NOW,                /* Someone is waiting. */
};

/* A "seq" is a number of changes to the classifier. */
struct lookup_tree {
    /* 'view' if it serves lookups, otherwise null. */
    OVSRCU_TYPE(struct tree_view *) lookup_view;

    struct classifier *cls;
    size_t rule_size;           /* What a rule takes outside 'cls'. */
    struct worker_job job;

    struct byte_mutex mutex;    /* Cheaper to take for each change. */
    enum lookup_tree_mode mode OVS_GUARDED;
    uint64_t seq OVS_GUARDED;
    uint64_t last_dirtied OVS_GUARDED;  /* The latest of any subtable. */
    size_t n_rules OVS_GUARDED;

    /* Every subtable by ID, even those that are yet to be published. */
    struct cls_subtable **subtables OVS_GUARDED;
    size_t n_ids OVS_GUARDED;
    size_t allocated_ids OVS_GUARDED;
    size_t first_free_id OVS_GUARDED;   /* None is free below it. */
    size_t n_subtables OVS_GUARDED;

    /* The tree, if there is one. */
    struct tree *tree OVS_GUARDED;
    struct tree_view *view OVS_GUARDED;
    struct recent *recent OVS_GUARDED;
    bool serves_lookups OVS_GUARDED;
    int min_conj_priority OVS_GUARDED;

    /* The last build, which might have left no tree. */
    uint64_t built_seq OVS_GUARDED;
    size_t built_rules OVS_GUARDED;
    long long int build_usec OVS_GUARDED;
    uint64_t n_builds OVS_GUARDED;
    const char *why_not OVS_GUARDED;
    bool too_hard OVS_GUARDED;      /* Did the builder give up? */

    /* Since the last build started. */
    uint64_t started_seq OVS_GUARDED;
    enum rebuild_request request OVS_GUARDED;   /* For the next one. */
    bool reconfigured OVS_GUARDED;
    bool abandoned OVS_GUARDED;     /* Is its result to be thrown away? */
    int new_conj_priority OVS_GUARDED;

    /* Builds, whether or not they left a tree. */
    uint64_t n_started OVS_GUARDED;
    uint64_t n_finished OVS_GUARDED;

    /* For select.c. */
    uint64_t select_seq OVS_GUARDED;    /* When it last wanted a tree. */
    size_t n_scanned OVS_GUARDED;       /* Rules looked at since the build. */

    atomic_uint64_t n_fallbacks;
};

/* lookup-tree.c. */
void lookup_tree_update_view(struct lookup_tree *t) OVS_REQUIRES(t->mutex);
void lookup_tree_drop(struct lookup_tree *t) OVS_REQUIRES(t->mutex);

/* rebuild.c. */
void rebuild_if_worthwhile(struct lookup_tree *t, bool urgent)
    OVS_REQUIRES(t->mutex);
void rebuild_run(struct worker_job *);

#endif /* ofproto-batch/lib/tree/lookup-tree-private.h */
