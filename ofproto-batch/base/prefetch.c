/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/base/prefetch.h"

#include "ofproto-batch/base/tries.h"
#include "openvswitch/meta-flow.h"
#include "util.h"

/* A smaller table is likely to be in the cache already. */
#define MIN_TABLE_RULES 1024

/* A descent of a prefix trie.  It follows the branches that 'prefix' picks
 * without checking for a mismatch, which at worst prefetches too much. */
struct trie_walk {
    const struct trie_node *node;
    const uint8_t *prefix;
    unsigned int ofs;           /* Bits of 'prefix' above 'node'. */
    unsigned int plen;
};

/* Moves 'walk' down one level.  Returns false if there is none. */
static bool
trie_walk_step(struct trie_walk *walk)
{
    walk->ofs += walk->node->n_bits;
    if (walk->ofs >= walk->plen) {
        return false;
    }

    int bit = (walk->prefix[walk->ofs / 8] >> (7 - walk->ofs % 8)) & 1;
    walk->node = ovsrcu_get_protected(struct trie_node *,
                                      &walk->node->edges[bit]);
    if (!walk->node) {
        return false;
    }
    OVS_PREFETCH(walk->node);
    return true;
}

/* Starts in 'walks' the descents that inserting 'cr' takes, and returns how
 * many. */
static size_t
start_trie_walks(const struct classifier *cls,
                 const struct cls_subtable *subtable,
                 const struct cls_rule *cr, struct trie_walk walks[])
{
    size_t n_tries = classifier_n_tries(cls);
    size_t n = 0;

    for (size_t i = 0; i < n_tries; i++) {
        const struct trie_node *root
            = ovsrcu_get_protected(struct trie_node *, &cls->tries[i].root);

        if (root && subtable->trie_plen[i]) {
            const struct mf_field *field = classifier_trie_field(cls, i);
            const uint8_t *word = (const uint8_t *) miniflow_get__(
                cr->match.flow, field->flow_be32ofs / 2);

            walks[n++] = (struct trie_walk) {
                .node = root,
                .prefix = word + field->flow_be32ofs % 2 * sizeof(ovs_be32),
                .plen = subtable->trie_plen[i],
            };
        }
    }
    return n;
}

static void
prefetch_buckets(const struct cls_subtable *subtable,
                 const struct cls_rule *cr)
{
    unsigned int offset = 0;
    uint32_t basis = 0;

    for (size_t i = 0; i <= subtable->n_indices; i++) {
        uint32_t hash = minimatch_hash_range(
            &cr->match, subtable->index_maps[i], &offset, &basis);

        if (i < subtable->n_indices) {
            ccmap_prefetch(&subtable->indices[i], hash);
        } else {
            cmap_prefetch(&subtable->rules, hash);
        }
    }
}

/* Prepares for inserting the 'n' 'rules', at most PREFETCH_MAX_RULES. */
void
prefetch_for_insertion(struct rule *const rules[], size_t n)
    OVS_REQUIRES(ofproto_mutex)
{
    struct trie_walk walks[PREFETCH_MAX_RULES * CLS_MAX_TRIES];
    const struct cls_subtable *subtable = NULL;
    size_t n_walks = 0;

    for (size_t i = 0; i < n; i++) {
        const struct rule *rule = rules[i];
        const struct classifier *cls
            = &rule->ofproto->tables[rule->table_id].cls;

        /* Rules share their masks. */
        if (!i || rule->cr.match.mask != rules[i - 1]->cr.match.mask
            || rule->table_id != rules[i - 1]->table_id) {
            subtable = (cls->n_rules < MIN_TABLE_RULES ? NULL
                        : classifier_find_subtable(cls, rule->cr.match.mask));
        }
        if (subtable) {
            prefetch_buckets(subtable, &rule->cr);
            n_walks += start_trie_walks(cls, subtable, &rule->cr,
                                        &walks[n_walks]);
        }
    }

    while (n_walks) {
        for (size_t i = n_walks; i-- > 0;) {
            if (!trie_walk_step(&walks[i])) {
                walks[i] = walks[--n_walks];
            }
        }
    }
}
