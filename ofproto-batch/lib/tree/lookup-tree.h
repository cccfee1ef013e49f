/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_LOOKUP_TREE_H
#define OFPROTO_BATCH_LOOKUP_TREE_H 1

/* A classifier's lookup tree, over time.
 *
 * The classifier reports each change here.  This module keeps a view (see
 * view.h) right at all times, decides when the table deserves a new tree (see
 * tree.h), and has that built in the background.  A writer never waits for a
 * build.  search.h looks packets up, and select.h finds rules by their match.
 *
 *
 * Thread-safety
 * =============
 *
 * The functions for the classifier need its exclusive writer.  The others,
 * but for lookup_tree_create(), may run in any thread at any time. */

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct classifier;
struct cls_match;
struct cls_subtable;
struct lookup_tree;

enum lookup_tree_mode {
    LOOKUP_TREE_AUTO,           /* Where it is faster. */
    LOOKUP_TREE_ALWAYS,
    LOOKUP_TREE_NEVER,
};

struct lookup_tree_stats {
    bool has_tree;
    const char *why_not;        /* Set if one was tried and given up. */

    bool serves_lookups;        /* If false, only select.h uses it. */
    size_t n_rules;             /* Now, in the classifier. */
    size_t n_masks;
    unsigned int depth;
    size_t n_bytes;
    long long int build_usec;
    uint64_t n_builds;
    uint64_t n_pending;         /* Changes since the tree was built. */
    size_t n_dirty;             /* Subtables that are searched without it. */
    uint64_t n_fallbacks;       /* Lookups that did entirely without it. */
};

void lookup_tree_create(struct classifier *, size_t rule_size);
void lookup_tree_set_mode(struct lookup_tree *, enum lookup_tree_mode);
void lookup_tree_get_stats(struct lookup_tree *, struct lookup_tree_stats *);

uint64_t lookup_tree_hurry(struct lookup_tree *);
bool lookup_tree_is_current(struct lookup_tree *, uint64_t ticket);
void lookup_tree_sync(struct lookup_tree *);

/* For the classifier and its owner.  Each of these does nothing if given a
 * null pointer. */
void lookup_tree_destroy(struct lookup_tree *);
void lookup_tree_inserted(struct lookup_tree *, struct cls_subtable *,
                          struct cls_match *new, const struct cls_match *head,
                          const struct cls_match *replaced);
void lookup_tree_removed(struct lookup_tree *, struct cls_subtable *);
void lookup_tree_published(struct lookup_tree *);
void lookup_tree_prefixes_changed(struct lookup_tree *);
bool lookup_tree_serves(const struct lookup_tree *);

#endif /* ofproto-batch/lib/tree/lookup-tree.h */
