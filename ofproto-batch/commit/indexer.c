/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/commit/indexer.h"

#include "coverage.h"
#include "ofproto-batch/commit/cursor.h"
#include "ofproto-batch/commit/flow-index.h"
#include "ofproto-batch/commit/slice.h"

COVERAGE_DEFINE(flow_index_build);
COVERAGE_DEFINE(flow_index_drop);

/* The views get this many rules at a time, while the CPU has them cached. */
#define RULES_PER_ROUND 128

static void
start_building(struct ofproto *ofproto)
    OVS_REQUIRES(ofproto_mutex)
{
    const struct oftable *table;
    size_t n_rules = 0;

    OFPROTO_FOR_EACH_TABLE (table, ofproto) {
        n_rules += table->n_flows;
    }
    ofproto->commit.index = flow_index_create(n_rules);
    ofproto->commit.unindexed = cursor_open_unordered(ofproto);
    COVERAGE_INC(flow_index_build);
}

static void
index_some_rules(struct commit_state *state, struct slice *slice)
    OVS_REQUIRES(ofproto_mutex)
{
    struct rule *rule;

    for (size_t n = 0; (n < RULES_PER_ROUND
                        && (rule = cursor_next(state->unindexed, slice)));
         n++) {
        flow_index_insert(state->index, rule);
    }

    if (cursor_is_done(state->unindexed)) {
        cursor_close(state->unindexed);
        state->unindexed = NULL;
        flow_index_set_complete(state->index);
    }
}

/* Gets the index ready for a search by the non-strict 'criteria', if it would
 * help.  Returns false if 'slice' ended first. */
bool
indexer_prepare(struct ofproto *ofproto, const struct rule_criteria *criteria,
                struct slice *slice)
    OVS_REQUIRES(ofproto_mutex)
{
    struct commit_state *state = &ofproto->commit;

    if (!flow_index_would_help(ofproto, criteria)) {
        return true;
    }

    if (!state->index || flow_index_is_worn_out(state->index)) {
        indexer_drop(ofproto);
        start_building(ofproto);
    }

    while (flow_index_update_views(state->index, criteria, slice)) {
        if (!state->unindexed) {
            return true;
        } else if (slice->over) {
            break;
        }
        index_some_rules(state, slice);
    }
    return false;
}

/* Does one slice of indexer_prepare(), for a request that cannot wait for the
 * rest.  The next such request goes on from there. */
void
indexer_try_prepare(struct ofproto *ofproto,
                    const struct rule_criteria *criteria)
    OVS_REQUIRES(ofproto_mutex)
{
    struct slice slice;

    slice_start(&slice);
    indexer_prepare(ofproto, criteria, &slice);
    slice_end(&slice, &ofproto->commit);
}

/* Call on each turn of the main loop. */
void
indexer_run(struct ofproto *ofproto)
    OVS_REQUIRES(ofproto_mutex)
{
    struct flow_index *index = ofproto->commit.index;

    if (index && (flow_index_drop_idle_views(index)
                  || flow_index_is_worn_out(index))) {
        indexer_drop(ofproto);
    }
}

/* Frees the bridge's index, if it has one. */
void
indexer_drop(struct ofproto *ofproto)
    OVS_REQUIRES(ofproto_mutex)
{
    struct commit_state *state = &ofproto->commit;

    if (state->unindexed) {
        cursor_close(state->unindexed);
        state->unindexed = NULL;
    }
    if (state->index) {
        flow_index_destroy(state->index);
        state->index = NULL;
        COVERAGE_INC(flow_index_drop);
    }
}
