/* SPDX-License-Identifier: Apache-2.0 */

#ifndef NETUPDATE_ROUNDS_H
#define NETUPDATE_ROUNDS_H 1

/* Divides moves into rounds that stay within limits.  Data in, steps out.
 *
 * A resource is something that holds entries: a switch, or the whole network.
 * A round first adds the entries of all its moves and then frees their old
 * ones, and it may not add to a resource beyond that resource's limit.
 *
 * A move that takes the last room on a switch can strand others, and whether
 * any order works is NP-hard to tell.  So the planner tries, in turn, counting
 * arguments that rule out every order, a greedy pass, the order given, and a
 * search of all the orders, which it gives up after a fixed amount of work. */

#include <stdbool.h>
#include <stddef.h>

struct resource {
    long long int load;         /* Before the first round. */
    long long int limit;
};

struct demand {
    size_t resource;
    int n_added, n_freed;
};

struct move {
    const struct demand *demands; /* At most one for each resource. */
    size_t n_demands;
};

struct rounds_problem {
    const struct resource *resources;
    size_t n_resources;
    const struct move *moves;
    size_t n_moves;
};

enum rounds_verdict {
    ROUNDS_OK,

    /* There is no order, because... */
    ROUNDS_ENDS_FULL,           /* 'resource' would end with 'needed'. */
    ROUNDS_NO_ROOM,             /* It would have 'needed' at some point. */
    ROUNDS_DEADLOCK,            /* Every order gets stuck. */

    ROUNDS_UNKNOWN,             /* Every order that was tried got stuck. */
};

struct rounds {
    enum rounds_verdict verdict;

    /* For ROUNDS_OK: round 'i' is the moves from 'order[starts[i]]' up to
     * 'order[starts[i + 1]]'. */
    size_t *order;
    size_t *starts;
    size_t n;

    /* Otherwise, an example of a move that lacks room, and where. */
    size_t move, resource;
    long long int needed;
};

void rounds_plan(const struct rounds_problem *, struct rounds *);
void rounds_destroy(struct rounds *);

#endif /* utilities/netupdate/rounds.h */
