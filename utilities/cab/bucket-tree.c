/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/cab/bucket-tree.h"

#include "hash.h"
#include "util.h"

/* The default limit on memory is the greater of these. */
#define MIN_DEFAULT_BYTES (64 << 20)
#define DEFAULT_BYTES_PER_RULE 512

/* Comparing rules in pairs pays only once they are this few, or twice N. */
#define MAX_PAIRED_RULES 64

struct node {
    struct hmap_node hmap_node;
    const struct node *parent;
    uint32_t key;

    struct cut cut;             /* Without slices in a bucket. */
    size_t n_rules;
    uint32_t rules[];
};

struct bucket_tree {
    const struct policy *policy;
    struct bucket_settings settings;

    struct node *root;
    struct hmap nodes;          /* The others, by parent and key. */
    size_t n_bytes;             /* Of 'nodes'. */

    uint32_t *selected;         /* Has room for all the rules. */
};

/* Puts those of 'rules' that can win in 'region' into 'tree->selected', which
 * 'rules' may be, and returns their number. */
static size_t
select_rules(struct bucket_tree *tree, const struct ternary *region,
             const uint32_t *rules, size_t n)
{
    const struct policy *policy = tree->policy;
    size_t n_words = policy->space.words.n_words;
    size_t n_selected = 0;

    for (size_t i = 0; i < n; i++) {
        const struct ternary *rule = policy_region(policy, rules[i]);

        if (regions_overlap(rule, region, n_words)) {
            tree->selected[n_selected++] = rules[i];
            if (region_covers(rule, region, region, n_words)
                && policy_is_plain(policy, rules[i])) {
                break;
            }
        }
    }
    return (n_selected <= MAX(MAX_PAIRED_RULES, 2 * tree->settings.size)
            ? policy_drop_hidden(policy, region, tree->selected, n_selected)
            : n_selected);
}

static size_t
node_bytes(size_t n_rules)
{
    return sizeof(struct node) + n_rules * sizeof(uint32_t);
}

/* 'rules' are those of the parent of 'region'. */
static struct node *
node_create(struct bucket_tree *tree, const struct ternary *region,
            const uint32_t *rules, size_t n)
{
    size_t n_rules = select_rules(tree, region, rules, n);
    struct node *node = xmalloc(node_bytes(n_rules));

    node->n_rules = n_rules;
    memcpy(node->rules, tree->selected, n_rules * sizeof *node->rules);
    if (n_rules <= tree->settings.size
        || !cut_choose(tree->policy, &tree->settings.cut, region, node->rules,
                       n_rules, &node->cut)) {
        node->cut.n_slices = 0;
    }
    return node;
}

/* 'policy' must outlast the tree. */
struct bucket_tree *
bucket_tree_create(const struct policy *policy,
                   const struct bucket_settings *settings)
{
    static const struct ternary everything[N_WORDS];
    struct bucket_tree *tree = xzalloc(sizeof *tree);

    tree->policy = policy;
    tree->settings = *settings;
    if (!settings->max_bytes) {
        tree->settings.max_bytes = MAX(MIN_DEFAULT_BYTES,
                                       policy->n_rules
                                       * DEFAULT_BYTES_PER_RULE);
    }
    hmap_init(&tree->nodes);

    tree->selected = xcalloc(policy->n_rules, sizeof *tree->selected);
    for (size_t i = 0; i < policy->n_rules; i++) {
        tree->selected[i] = i;
    }
    tree->root = node_create(tree, everything, tree->selected,
                             policy->n_rules);
    return tree;
}

static void
start_over(struct bucket_tree *tree)
{
    struct node *node;

    HMAP_FOR_EACH_SAFE (node, hmap_node, &tree->nodes) {
        hmap_remove(&tree->nodes, &node->hmap_node);
        free(node);
    }
    tree->n_bytes = 0;
}

void
bucket_tree_destroy(struct bucket_tree *tree)
{
    if (tree) {
        start_over(tree);
        hmap_destroy(&tree->nodes);
        free(tree->root);
        free(tree->selected);
        free(tree);
    }
}

size_t
bucket_tree_bytes(const struct bucket_tree *tree)
{
    return tree->n_bytes;
}

/* 'region' is that of the child. */
static const struct node *
get_child(struct bucket_tree *tree, const struct node *parent, uint32_t key,
          const struct ternary *region)
{
    uint32_t hash = hash_pointer(parent, key);
    struct node *node;

    HMAP_FOR_EACH_WITH_HASH (node, hmap_node, hash, &tree->nodes) {
        if (node->parent == parent && node->key == key) {
            return node;
        }
    }

    node = node_create(tree, region, parent->rules, parent->n_rules);
    node->parent = parent;
    node->key = key;
    hmap_insert(&tree->nodes, &node->hmap_node, hash);
    tree->n_bytes += node_bytes(node->n_rules);
    return node;
}

/* Returns the smallest node that holds all of 'where', and its 'region'. */
static const struct node *
descend(struct bucket_tree *tree, const struct ternary *where,
        struct ternary *region)
{
    const struct node *node = tree->root;
    uint32_t key;

    if (tree->n_bytes > tree->settings.max_bytes) {
        start_over(tree);
    }
    memset(region, 0, tree->policy->space.words.n_words * sizeof *region);
    while (node->cut.n_slices && cut_get_key(&node->cut, where, &key)) {
        cut_narrow(&node->cut, key, region);
        node = get_child(tree, node, key, region);
    }
    return node;
}

/* Finds the 'bucket' of 'flow', and what the policy does with 'flow'. */
struct verdict
bucket_tree_lookup(struct bucket_tree *tree, const struct flow *flow,
                   struct bucket *bucket)
{
    const struct policy *policy = tree->policy;
    struct ternary packet[N_WORDS];

    region_from_flow(&policy->space.words, flow, packet);

    const struct node *node = descend(tree, packet, bucket->region);
    bucket->rules = node->rules;
    bucket->n_rules = node->n_rules;
    bucket->is_direct = false;
    return policy_decide(policy, node->rules, node->n_rules, packet);
}

/* Fills in the rules of 'bucket', whose region may be from another tree. */
void
bucket_tree_find_rules(struct bucket_tree *tree, struct bucket *bucket)
{
    struct ternary region[N_WORDS];
    const struct node *node = descend(tree, bucket->region, region);

    bucket->n_rules = select_rules(tree, bucket->region, node->rules,
                                   node->n_rules);
    bucket->rules = tree->selected;
    bucket->is_direct = false;
}

/* 'bucket' comes with the region of 'node'. */
static bool
walk(struct bucket_tree *tree, const struct node *node, struct bucket *bucket,
     bucket_cb *cb, void *aux)
{
    if (!node->cut.n_slices) {
        bucket->rules = node->rules;
        bucket->n_rules = node->n_rules;
        return cb(bucket, aux);
    }

    size_t size = tree->policy->space.words.n_words * sizeof *bucket->region;
    struct ternary *region = xmemdup(bucket->region, size);
    uint32_t *keys;
    size_t n = cut_list_keys(&node->cut, tree->policy, node->rules,
                             node->n_rules, &keys);
    bool go_on = true;

    for (size_t i = 0; go_on && i < n; i++) {
        memcpy(bucket->region, region, size);
        cut_narrow(&node->cut, keys[i], bucket->region);

        struct node *child = node_create(tree, bucket->region, node->rules,
                                         node->n_rules);
        go_on = walk(tree, child, bucket, cb, aux);
        free(child);
    }
    free(keys);
    free(region);
    return go_on;
}

/* Makes every bucket in turn, and keeps none.  Returns false if 'cb' did. */
bool
bucket_tree_walk(struct bucket_tree *tree, bucket_cb *cb, void *aux)
{
    struct bucket bucket = { .n_rules = 0 };

    return walk(tree, tree->root, &bucket, cb, aux);
}
