/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_CAB_BUCKET_TREE_H
#define UTILITIES_CAB_BUCKET_TREE_H 1

/* Divides the field space into buckets.
 *
 * The rules of a firewall cross one another, and can make millions of buckets,
 * of which traffic needs few.  So the tree grows only along the paths that are
 * looked up, and starts over when it reaches its limit on memory.  The same
 * policy and settings give the same buckets every time.
 *
 * A bucket's 'rules' last until the next call for the same tree. */

#include "utilities/cab/bucket.h"
#include "utilities/cab/cut.h"

#define BUCKET_MAX_SIZE 1000

struct bucket_settings {
    int size;                   /* The paper's N. */
    bool is_auto;               /* Cache what adapter.h chooses instead. */
    struct cut_settings cut;
    size_t max_bytes;           /* For the tree.  0 suits the policy's size. */
};

struct bucket_tree *bucket_tree_create(const struct policy *,
                                       const struct bucket_settings *);
void bucket_tree_destroy(struct bucket_tree *);
size_t bucket_tree_bytes(const struct bucket_tree *);

struct verdict bucket_tree_lookup(struct bucket_tree *, const struct flow *,
                                  struct bucket *);
void bucket_tree_find_rules(struct bucket_tree *, struct bucket *);

/* Returns false to stop the walk. */
typedef bool bucket_cb(const struct bucket *, void *aux);
bool bucket_tree_walk(struct bucket_tree *, bucket_cb *, void *aux);

#endif /* utilities/cab/bucket-tree.h */
