/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/lib/tree/recent.h"

#include "ofproto-batch/lib/tree/build.h"
#include "ofproto-batch/lib/tree/pace.h"

/* The writer waits for a merge, which takes under a microsecond a match. */
#define MAX_MERGED 2048

struct recent *
recent_create(const struct word_order *order)
{
    struct recent *recent = xmalloc(sizeof *recent);

    recent->order = *order;
    recent->n = 0;
    return recent;
}

/* Leaves the trees to lookups until they quiesce. */
void
recent_destroy(struct recent *recent)
{
    recent_forget(recent, UINT64_MAX);
    free(recent);
}

static void
run_seal(struct recent_run *run)
{
    if (run->matches) {
        match_set_destroy(run->matches);
        free(run->matches);
        run->matches = NULL;
    }
}

static void
run_destroy(struct recent_run *run)
{
    run_seal(run);
    ovsrcu_postpone(tree_destroy, run->tree);
}

/* Returns true if a run of 'n_old' matches is to be merged with the 'n_new'
 * after it.  'is_crowded' says that there is no room for another run. */
static bool
should_merge(size_t n_old, size_t n_new, bool is_crowded)
{
    if (n_new < TREE_LEAF_ENTRIES) {
        return n_old + n_new <= TREE_LEAF_ENTRIES;
    }
    return n_old + n_new <= MAX_MERGED && (n_old < 2 * n_new || is_crowded);
}

/* Adds 'match', unless that would make more than 'max_trees' or take too long.
 * Sealed trees do not count, and neither does a leaf that is filling up.
 *
 * If this returns true, the caller must publish the trees before it
 * quiesces. */
bool
recent_add(struct recent *recent, size_t max_trees,
           const struct minimatch *match, tree_key key, uint64_t seq)
{
    size_t n_sealed = 0;
    while (n_sealed < recent->n && !recent->runs[n_sealed].matches) {
        n_sealed++;
    }

    /* The new run takes the place of those from 'first' on. */
    size_t first = recent->n, n_matches = 1;
    while (first > n_sealed
           && should_merge(recent->runs[first - 1].matches->n, n_matches,
                           first >= n_sealed + max_trees)) {
        n_matches += recent->runs[--first].matches->n;
    }
    if (first >= RECENT_MAX_TREES
        || first >= n_sealed + max_trees + (n_matches < TREE_LEAF_ENTRIES)
        || !pace_take(n_matches)) {
        return false;
    }

    struct recent_run run = {
        .matches = xmalloc(sizeof *run.matches),
        .last_seq = seq,
    };
    match_set_init(run.matches, &recent->order);
    for (size_t i = first; i < recent->n; i++) {
        match_set_append(run.matches, recent->runs[i].matches);
    }
    match_set_add(run.matches, match, key);
    match_set_drop_repeats(run.matches);

    const char *error;
    run.tree = tree_build(run.matches, SIZE_MAX, &error);
    if (!run.tree) {
        run_seal(&run);
        return false;
    }

    while (recent->n > first) {
        run_destroy(&recent->runs[--recent->n]);
    }
    recent->runs[recent->n++] = run;
    return true;
}

/* Keeps later matches out of the present trees. */
void
recent_seal(struct recent *recent)
{
    for (size_t i = 0; i < recent->n; i++) {
        run_seal(&recent->runs[i]);
    }
}

/* Drops the trees that have nothing from after change 'seq'.  The caller must
 * unpublish them before it quiesces. */
void
recent_forget(struct recent *recent, uint64_t seq)
{
    size_t n = 0;

    for (size_t i = 0; i < recent->n; i++) {
        if (recent->runs[i].last_seq <= seq) {
            run_destroy(&recent->runs[i]);
        } else {
            recent->runs[n++] = recent->runs[i];
        }
    }
    recent->n = n;
}

/* Returns the trees, for view_set_recent(). */
struct tree_list *
recent_list_trees(const struct recent *recent)
{
    struct tree_list *list = xmalloc(sizeof *list
                                     + recent->n * sizeof list->trees[0]);

    list->n = recent->n;
    for (size_t i = 0; i < recent->n; i++) {
        list->trees[i] = recent->runs[i].tree;
    }
    return list;
}
