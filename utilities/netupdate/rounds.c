/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/netupdate/rounds.h"

#include "openvswitch/list.h"
#include "utilities/netupdate/order-search.h"
#include "utilities/netupdate/room.h"

/* What all the moves together do to a resource. */
struct totals {
    long long int n_added, n_freed;
    long long int most_saved;   /* By moves that free more than they add. */
    int fewest_freed;           /* By any one move that adds. */
};

static struct totals *
add_up(const struct rounds_problem *p)
{
    struct totals *totals = xcalloc(p->n_resources, sizeof *totals);

    for (size_t i = 0; i < p->n_moves; i++) {
        for (size_t j = 0; j < p->moves[i].n_demands; j++) {
            const struct demand *d = &p->moves[i].demands[j];
            struct totals *t = &totals[d->resource];

            if (d->n_added && (!t->n_added || d->n_freed < t->fewest_freed)) {
                t->fewest_freed = d->n_freed;
            }
            t->n_added += d->n_added;
            t->n_freed += d->n_freed;
            t->most_saved += MAX(d->n_freed - d->n_added, 0);
        }
    }
    return totals;
}

/* Returns true, with the reason in 'r', if counting rules out every order. */
static bool
is_hopeless(const struct rounds_problem *p, const struct totals *totals,
            struct rounds *r)
{
    for (r->move = 0; r->move < p->n_moves; r->move++) {
        for (size_t j = 0; j < p->moves[r->move].n_demands; j++) {
            const struct demand *d = &p->moves[r->move].demands[j];
            const struct resource *resource = &p->resources[d->resource];
            const struct totals *t = &totals[d->resource];

            /* The last move to add has yet to free its old entries, and this
             * one has at best all the others' savings to draw on. */
            long long int end = resource->load + t->n_added - t->n_freed;
            long long int best = (resource->load - t->most_saved
                                  + MAX(d->n_added, d->n_freed));
            long long int peak = MAX(end + t->fewest_freed, best);

            if (d->n_added && peak > resource->limit) {
                bool ends_full = end > resource->limit;

                r->verdict = ends_full ? ROUNDS_ENDS_FULL : ROUNDS_NO_ROOM;
                r->needed = ends_full ? end : peak;
                r->resource = d->resource;
                return true;
            }
        }
    }
    return false;
}

/* Returns the moves of 'p' without their demands on resources that could take
 * all the moves at once.  The caller must free that and '*demandsp'. */
static struct move *
keep_scarce(const struct rounds_problem *p, const struct totals *totals,
            struct demand **demandsp)
{
    struct move *moves = xcalloc(p->n_moves, sizeof *moves);
    size_t n = 0;

    for (size_t i = 0; i < p->n_moves; i++) {
        n += p->moves[i].n_demands;
    }

    struct demand *next = *demandsp = xcalloc(n, sizeof *next);
    for (size_t i = 0; i < p->n_moves; i++) {
        moves[i].demands = next;
        for (size_t j = 0; j < p->moves[i].n_demands; j++) {
            const struct demand *d = &p->moves[i].demands[j];
            const struct resource *resource = &p->resources[d->resource];
            long long int n_added = totals[d->resource].n_added;

            if (n_added && resource->load + n_added > resource->limit) {
                *next++ = *d;
                moves[i].n_demands++;
            }
        }
    }
    return moves;
}

/* The greedy pass. */

/* How much a move stands in the way of others, once it is done. */
enum rank {
    RANK_HARMLESS,              /* It keeps no room. */
    RANK_TRADES,                /* It keeps some, and gives up some. */
    RANK_CONSUMES,              /* It only keeps some. */
    N_RANKS
};

static enum rank
rank_move(const struct move *move)
{
    bool keeps = false, gives = false;

    for (size_t i = 0; i < move->n_demands; i++) {
        keeps |= move->demands[i].n_added > move->demands[i].n_freed;
        gives |= move->demands[i].n_added < move->demands[i].n_freed;
    }
    return !keeps ? RANK_HARMLESS : gives ? RANK_TRADES : RANK_CONSUMES;
}

static void
sort_by_rank(const struct rounds_problem *p, size_t order[])
{
    size_t n = 0;

    for (enum rank rank = 0; rank < N_RANKS; rank++) {
        for (size_t i = 0; i < p->n_moves; i++) {
            if (rank_move(&p->moves[i]) == rank) {
                order[n++] = i;
            }
        }
    }
}

/* A move that did not fit.  It waits at the resource that it lacked, so that a
 * round looks only at moves that have a chance. */
struct waiter {
    struct ovs_list node;
    size_t move;
    int n_needed;
};

struct greedy {
    const struct rounds_problem *problem;
    struct rounds *rounds;
    long long int *room;
    struct ovs_list *queues;    /* By resource, then by rank. */
    size_t n_placed;
};

/* Puts the move of 'waiter' in the current round, or else in a queue. */
static void
offer(struct greedy *g, struct waiter *waiter)
{
    const struct move *move = &g->problem->moves[waiter->move];
    const struct demand *lack = room_lacks(g->room, move);

    if (lack) {
        waiter->n_needed = lack->n_added;
        ovs_list_push_back(
            &g->queues[lack->resource * N_RANKS + rank_move(move)],
            &waiter->node);
    } else {
        room_update(g->room, move, 1, 0);
        g->rounds->order[g->n_placed++] = waiter->move;
    }
}

/* Offers the waiters whose resource has room for them now.  Unless 'look_past'
 * is true, one that needs more hides those behind it. */
static void
wake_waiters(struct greedy *g, bool look_past)
{
    for (enum rank rank = 0; rank < N_RANKS; rank++) {
        for (size_t i = 0; i < g->problem->n_resources; i++) {
            struct waiter *waiter;

            LIST_FOR_EACH_SAFE (waiter, node, &g->queues[i * N_RANKS + rank]) {
                if (waiter->n_needed <= g->room[i]) {
                    ovs_list_remove(&waiter->node);
                    offer(g, waiter);
                } else if (!look_past || g->room[i] <= 0) {
                    break;
                }
            }
        }
    }
}

/* Ends the round whose last move is 'r->order[end - 1]'. */
static void
end_round(const struct rounds_problem *p, struct rounds *r,
          long long int *room, size_t end)
{
    for (size_t i = r->starts[r->n]; i < end; i++) {
        room_update(room, &p->moves[r->order[i]], 0, 1);
    }
    r->starts[++r->n] = end;
}

/* Fills each round with whatever fits.  If that gets stuck, returns false and
 * notes where. */
static bool
plan_greedily(const struct rounds_problem *p, struct rounds *r)
{
    struct waiter *waiters = xcalloc(p->n_moves, sizeof *waiters);
    size_t n_queues = p->n_resources * N_RANKS;
    struct greedy g = {
        .problem = p,
        .rounds = r,
        .room = room_create(p),
        .queues = xcalloc(n_queues, sizeof *g.queues),
    };

    for (size_t i = 0; i < n_queues; i++) {
        ovs_list_init(&g.queues[i]);
    }
    sort_by_rank(p, r->order);
    for (size_t i = 0; i < p->n_moves; i++) {
        waiters[i].move = r->order[i];
        offer(&g, &waiters[i]);
    }
    while (g.n_placed > r->starts[r->n]) {
        end_round(p, r, g.room, g.n_placed);
        wake_waiters(&g, false);
        if (g.n_placed == r->starts[r->n]) {
            wake_waiters(&g, true);
        }
    }

    r->move = SIZE_MAX;
    for (size_t i = 0; i < n_queues; i++) {
        const struct waiter *waiter;

        LIST_FOR_EACH (waiter, node, &g.queues[i]) {
            if (waiter->move < r->move) {
                r->move = waiter->move;
                r->resource = i / N_RANKS;
            }
        }
    }
    free(g.queues);
    free(g.room);
    free(waiters);
    return g.n_placed == p->n_moves;
}

/* Cuts 'r->order', whose moves fit one at a time, into rounds. */
static void
cut_into_rounds(const struct rounds_problem *p, struct rounds *r)
{
    long long int *room = room_create(p);

    r->n = 0;
    for (size_t i = 0; i < p->n_moves; i++) {
        const struct move *move = &p->moves[r->order[i]];

        if (room_lacks(room, move)) {
            end_round(p, r, room, i);
        }
        room_update(room, move, 1, 0);
    }
    end_round(p, r, room, p->n_moves);
    free(room);
}

/* Stores the moves in 'order' as they are given, and returns true if they fit
 * one at a time like that. */
static bool
fit_as_given(const struct rounds_problem *p, size_t order[])
{
    long long int *room = room_create(p);
    size_t i;

    for (i = 0; i < p->n_moves && !room_lacks(room, &p->moves[i]); i++) {
        room_update(room, &p->moves[i], 1, 1);
        order[i] = i;
    }
    free(room);
    return i == p->n_moves;
}

/* Initializes 'r', which the caller must destroy whatever its verdict. */
void
rounds_plan(const struct rounds_problem *p, struct rounds *r)
{
    struct totals *totals = add_up(p);

    *r = (struct rounds) {
        .verdict = ROUNDS_OK,
        .order = xcalloc(p->n_moves, sizeof *r->order),
        .starts = xcalloc(p->n_moves + 1, sizeof *r->starts),
    };
    if (!is_hopeless(p, totals, r)) {
        struct demand *demands;
        struct move *moves = keep_scarce(p, totals, &demands);
        struct rounds_problem scarce = *p;

        scarce.moves = moves;
        if (!plan_greedily(&scarce, r)) {
            if (!fit_as_given(&scarce, r->order)) {
                sort_by_rank(&scarce, r->order);
                r->verdict = order_search(&scarce, r->order);
            }
            if (r->verdict == ROUNDS_OK) {
                cut_into_rounds(&scarce, r);
            }
        }
        free(moves);
        free(demands);
    }
    free(totals);
}

void
rounds_destroy(struct rounds *r)
{
    free(r->order);
    free(r->starts);
}
