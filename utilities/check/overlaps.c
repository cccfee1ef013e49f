/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/check/overlaps.h"

#include "fatal-signal.h"
#include "openvswitch/dynamic-string.h"
#include "util.h"
#include "utilities/check/example.h"
#include "utilities/check/replay.h"
#include "utilities/check/table.h"
#include "utilities/common/flow-findings.h"

/* A thousand sources to drop and a thousand ports to drop make a million
 * overlaps and no finding, so the search must not visit them.  It never looks
 * for a flow among its own crowd.  It halves the crowds instead, looks for
 * those of one half among the other, and then does the same within each half.
 * The flows that are in no crowd are all compared together. */

struct finder {
    const struct table *table;
    struct flow_findings *findings;
    uint32_t *found;            /* Room for all of the table's IDs. */
    size_t room;                /* For more findings. */
    bool overflowed;
};

/* The flows with 'begin' <= ID < 'end'. */
struct span {
    size_t begin, end;
};

static void
report(struct finder *f, size_t a, size_t b)
{
    const struct table *table = f->table;
    int line = MAX(table->flows[a].loaded->line, table->flows[b].loaded->line);
    int other = MIN(table->flows[a].loaded->line,
                    table->flows[b].loaded->line);
    struct ds packet = DS_EMPTY_INITIALIZER;
    char note[64] = "";

    uint32_t taker = example_format(table, a, b, &packet);
    if (taker != OVERLAP_NONE) {
        snprintf(note, sizeof note, " (which line %d takes first)",
                 table->flows[taker].loaded->line);
    }

    struct flow_finding *finding = flow_findings_add(
        f->findings, FINDING_OVERLAP, line,
        "this flow and line %d have the same priority but different actions, "
        "and in table %s both match %s%s",
        other, table->name, ds_cstr(&packet), note);
    finding->other_line = other;
    finding->packet = xstrdup(ds_cstr(&packet));
    ds_destroy(&packet);
}

/* Looks for each of 'targets' among 'members'.  The two are either the same
 * or have no flow in common. */
static void
compare(struct finder *f, struct span members, struct span targets)
{
    const struct table *table = f->table;
    struct overlap_index *index = overlap_index_create(table->regions,
                                                       table->space.n_words);
    size_t n = targets.end - targets.begin;

    for (size_t id = members.begin; id < members.end; id++) {
        overlap_index_insert(index, id);
    }
    for (size_t i = 0; i < n && !f->overflowed; i++) {
        size_t id = targets.begin + table_shuffle(i, n);
        struct overlap_query query = {
            .target = table_region(table, id),
            .end = members.begin == targets.begin ? id : members.end,
        };
        size_t n_found = overlap_index_list(index, &query, f->found, table->n);

        fatal_signal_run();
        for (size_t j = 0; j < n_found; j++) {
            if (table->flows[f->found[j]].actions
                == table->flows[id].actions) {
                continue;
            } else if (!f->room) {
                f->overflowed = true;
                break;
            }
            f->room--;
            report(f, id, f->found[j]);
        }
    }
    overlap_index_destroy(index);
}

/* Returns how many bits the flows in 'span' match on, on average. */
static size_t
mean_mask_bits(const struct table *table, struct span span)
{
    const struct ternary *end = table_region(table, span.end);
    size_t sum = 0;

    for (const struct ternary *t = table_region(table, span.begin); t < end;
         t++) {
        sum += count_1bits(t->mask);
    }
    return sum / (span.end - span.begin);
}

/* Returns the start of a crowd near the middle of 'span', which has several,
 * other than the first. */
static size_t
find_middle(const struct table_flow flows[], struct span span)
{
    size_t low = span.begin + (span.end - span.begin) / 2;

    for (size_t high = low; ; low--, high++) {
        if (low > span.begin && flows[low - 1].crowd != flows[low].crowd) {
            return low;
        } else if (high + 1 < span.end
                   && flows[high].crowd != flows[high + 1].crowd) {
            return high + 1;
        }
    }
}

static void
search_peers(struct finder *f, struct span span)
{
    const struct table_flow *flows = f->table->flows;

    if (flows[span.begin].crowd == flows[span.end - 1].crowd) {
        if (flows[span.begin].actions != flows[span.end - 1].actions) {
            compare(f, span, span);
        }
        return;
    }

    size_t middle = find_middle(flows, span);
    struct span left = { span.begin, middle }, right = { middle, span.end };

    /* A target with fewer wildcards takes fewer branches. */
    if (mean_mask_bits(f->table, left) < mean_mask_bits(f->table, right)) {
        compare(f, left, right);
    } else {
        compare(f, right, left);
    }
    search_peers(f, left);
    search_peers(f, right);
}

/* Adds up to '*room' findings, each for the later line of a pair, and lowers
 * '*room' by as many.  Returns false if there are more.
 *
 * Clauses are meant to overlap, and are left out.  A flow that matches on
 * "conj_id" is compared only with those for the same conjunction. */
bool
find_overlaps(const struct table *table, size_t *room,
              struct flow_findings *findings)
{
    if (!flow_findings_wants(findings, FINDING_OVERLAP)) {
        return true;
    }

    struct finder f = {
        .table = table,
        .findings = findings,
        .found = xcalloc(table->n, sizeof *f.found),
        .room = *room,
    };
    struct span peers = { 0, 0 };

    while (peers.end < table->n && !f.overflowed) {
        peers.begin = peers.end;
        peers.end = table_end_of_peers(table, peers.begin);
        if (!table->flows[peers.begin].is_clause) {
            search_peers(&f, peers);
        }
    }
    free(f.found);
    *room = f.room;
    return !f.overflowed;
}
