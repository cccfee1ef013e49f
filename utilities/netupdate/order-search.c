/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/netupdate/order-search.h"

#include "hash.h"
#include "openvswitch/hmap.h"
#include "utilities/netupdate/room.h"

/* About a second, and some tens of megabytes. */
#define MAX_TRIES 100000000
#define MAX_DEAD_ENDS 500000

/* Moves with the same demands, whose order among themselves cannot matter. */
struct kind {
    struct hmap_node hmap_node;
    const struct move *move;
    bool is_harmless;           /* Does it leave at least the room it found? */
    size_t n_left;
    size_t next_slot;           /* For write_order(). */
    ovs_u128 key;               /* Random. */
};

/* A set of moves, as the sum of their keys, after which nothing works. */
struct dead_end {
    struct hmap_node hmap_node;
    ovs_u128 done;
};

struct search {
    const struct rounds_problem *problem;
    struct kind *kinds;
    size_t n_kinds;
    size_t *kind_of;            /* By move. */

    long long int *room;
    ovs_u128 done;
    size_t *steps;              /* The kind of each move so far. */
    size_t n_steps;

    struct hmap dead_ends;
    size_t n_tries;
};

static struct kind *
get_kind(struct search *s, struct hmap *kinds, const struct move *move)
{
    size_t size = move->n_demands * sizeof *move->demands;
    uint32_t hash = hash_bytes(move->demands, size, 0);
    struct kind *kind;

    HMAP_FOR_EACH_WITH_HASH (kind, hmap_node, hash, kinds) {
        if (kind->move->n_demands == move->n_demands
            && !memcmp(kind->move->demands, move->demands, size)) {
            return kind;
        }
    }

    kind = &s->kinds[s->n_kinds++];
    hmap_insert(kinds, &kind->hmap_node, hash);
    hash_bytes128(&s->n_kinds, sizeof s->n_kinds, 0, &kind->key);
    kind->move = move;
    kind->is_harmless = true;
    for (size_t i = 0; i < move->n_demands; i++) {
        if (move->demands[i].n_added > move->demands[i].n_freed) {
            kind->is_harmless = false;
        }
    }
    return kind;
}

/* Makes a move of 'kind' if 'n' is 1, or takes one back if it is -1. */
static void
step(struct search *s, struct kind *kind, int n)
{
    room_update(s->room, kind->move, n, n);
    kind->n_left -= n;
    s->done.u64.lo += n * kind->key.u64.lo;
    s->done.u64.hi += n * kind->key.u64.hi;
}

static bool
is_dead_end(const struct search *s)
{
    const struct dead_end *end;

    HMAP_FOR_EACH_WITH_HASH (end, hmap_node, s->done.u32[0], &s->dead_ends) {
        if (ovs_u128_equals(end->done, s->done)) {
            return true;
        }
    }
    return false;
}

static void
add_dead_end(struct search *s)
{
    struct dead_end *end = xmalloc(sizeof *end);

    end->done = s->done;
    hmap_insert(&s->dead_ends, &end->hmap_node, s->done.u32[0]);
}

/* Returns the first kind from 'start' on that fits and 'is_harmless' or not,
 * or 's->n_kinds' if there is none. */
static size_t
find_kind(struct search *s, size_t start, bool is_harmless)
{
    size_t i;

    for (i = start; i < s->n_kinds; i++) {
        const struct kind *kind = &s->kinds[i];

        if (kind->n_left && kind->is_harmless == is_harmless
            && !room_lacks(s->room, kind->move)) {
            break;
        }
    }
    s->n_tries += i - start + 1;
    return i;
}

/* A harmless move that fits is never a mistake, so it has no alternatives. */
static enum rounds_verdict
backtrack(struct search *s)
{
    while (s->n_steps < s->problem->n_moves) {
        size_t next = s->n_kinds;

        if (s->n_tries > MAX_TRIES
            || hmap_count(&s->dead_ends) > MAX_DEAD_ENDS) {
            return ROUNDS_UNKNOWN;
        } else if (!is_dead_end(s)) {
            next = find_kind(s, 0, true);
            next = next < s->n_kinds ? next : find_kind(s, 0, false);
        }

        while (next == s->n_kinds) {
            if (!s->n_steps) {
                return ROUNDS_DEADLOCK;
            } else if (!is_dead_end(s)) {
                add_dead_end(s);
            }

            size_t last = s->steps[--s->n_steps];
            step(s, &s->kinds[last], -1);
            if (!s->kinds[last].is_harmless) {
                next = find_kind(s, last + 1, false);
            }
        }
        step(s, &s->kinds[next], 1);
        s->steps[s->n_steps++] = next;
    }
    return ROUNDS_OK;
}

/* Puts a move of the right kind in each step of 'order'. */
static void
write_order(struct search *s, size_t order[])
{
    /* 'order' first links up the steps of each kind. */
    for (size_t i = s->n_steps; i-- > 0;) {
        order[i] = s->kinds[s->steps[i]].next_slot;
        s->kinds[s->steps[i]].next_slot = i;
    }
    for (size_t i = 0; i < s->n_steps; i++) {
        struct kind *kind = &s->kinds[s->kind_of[i]];
        size_t slot = kind->next_slot;

        kind->next_slot = order[slot];
        order[slot] = i;
    }
}

/* 'order' lists the moves of 'p', the most promising first.  If this returns
 * ROUNDS_OK, it has put them in an order that works. */
enum rounds_verdict
order_search(const struct rounds_problem *p, size_t order[])
{
    struct search s = {
        .problem = p,
        .kinds = xcalloc(p->n_moves, sizeof *s.kinds),
        .kind_of = xcalloc(p->n_moves, sizeof *s.kind_of),
        .room = room_create(p),
        .steps = xcalloc(p->n_moves, sizeof *s.steps),
        .dead_ends = HMAP_INITIALIZER(&s.dead_ends),
    };
    struct hmap kinds = HMAP_INITIALIZER(&kinds);

    for (size_t i = 0; i < p->n_moves; i++) {
        struct kind *kind = get_kind(&s, &kinds, &p->moves[order[i]]);

        kind->n_left++;
        s.kind_of[order[i]] = kind - s.kinds;
    }
    hmap_destroy(&kinds);

    enum rounds_verdict verdict = backtrack(&s);
    if (verdict == ROUNDS_OK) {
        write_order(&s, order);
    }

    struct dead_end *end;
    HMAP_FOR_EACH_POP (end, hmap_node, &s.dead_ends) {
        free(end);
    }
    hmap_destroy(&s.dead_ends);
    free(s.steps);
    free(s.room);
    free(s.kind_of);
    free(s.kinds);
    return verdict;
}
