/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/followers/megaflows/change-set.h"

#include "util.h"

/* Copying changes is worthwhile only while it costs much less than translating
 * the megaflows would.  Documentation/limits.rst states these. */
#define MIN_CHANGES 256
#define CHANGES_PER_MEGAFLOW 4
#define MAX_CHANGES 16384

static void
forget_details(struct change_set *set)
{
    for (size_t i = 0; i < set->n_flows; i++) {
        minimatch_destroy(&set->flows[i].match);
    }
    free(set->flows);
    set->flows = NULL;
    set->n_flows = set->allocated_flows = 0;

    for (size_t i = 0; i < N_KEY_TYPES; i++) {
        free(set->by_type[i].keys);
        set->by_type[i] = (struct changed_keys) { .keys = NULL };
    }
}

/* Empties 'set' and frees its memory. */
void
change_set_clear(struct change_set *set)
{
    forget_details(set);
    *set = (struct change_set) { .causes = 0 };
}

/* Makes 'set' call for every megaflow to be translated. */
void
change_set_add_cause(struct change_set *set, enum full_pass_cause cause)
{
    set->causes |= 1u << cause;
    forget_details(set);
}

/* Returns true if 'set' may go on to list 'n' more flows, of 'max' in all. */
static bool
make_room(struct change_set *set, size_t n, size_t max)
{
    if (!set->causes && set->n_flows + n > max) {
        change_set_add_cause(set, FULL_LARGE_CHANGE);
    }
    return !set->causes;
}

/* Gives 'set' a cause if 'n_changes' more would be too many for a datapath
 * with about 'n_megaflows'. */
void
change_set_expect(struct change_set *set, size_t n_changes, size_t n_megaflows)
{
    make_room(set, n_changes,
              MIN(MAX_CHANGES,
                  MIN_CHANGES + CHANGES_PER_MEGAFLOW * n_megaflows));
}

static struct changed_flow *
append_flow(struct change_set *set)
{
    if (set->n_flows >= set->allocated_flows) {
        set->flows = x2nrealloc(set->flows, &set->allocated_flows,
                                sizeof *set->flows);
    }
    return &set->flows[set->n_flows++];
}

/* Adds a flow that came to 'table', left it, or got new actions. */
void
change_set_add_flow(struct change_set *set, const struct oftable *table,
                    const struct minimatch *match, int priority)
{
    set->tables |= table_bit(table_name(table));
    if (make_room(set, 1, MAX_CHANGES)) {
        struct changed_flow *flow = append_flow(set);

        flow->table = table_name(table);
        flow->priority = priority;
        minimatch_clone(&flow->match, match);
    }
}

static void
append_key(struct change_set *set, enum key_type type, uint64_t key)
{
    struct changed_keys *ck = &set->by_type[type];

    if (set->causes || (ck->n && ck->keys[ck->n - 1] == key)) {
        return;
    } else if (ck->n >= MAX_CHANGES) {
        change_set_add_cause(set, FULL_LARGE_CHANGE);
        return;
    }

    if (ck->n >= ck->allocated) {
        ck->keys = x2nrealloc(ck->keys, &ck->allocated, sizeof *ck->keys);
    }
    ck->keys[ck->n++] = key;
}

/* Adds a change to what key_make('ofproto', 'id') of 'type' stands for. */
void
change_set_add_key(struct change_set *set, enum key_type type,
                   const struct ofproto *ofproto, uint32_t id)
{
    append_key(set, type, key_make(ofproto, id));
}

/* Adds the changes in 'src' to 'dst', and clears 'src'. */
void
change_set_merge(struct change_set *dst, struct change_set *src)
{
    dst->causes |= src->causes;
    dst->tables |= src->tables;
    dst->verify |= src->verify;

    if (make_room(dst, src->n_flows, MAX_CHANGES)) {
        for (size_t i = 0; i < src->n_flows; i++) {
            *append_flow(dst) = src->flows[i];
        }
        src->n_flows = 0;

        for (size_t type = 0; type < N_KEY_TYPES; type++) {
            for (size_t i = 0; i < src->by_type[type].n; i++) {
                append_key(dst, type, src->by_type[type].keys[i]);
            }
        }
    } else {
        forget_details(dst);
    }
    change_set_clear(src);
}
