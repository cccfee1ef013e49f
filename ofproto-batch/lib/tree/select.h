/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_SELECT_H
#define OFPROTO_BATCH_SELECT_H 1

/* Finding a classifier's rules by their matches, without scanning them all.
 *
 * In a subtable that matches on no more than the target does, the answer is a
 * hash lookup away.  For the others there is the tree, along with the rules
 * that are newer than it, which are at the ends of their subtables' lists.
 * Where there is no tree, or it would not help, each function returns false
 * and the caller has to scan.  Enough scanning gets the table a tree.
 *
 *
 * Thread-safety
 * =============
 *
 * The caller must exclude the classifier's writers. */

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "versions.h"

struct classifier;
struct cls_rule;

struct tree_selection {
    struct selected_rule {
        const struct cls_rule *rule;
        uint64_t order;
    } *rules;
    size_t n, allocated;
};

bool tree_select_covered(const struct classifier *,
                         const struct cls_rule *target, ovs_version_t,
                         struct tree_selection *);
size_t tree_count_covered(const struct classifier *, const struct cls_rule *,
                          size_t limit);
void tree_selection_destroy(struct tree_selection *);

bool tree_select_overlap(const struct classifier *,
                         const struct cls_rule *target, ovs_version_t,
                         bool *result);

#endif /* ofproto-batch/lib/tree/select.h */
