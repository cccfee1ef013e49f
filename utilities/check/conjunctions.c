/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/check/conjunctions.h"

#include "openvswitch/dynamic-string.h"
#include "openvswitch/ofp-actions.h"
#include "openvswitch/ofp-flow.h"
#include "util.h"
#include "utilities/check/replay.h"
#include "utilities/check/table.h"
#include "utilities/common/flow-findings.h"

/* A "conjunction" action, or else a match on "conj_id". */
struct part {
    uint32_t id;
    int n_clauses;              /* 0 for a match. */
    int priority;               /* 0 for a match. */
    int line;
    int clause;                 /* From 0. */
};

struct parts {
    struct part *items;
    size_t n, allocated;
};

static void
add_part(struct parts *parts, struct part part)
{
    if (parts->n >= parts->allocated) {
        parts->items = x2nrealloc(parts->items, &parts->allocated,
                                  sizeof part);
    }
    parts->items[parts->n++] = part;
}

static void
collect_parts(const struct table_flow *flow, struct parts *parts)
{
    const struct loaded_flow *loaded = flow->loaded;
    const struct ofpact *a;

    if (!flow->is_clause) {
        if (MINIFLOW_GET_U32(&loaded->match.mask->masks, conj_id)) {
            add_part(parts, (struct part) { .id = flow->conj_id,
                                            .line = loaded->line });
        }
        return;
    }
    OFPACT_FOR_EACH (a, loaded->actions->ofpacts,
                     loaded->actions->ofpacts_len) {
        if (a->type == OFPACT_CONJUNCTION) {
            const struct ofpact_conjunction *c = ofpact_get_CONJUNCTION(a);

            add_part(parts, (struct part) { c->id, c->n_clauses,
                                            loaded->priority, loaded->line,
                                            c->clause });
        }
    }
}

/* Returns 0 for the parts of one "set": the clauses that may complete each
 * other, or the matches on one ID.  The latter come first. */
static int
compare_sets(const struct part *a, const struct part *b)
{
    return (a->id != b->id ? (a->id > b->id ? 1 : -1)
            : a->n_clauses != b->n_clauses ? a->n_clauses - b->n_clauses
            : a->priority - b->priority);
}

static int
compare_parts(const void *a_, const void *b_)
{
    const struct part *a = a_, *b = b_;
    int cmp = compare_sets(a, b);

    return cmp ? cmp : a->line - b->line;
}

/* Adds a finding for 'part'.  'other' is null if there is no other line. */
static void
report(const struct part *part, const struct part *other, struct ds *problem,
       struct flow_findings *findings)
{
    if (other && !other->n_clauses) {
        ds_put_format(problem, " (line %d matches its conj_id)", other->line);
    } else if (other) {
        ds_put_format(problem, " (line %d has clause %d/%d at priority %d)",
                      other->line, other->clause + 1, other->n_clauses,
                      other->priority);
    }
    flow_findings_add(findings, FINDING_CONJUNCTION, part->line,
                      "conjunction %"PRIu32" has %s", part->id,
                      ds_cstr(problem))->other_line = other ? other->line : 0;
    ds_destroy(problem);
}

/* Returns the first of the 'n' 'parts' that is not on the line of 'part'. */
static const struct part *
find_other(const struct part *part, const struct part parts[], size_t n)
{
    for (size_t i = 0; i < n; i++) {
        if (parts[i].line != part->line) {
            return &parts[i];
        }
    }
    return NULL;
}

/* Checks the set of clauses at 'start' in the 'n' 'parts' with one ID, and
 * returns its end. */
static size_t
check_clauses(const struct part parts[], size_t n, size_t start,
              struct flow_findings *findings)
{
    const struct part *first = &parts[start];
    uint64_t missing = (first->n_clauses < 64
                        ? (UINT64_C(1) << first->n_clauses) - 1 : UINT64_MAX);
    size_t end = start;

    for (; end < n && !compare_sets(first, &parts[end]); end++) {
        missing &= ~(UINT64_C(1) << parts[end].clause);
    }
    if (!missing) {
        return end;
    }

    struct ds problem = DS_EMPTY_INITIALIZER;
    ds_put_cstr(&problem, "no clause");
    for (; missing; missing = zero_rightmost_1bit(missing)) {
        ds_put_format(&problem, " %d/%d%s", raw_ctz(missing) + 1,
                      first->n_clauses, IS_POW2(missing) ? "" : " or");
    }
    ds_put_format(&problem, " at priority %d", first->priority);

    /* A clause with another priority or count is the likeliest mistake. */
    report(first, (end < n ? &parts[end]
                   : start && parts[start - 1].n_clauses ? &parts[start - 1]
                   : find_other(first, parts, n)), &problem, findings);
    return end;
}

/* Checks the 'n' sorted 'parts' that have one ID. */
static void
check_conjunction(const struct table *table, const struct part parts[],
                  size_t n, struct flow_findings *findings)
{
    struct ds problem = DS_EMPTY_INITIALIZER;
    size_t i = 0;

    while (i < n && !parts[i].n_clauses) {
        i++;
    }
    if (!i) {
        ds_put_format(&problem, "no flow in table %s that matches "
                      "conj_id=%"PRIu32, table->name, parts->id);
        report(parts, find_other(parts, parts, n), &problem, findings);
    } else if (i == n && parts->id) {   /* Any packet has a "conj_id" of 0. */
        ds_put_format(&problem, "no clauses in table %s", table->name);
        report(parts, find_other(parts, parts, n), &problem, findings);
    }
    while (i < n) {
        i = check_clauses(parts, n, i, findings);
    }
}

/* Each finding is for the first line of the parts that lack another. */
void
find_broken_conjunctions(const struct table *table,
                         struct flow_findings *findings)
{
    struct parts parts = { .n = 0 };

    if (!flow_findings_wants(findings, FINDING_CONJUNCTION)) {
        return;
    }
    for (size_t i = 0; i < table->n; i++) {
        collect_parts(&table->flows[i], &parts);
    }
    if (parts.n) {
        qsort(parts.items, parts.n, sizeof *parts.items, compare_parts);
    }
    for (size_t start = 0, end = 0; start < parts.n; start = end) {
        while (end < parts.n && parts.items[end].id == parts.items[start].id) {
            end++;
        }
        check_conjunction(table, &parts.items[start], end - start, findings);
    }
    free(parts.items);
}
