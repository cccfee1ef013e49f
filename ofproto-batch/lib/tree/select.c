/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/lib/tree/select.h"

#include <limits.h>

#include "ofproto-batch/base/subtable.h"
#include "ofproto-batch/lib/tree/lookup-tree-private.h"

/* A subtable this small is scanned, and its rules are not counted as such. */
#define SMALL_SUBTABLE 4

/* Costs, against that of scanning a rule: following an entry to its rules,
 * and how many of a leaf's entries or a branch's slots take as long. */
#define ENTRY_COST 4
#define LANES_PER_RULE 4
#define SLOTS_PER_RULE 16

struct query {
    const struct cls_rule *target;
    bool overlap;               /* Any overlap, or all that it covers? */
    ovs_version_t version;
    uint32_t now;               /* Serial of the newest rule. */
    struct tree_selection *selection;
    size_t limit;               /* Rules that are enough to know. */

    struct flow value;          /* The target's. */

    /* For walking the tree. */
    const struct tree_view *view;
    const struct word_order *order;
    struct flow mask;           /* The target's. */
    struct flow path;           /* Satisfies the nodes that led here. */
    ssize_t budget;             /* In rules that a scan would look at. */
};

/* Rules. */

static bool
is_done(const struct query *q)
{
    return q->budget < 0 || q->selection->n >= q->limit;
}

/* Returns how many changes ago 'rule' took its place in its subtable. */
static uint32_t
rule_age(const struct query *q, const struct cls_rule *rule)
{
    return q->now - cls_match_serial(get_cls_match(rule));
}

/* Selects 'rule', from the subtable at 'rank', if it qualifies. */
static void
consider(struct query *q, const struct cls_rule *rule, size_t rank)
{
    struct tree_selection *s = q->selection;

    if ((q->overlap
         ? (rule->priority == q->target->priority
            && minimatches_overlap(&rule->match, &q->target->match))
         : cls_rule_is_loose_match(rule, &q->target->match))
        && cls_rule_visible_in_version(rule, q->version)) {
        uint32_t age = rule_age(q, rule);

        if (s->n >= s->allocated) {
            s->rules = x2nrealloc(s->rules, &s->allocated, sizeof *s->rules);
        }
        s->rules[s->n++] = (struct selected_rule) {
            rule, (uint64_t) rank << 32 | (UINT32_MAX - age)
        };
    }
}

/* Considers the rules in 'subtable' that match 'flow'. */
static void
consider_matching(struct query *q, const struct cls_subtable *subtable,
                  size_t rank, const struct flow *flow)
{
    for (const struct cls_match *match = classifier_search_subtable(
             subtable, q->version, flow);
         match; match = cls_match_next(match)) {
        consider(q, cls_match_rule(match), rank);
    }
}

/* Considers the rules that the last 'n_changes' changes put in 'subtable', and
 * returns how many there are. */
static size_t
consider_newest(struct query *q, const struct cls_subtable *subtable,
                size_t rank, uint64_t n_changes)
    OVS_NO_THREAD_SAFETY_ANALYSIS
{
    const struct cls_rule *rule;
    size_t n = 0;

    RCULIST_FOR_EACH_REVERSE_PROTECTED (rule, node, CONST_CAST(
                                            struct rculist *,
                                            subtable_rules(subtable))) {
        if (rule_age(q, rule) >= n_changes) {
            break;
        }
        consider(q, rule, rank);
        n++;
    }
    return n;
}

/* The tree. */

static void
set_path_bits(struct query *q, size_t word, ovs_be32 mask, ovs_be32 value)
{
    ovs_be32 *path = flow_words(&q->path);

    path[word] = (path[word] & ~mask) | value;
}

static bool
conflicts(const struct query *q, size_t word, ovs_be32 mask, ovs_be32 value)
{
    return ((flow_words(&q->value)[word] ^ value) & mask
            & flow_words(&q->mask)[word]) != 0;
}

static void
visit_entry(struct query *q, const struct tree_node *leaf, size_t lane)
{
    for (size_t i = 0; i < leaf->n_columns; i++) {
        const struct tree_column *column = tree_leaf_column(leaf, i);
        ovs_be32 mask = column->lanes[leaf->n_entries + lane];

        if (conflicts(q, column->word, mask, column->lanes[lane])) {
            return;
        }
        set_path_bits(q, column->word, mask, column->lanes[lane]);
    }

    const struct view_subtable *vs = view_find(
        q->view, tree_key_id(tree_leaf_entries(leaf)[lane].key));
    if (vs && (q->overlap
               ? q->view->by_rank[vs->rank].priority >= q->target->priority
               : !minimask_has_extra(subtable_mask(vs->subtable),
                                     q->target->match.mask))) {
        q->budget -= ENTRY_COST;
        consider_matching(q, vs->subtable, vs->rank, &q->path);
    }
}

/* Returns the first position from 'position' on at which a rule must match on
 * something in order to qualify. */
static size_t
next_required(const struct query *q, size_t position)
{
    for (; !q->overlap && position < N_WORDS; position++) {
        if (flow_words(&q->mask)[q->order->words[position]]) {
            return position;
        }
    }
    return N_WORDS;
}

static void visit_chain(struct query *, uint32_t offset, uint32_t end,
                        size_t required);

static void
visit_branch(struct query *q, const struct tree_branch *b, size_t required)
{
    const struct tree_node *node = &b->node;
    size_t position = q->order->positions[node->word];

    if (position > required
        || conflicts(q, node->word, htonl(b->mask), htonl(b->value))) {
        return;
    } else if (position == required) {
        required = next_required(q, position + 1);
    }

    uint32_t all = (1u << node->width) - 1;
    uint32_t fixed = ntohl(flow_words(&q->mask)[node->word]) >> node->shift;
    uint32_t base = ntohl(flow_words(&q->value)[node->word]) >> node->shift;
    uint32_t open = all & ~fixed;

    /* Takes the subsets of 'open' in ascending order.  What a slot leads to at
     * or below the one before it has been visited. */
    uint32_t visited = node->next;
    uint32_t subset = 0;
    size_t n_slots = 0;
    do {
        uint32_t index = (base & all) | subset;
        uint32_t child = b->slots[index] >> TREE_SLOT_SHIFT;

        if (child > visited) {
            set_path_bits(q, node->word, htonl(b->mask | all << node->shift),
                          htonl(b->value | index << node->shift));
            visit_chain(q, child, visited, required);
            visited = child;
        }
        subset = (subset - open) & open;
        q->budget -= !(++n_slots % SLOTS_PER_RULE);
    } while (subset && !is_done(q));
}

/* Visits the nodes from 'offset' on, as long as they lie above 'end'. */
static void
visit_chain(struct query *q, uint32_t offset, uint32_t end, size_t required)
{
    int min_priority = q->overlap ? q->target->priority : INT_MIN;

    while (offset > end && !is_done(q)) {
        const struct tree_node *node = tree_node_at(q->view->tree, offset);

        q->budget -= 1 + node->n_entries / LANES_PER_RULE;
        offset = node->next;
        if (tree_key_priority(node->key) < min_priority) {
            continue;
        } else if (!node->n_entries) {
            visit_branch(q, tree_branch_cast(node), required);
        }
        for (size_t i = 0; i < node->n_entries; i++) {
            visit_entry(q, node, i);
        }
    }
}

/* Queries. */

/* Deals with the subtables that need no tree, and with the rules that it
 * lacks.  Returns about how many rules that leaves. */
static size_t
search_subtables(struct lookup_tree *t, struct query *q)
    OVS_REQUIRES(t->mutex)
{
    const struct minimask *mask = q->target->match.mask;
    const struct cls_subtable *subtable;
    size_t n_left = 0, n_seen = 0;

    PVECTOR_FOR_EACH_PRIORITY (subtable,
                               q->overlap ? q->target->priority : INT_MIN,
                               2, sizeof *subtable, &t->cls->subtables) {
        size_t n_matches = subtable_n_matches(subtable);
        size_t rank = n_seen++;

        if (!q->overlap && minimask_has_extra(subtable_mask(subtable), mask)) {
            continue;
        } else if (!minimask_has_extra(mask, subtable_mask(subtable))) {
            consider_matching(q, subtable, rank, &q->value);
        } else if (!t->tree ? n_matches <= SMALL_SUBTABLE
                   : subtable_state(subtable)->id > TREE_MAX_ID) {
            consider_newest(q, subtable, rank, UINT64_MAX);
        } else {
            n_left += n_matches;
            if (t->tree
                && subtable_state(subtable)->last_change > t->built_seq) {
                t->n_scanned += consider_newest(q, subtable, rank,
                                                t->seq - t->built_seq);
            }
        }

        if (is_done(q)) {
            return 0;
        }
    }
    return n_left;
}

/* Returns true if 'q->selection' then has the answer. */
static bool
query_run(struct lookup_tree *t, struct query *q)
    OVS_REQUIRES(t->mutex)
{
    q->now = t->seq;
    q->budget = 0;
    miniflow_expand(q->target->match.flow, &q->value);

    size_t n_left = search_subtables(t, q);
    if (!n_left) {
        return true;
    }

    if (t->tree) {
        q->view = t->view;
        q->order = &t->recent->order;
        q->budget = n_left + TREE_LEAF_ENTRIES * ENTRY_COST;
        miniflow_expand(&q->target->match.mask->masks, &q->mask);
        memset(&q->path, 0, sizeof q->path);
        visit_chain(q, t->tree->root, 0, next_required(q, 0));
    } else {
        t->n_scanned += n_left;
    }

    t->select_seq = t->seq;
    rebuild_if_worthwhile(t, false);
    return t->tree && q->budget >= 0;
}

static bool
select_rules(const struct classifier *cls, const struct cls_rule *target,
             bool overlap, ovs_version_t version, size_t limit,
             struct tree_selection *s)
{
    struct lookup_tree *t = cls->tree;

    if (!t || !cls->n_rules || cls_rule_is_catchall(target)) {
        return false;
    }

    struct query q;
    q.target = target;
    q.overlap = overlap;
    q.version = version;
    q.selection = s;
    q.limit = limit;
    *s = (struct tree_selection) { .n = 0 };

    ovs_mutex_lock(&t->mutex);
    bool answered = t->mode != LOOKUP_TREE_NEVER && query_run(t, &q);
    ovs_mutex_unlock(&t->mutex);

    if (!answered) {
        tree_selection_destroy(s);
    }
    return answered;
}

static int
compare_selected_rules(const void *a_, const void *b_)
{
    const struct selected_rule *a = a_, *b = b_;

    return (a->order != b->order ? (a->order < b->order ? -1 : 1)
            : a->rule < b->rule ? -1 : a->rule > b->rule);
}

/* If this returns true, 's' has the rules that CLS_FOR_EACH_TARGET would
 * visit, in the same order, and the caller must destroy it. */
bool
tree_select_covered(const struct classifier *cls,
                    const struct cls_rule *target, ovs_version_t version,
                    struct tree_selection *s)
{
    if (!select_rules(cls, target, false, version, SIZE_MAX, s)) {
        return false;
    }

    if (s->n > 1) {
        size_t n = 1;

        qsort(s->rules, s->n, sizeof *s->rules, compare_selected_rules);
        for (size_t i = 1; i < s->n; i++) {
            if (s->rules[i].rule != s->rules[n - 1].rule) {
                s->rules[n++] = s->rules[i];
            }
        }
        s->n = n;
    }
    return true;
}

/* Returns about how many rules tree_select_covered() would find, if that is at
 * most 'limit'.  Returns SIZE_MAX if it is more, or if it would not answer. */
size_t
tree_count_covered(const struct classifier *cls, const struct cls_rule *target,
                   size_t limit)
{
    struct tree_selection s;

    if (!select_rules(cls, target, false, OVS_VERSION_MAX, limit + 1, &s)) {
        return SIZE_MAX;
    }
    tree_selection_destroy(&s);
    return s.n <= limit ? s.n : SIZE_MAX;
}

void
tree_selection_destroy(struct tree_selection *s)
{
    free(s->rules);
}

/* If this returns true, '*result' is what classifier_rule_overlaps() is to
 * return. */
bool
tree_select_overlap(const struct classifier *cls,
                    const struct cls_rule *target, ovs_version_t version,
                    bool *result)
{
    struct tree_selection s;

    if (!select_rules(cls, target, true, version, 1, &s)) {
        return false;
    }
    *result = s.n > 0;
    tree_selection_destroy(&s);
    return true;
}
