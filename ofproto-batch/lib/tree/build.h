/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_BUILD_H
#define OFPROTO_BATCH_BUILD_H 1

/* Builds a tree (see tree.h).  This knows nothing of classifiers or threads,
 * and the same matches always give the same tree. */

#include <stddef.h>

struct match_set;

struct tree *tree_build(const struct match_set *, size_t max_bytes,
                        const char **errorp);
void tree_destroy(struct tree *);

#endif /* ofproto-batch/lib/tree/build.h */
