/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#undef NDEBUG
#include "tests/tree/oracle.h"

#include <limits.h>

#include "flow.h"
#include "ofproto-batch/lib/tree/select.h"
#include "util.h"

/* Returns true if 'flow' differs from 'match' in one of the bits of 'known'
 * or, if that is null, in any bit. */
static bool
differs(const struct match *match, const struct flow *flow,
        const struct flow *known)
{
    for (size_t i = 0; i < FLOW_U64S; i++) {
        if ((flow_u64_value(&match->flow, i) ^ flow_u64_value(flow, i))
            & flow_u64_value(&match->wc.masks, i)
            & (known ? flow_u64_value(known, i) : UINT64_MAX)) {
            return true;
        }
    }
    return false;
}

static size_t
find_matching(const struct table *t, ovs_version_t version,
              const struct flow *flow, const struct test_rule **found)
{
    size_t n = 0;

    for (size_t i = 0; i < t->n; i++) {
        if (test_rule_is_visible(t->rules[i], version)
            && !differs(&t->rules[i]->match, flow, NULL)) {
            found[n++] = t->rules[i];
        }
    }
    return n;
}

static bool
is_complete(const struct test_rule **rules, size_t n, uint32_t conj_id,
            int priority)
{
    unsigned int clauses = 0;

    for (size_t i = 0; i < n; i++) {
        if (rules[i]->conj.id == conj_id && rules[i]->priority == priority) {
            clauses |= 1u << rules[i]->conj.clause;
        }
    }
    return clauses == 3;
}

/* Checks that 'winner' is a rule that OpenFlow allows for 'flow', and that
 * 'wc' rules out each better one. */
static void
check_against_array(const struct table *t, ovs_version_t version,
                    const struct flow *flow, const struct test_rule *winner,
                    const struct flow_wildcards *wc)
{
    const struct test_rule **matching = xmalloc(t->n * sizeof *matching);
    size_t n = find_matching(t, version, flow, matching);

    int best = INT_MIN;
    for (size_t i = 0; i < n; i++) {
        if (!matching[i]->conj.n_clauses) {
            best = MAX(best, matching[i]->priority);
        }
    }

    /* With a complete conjunction, the winner is one for its ID. */
    struct flow seen = *flow;
    bool any_complete = false, matches = false;
    for (size_t i = 0; i < n; i++) {
        const struct test_rule *r = matching[i];

        if (r->conj.n_clauses && r->priority > best
            && is_complete(matching, n, r->conj.id, r->priority)) {
            any_complete = true;
            seen.conj_id = r->conj.id;
            matches |= winner && !differs(&winner->match, &seen, NULL);
        }
    }
    free(matching);

    if (!any_complete) {
        ovs_assert((winner ? winner->priority : INT_MIN) == best);
    }
    if (winner) {
        ovs_assert(test_rule_is_visible(winner, version));
        ovs_assert(matches || !differs(&winner->match, flow, NULL));
        ovs_assert(!flow_wildcards_has_extra(wc, &winner->match.wc));
    }
    for (size_t i = 0; i < t->n; i++) {
        const struct test_rule *r = t->rules[i];

        if (r->priority > best && test_rule_is_visible(r, version)
            && differs(&r->match, flow, NULL)) {
            ovs_assert(differs(&r->match, flow, &wc->masks));
        }
    }
}

/* Makes a packet that is within the megaflow 'flow'/'wc', and otherwise as
 * close as it can be to a random rule. */
static void
make_neighbor(const struct table *t, const struct flow *flow,
              const struct flow_wildcards *wc, struct flow *neighbor)
{
    const struct match *near = table_random_match(t);

    for (int tries = 0; tries < 50 && differs(near, flow, &wc->masks);
         tries++) {
        near = table_random_match(t);
    }
    generator_packet(&t->generator, near, neighbor);
    for (size_t i = 0; i < FLOW_U64S; i++) {
        *flow_u64_lvalue(neighbor, i)
            ^= ((flow_u64_value(neighbor, i) ^ flow_u64_value(flow, i))
                & flow_u64_value(&wc->masks, i));
    }
}

void
check_lookup(const struct table *t, ovs_version_t version,
             const struct flow *packet)
{
    struct flow flow = *packet;
    struct flow_wildcards wc;

    flow_wildcards_init_catchall(&wc);
    const struct test_rule *winner = table_lookup(t, WITH_TREE, version,
                                                  &flow, &wc);
    ovs_assert(flow_equal(&flow, packet));
    ovs_assert(winner == table_lookup(t, WITH_TREE, version, &flow, NULL));
    ovs_assert(winner == table_lookup(t, WITHOUT_TREE, version, &flow, NULL));
    check_against_array(t, version, &flow, winner, &wc);

    if (wc.masks.tp_src || wc.masks.tp_dst) {
        ovs_assert(wc.masks.nw_proto == UINT8_MAX);
    }
    for (int i = 0; i < 3; i++) {
        make_neighbor(t, packet, &wc, &flow);
        ovs_assert(winner == table_lookup(t, WITHOUT_TREE, version, &flow,
                                          NULL));
    }
}

/* Returns true if the tree found the rules that 'match' covers. */
bool
check_selections(const struct table *t, ovs_version_t version,
                 const struct match *match, int priority)
{
    size_t n_covered = 0;
    bool overlaps = false;

    for (size_t i = 0; i < t->n; i++) {
        const struct test_rule *r = t->rules[i];

        if (test_rule_is_visible(r, version)
            && !differs(&r->match, &match->flow, &match->wc.masks)) {
            overlaps |= r->priority == priority;
            n_covered += !flow_wildcards_has_extra(&r->match.wc, &match->wc);
        }
    }

    struct cls_rule target;
    cls_rule_init(&target, match, priority);
    ovs_assert(overlaps == classifier_rule_overlaps(&t->clss[WITH_TREE],
                                                    &target, version));

    struct tree_selection found;
    bool answered = tree_select_covered(&t->clss[WITH_TREE], &target, version,
                                        &found);
    if (answered) {
        struct cls_cursor cursor = cls_cursor_start(&t->clss[WITHOUT_TREE],
                                                    &target, version);

        ovs_assert(found.n == n_covered);
        for (size_t i = 0; i < found.n; i++, cls_cursor_advance(&cursor)) {
            ovs_assert(test_rule_cast(found.rules[i].rule, WITH_TREE)
                       == test_rule_cast(cursor.rule, WITHOUT_TREE));
        }
        tree_selection_destroy(&found);
    }
    cls_rule_destroy(&target);
    return answered;
}
