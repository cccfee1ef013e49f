/* SPDX-License-Identifier: Apache-2.0 */

/* Tests ovs-netupdate's planner against a table of every set of moves. */

#include <config.h>
#undef NDEBUG

#include "tests/seeds.h"
#include "util.h"
#include "utilities/netupdate/rounds.h"

#define MAX_RESOURCES 6

/* A problem, as plain matrices. */
struct instance {
    size_t n_moves, n_resources;
    struct resource resources[MAX_RESOURCES];
    int (*added)[MAX_RESOURCES];
    int (*freed)[MAX_RESOURCES];
};

/* The last resource is the sum of the others, as the network is. */
static void
generate(struct instance *in, size_t n_moves, int max_slack)
{
    size_t sum = 2 + random_range(MAX_RESOURCES - 2);

    *in = (struct instance) {
        .n_moves = n_moves,
        .n_resources = sum + 1,
        .added = xcalloc(n_moves, sizeof *in->added),
        .freed = xcalloc(n_moves, sizeof *in->freed),
    };
    for (size_t m = 0; m < n_moves; m++) {
        for (size_t r = 0; r < sum; r++) {
            int dice = random_range(7);

            in->added[m][sum] += in->added[m][r] = dice < 3;
            in->freed[m][sum] += in->freed[m][r] = dice >= 2 && dice < 5;
        }
    }
    for (size_t r = 0; r <= sum; r++) {
        int before = 0, after = 0;

        for (size_t m = 0; m < n_moves; m++) {
            before += in->freed[m][r];
            after += in->added[m][r];
        }
        in->resources[r].load = before;
        in->resources[r].limit = (MAX(before, after) - !random_range(30)
                                  + random_range(max_slack + 1)
                                  + (r == sum ? random_range(5) : 0));
    }
}

static void
plan(const struct instance *in, struct rounds *rounds)
{
    struct demand *demands = xcalloc(in->n_moves * MAX_RESOURCES,
                                     sizeof *demands);
    struct move *moves = xcalloc(in->n_moves, sizeof *moves);

    for (size_t m = 0; m < in->n_moves; m++) {
        struct demand *d = &demands[m * MAX_RESOURCES];

        moves[m].demands = d;
        for (size_t r = 0; r < in->n_resources; r++) {
            if (in->added[m][r] || in->freed[m][r]) {
                d[moves[m].n_demands++] = (struct demand) {
                    r, in->added[m][r], in->freed[m][r]
                };
            }
        }
    }
    rounds_plan(&(struct rounds_problem) {
        in->resources, in->n_resources, moves, in->n_moves
    }, rounds);
    free(moves);
    free(demands);
}

/* Each move must come once, and no round may add beyond a limit. */
static void
check_rounds(const struct instance *in, const struct rounds *rounds)
{
    bool *seen = xcalloc(in->n_moves, sizeof *seen);

    ovs_assert(!rounds->starts[0] && rounds->starts[rounds->n] == in->n_moves);
    for (size_t i = 0; i < in->n_moves; i++) {
        ovs_assert(rounds->order[i] < in->n_moves && !seen[rounds->order[i]]);
        seen[rounds->order[i]] = true;
    }
    free(seen);

    for (size_t r = 0; r < in->n_resources; r++) {
        long long int load = in->resources[r].load;

        for (size_t i = 0; i < rounds->n; i++) {
            int added = 0, freed = 0;

            ovs_assert(rounds->starts[i] < rounds->starts[i + 1]);
            for (size_t j = rounds->starts[i]; j < rounds->starts[i + 1];
                 j++) {
                added += in->added[rounds->order[j]][r];
                freed += in->freed[rounds->order[j]][r];
            }
            ovs_assert(!added || load + added <= in->resources[r].limit);
            load += added - freed;
        }
    }
}

/* Do the moves in bitmap 'next' fit in a round after those in 'done'? */
static bool
fits(const struct instance *in, unsigned int done, unsigned int next)
{
    for (size_t r = 0; r < in->n_resources; r++) {
        long long int load = in->resources[r].load;
        int added = 0;

        for (size_t m = 0; m < in->n_moves; m++) {
            load += done & 1u << m ? in->added[m][r] - in->freed[m][r] : 0;
            added += next & 1u << m ? in->added[m][r] : 0;
        }
        if (added && load + added > in->resources[r].limit) {
            return false;
        }
    }
    return true;
}

static bool
has_order(const struct instance *in)
{
    unsigned int all = (1u << in->n_moves) - 1;
    bool *reached = xcalloc(all + 1, sizeof *reached);

    reached[0] = true;
    for (unsigned int done = 0; done < all; done++) {
        for (size_t m = 0; reached[done] && m < in->n_moves; m++) {
            if (!reached[done | 1u << m] && fits(in, done, 1u << m)) {
                reached[done | 1u << m] = true;
            }
        }
    }

    bool result = reached[all];
    free(reached);
    return result;
}

static void
finish(struct instance *in, struct rounds *rounds)
{
    if (rounds->verdict == ROUNDS_OK) {
        check_rounds(in, rounds);
    } else {
        ovs_assert(in->added[rounds->move][rounds->resource]);
    }
    rounds_destroy(rounds);
    free(in->added);
    free(in->freed);
}

static size_t n_verdicts[ROUNDS_UNKNOWN + 1];

static size_t
test_small(void)
{
    for (int i = 0; i < 1000; i++) {
        struct instance in;
        struct rounds rounds;

        generate(&in, random_range(10), 1 + random_range(3));
        plan(&in, &rounds);
        ovs_assert((rounds.verdict == ROUNDS_OK) == has_order(&in));
        if (in.n_moves && fits(&in, 0, (1u << in.n_moves) - 1)) {
            ovs_assert(rounds.n == 1);
        }
        n_verdicts[rounds.verdict]++;
        finish(&in, &rounds);
    }
    return 0;
}

static void
do_small(struct ovs_cmdl_context *ctx)
{
    for_each_seed(ctx, test_small);
    for (int i = 0; i <= ROUNDS_UNKNOWN; i++) {
        printf("verdict %d: %"PRIuSIZE"\n", i, n_verdicts[i]);
        ovs_assert(!n_verdicts[i] == (i == ROUNDS_UNKNOWN));
    }
}

/* Returns 1 if there is a plan. */
static size_t
test_large(void)
{
    struct instance in;
    struct rounds rounds;

    generate(&in, 20000, 100);
    plan(&in, &rounds);
    printf("verdict %d, %"PRIuSIZE" rounds\n", rounds.verdict, rounds.n);

    bool ok = rounds.verdict == ROUNDS_OK;
    finish(&in, &rounds);
    return ok;
}

static void
do_large(struct ovs_cmdl_context *ctx)
{
    ovs_assert(for_each_seed(ctx, test_large));
}

int
main(int argc, char *argv[])
{
    static const struct ovs_cmdl_command commands[] = {
        { "small", "FIRST N", 2, 2, do_small, OVS_RO },
        { "large", "FIRST N", 2, 2, do_large, OVS_RO },
        { NULL, NULL, 0, 0, NULL, OVS_RO },
    };

    set_program_name(argv[0]);
    ovs_cmdl_run_command(&(struct ovs_cmdl_context) {
        .argc = argc - 1,
        .argv = argv + 1,
    }, commands);
    return 0;
}
