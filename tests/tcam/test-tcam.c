/* SPDX-License-Identifier: Apache-2.0 */

/* Seeded property tests for TCAM planning.  Each command takes a seed and a
 * number of TCAMs to try.
 *
 * Matches are on 6 bits, in two words of struct flow, so that a check can try
 * every packet. */

#include <config.h>
#undef NDEBUG

#include "classifier.h"
#include "command-line.h"
#include "ofproto-batch/lib/tcam/image.h"
#include "ofproto-batch/lib/tcam/optimal.h"
#include "ofproto-batch/lib/tcam/slot-block.h"
#include "ofproto-batch/lib/tcam/tcam.h"
#include "openvswitch/dynamic-string.h"
#include "random.h"
#include "tests/seeds.h"

#define N_PACKETS 64
#define MAX_SLOTS 150
#define MAX_RULES 10000

struct rule {
    unsigned int value, mask;
    int priority;
    struct minimatch match;
    bool present;
};

/* A TCAM, the rules that it should have, and the hardware that its writes go
 * to. */
struct world {
    struct tcam *tcam;
    size_t size;
    int n_priorities;

    struct rule rules[MAX_RULES];   /* Oldest first. */
    size_t n_rules, n_present;

    const struct rule *slots[MAX_SLOTS];
    const struct rule *allowed[3][N_PACKETS];
};

static void
make_flow(unsigned int bits, struct flow *flow)
{
    memset(flow, 0, sizeof *flow);
    flow->regs[0] = bits & 7;
    flow->nw_dst = htonl(bits >> 3 << 29);
}

static struct world *
world_create(size_t size, enum tcam_algorithm algorithm)
{
    static const enum mf_field_id prefix = MFF_IPV4_DST;
    struct world *w = xzalloc(sizeof *w);
    struct word_order order;
    struct classifier cls;

    classifier_init(&cls, flow_segment_u64s);
    classifier_set_prefix_fields(&cls, &prefix, 1);
    word_order_init(&order, &cls);
    classifier_destroy(&cls);

    w->tcam = tcam_create(size, algorithm, &order);
    w->size = size;
    w->n_priorities = random_range(2) ? 5 : 60000;
    return w;
}

static void
world_destroy(struct world *w)
{
    for (size_t i = 0; i < w->n_rules; i++) {
        minimatch_destroy(&w->rules[i].match);
    }
    tcam_destroy(w->tcam);
    free(w);
}

/* Returns a rule that 'w' has never had. */
static struct rule *
new_rule(struct world *w)
{
    struct rule *r = &w->rules[w->n_rules];
    struct match match = MATCH_CATCHALL_INITIALIZER;
    bool is_new;

    ovs_assert(w->n_rules < MAX_RULES);
    do {
        r->mask = random_range(N_PACKETS);
        r->mask |= random_range(N_PACKETS);
        r->value = random_range(N_PACKETS) & r->mask;
        r->priority = random_range(w->n_priorities);

        is_new = true;
        for (const struct rule *old = w->rules; old < r; old++) {
            is_new &= (old->mask != r->mask || old->value != r->value
                       || old->priority != r->priority);
        }
    } while (!is_new);

    make_flow(r->value, &match.flow);
    make_flow(r->mask, &match.wc.masks);
    minimatch_init(&r->match, &match);
    return &w->rules[w->n_rules++];
}

static void
stage_add(struct world *w, struct rule *r)
{
    tcam_add(w->tcam, &r->match, r->priority, r);
    r->present = true;
    w->n_present++;
}

static void
stage_remove(struct world *w)
{
    struct rule *r;

    do {
        r = &w->rules[random_range(w->n_rules)];
    } while (!r->present);
    tcam_remove(w->tcam, tcam_find(w->tcam, &r->match, r->priority));
    r->present = false;
    w->n_present--;
}

/* The oracle. */

static bool
matches(const struct rule *r, unsigned int packet)
{
    return r && (packet & r->mask) == r->value;
}

static bool
must_precede(const struct rule *a, const struct rule *b)
{
    return (!((a->value ^ b->value) & a->mask & b->mask)
            && (a->priority != b->priority ? a->priority > b->priority
                : a < b));
}

static void
search_rules(const struct world *w, const struct rule *winners[N_PACKETS])
{
    memset(winners, 0, N_PACKETS * sizeof *winners);
    for (const struct rule *r = w->rules; r < &w->rules[w->n_rules]; r++) {
        for (unsigned int p = 0; r->present && p < N_PACKETS; p++) {
            if (matches(r, p)
                && (!winners[p] || r->priority > winners[p]->priority)) {
                winners[p] = r;
            }
        }
    }
}

static const struct rule *
search_slots(const struct world *w, unsigned int packet)
{
    for (size_t i = 0; i < w->size; i++) {
        if (matches(w->slots[i], packet)) {
            return w->slots[i];
        }
    }
    return NULL;
}

static void
replay_write(const struct tcam_write *write, void *w_)
{
    struct world *w = w_;

    ovs_assert(write->type != TCAM_MOVE
               || w->slots[write->from] == write->entry->data);
    w->slots[write->slot] = (write->type == TCAM_ADD
                             || write->type == TCAM_MOVE
                             ? write->entry->data : NULL);

    for (unsigned int p = 0; p < N_PACKETS; p++) {
        const struct rule *r = search_slots(w, p);

        ovs_assert(r == w->allowed[0][p] || r == w->allowed[1][p]
                   || r == w->allowed[2][p]);
    }
}

/* Commits some random changes, and checks each write. */
static void
change(struct world *w, size_t n_removals, size_t n_additions)
{
    search_rules(w, w->allowed[0]);
    for (; n_removals && w->n_present; n_removals--) {
        stage_remove(w);
    }
    search_rules(w, w->allowed[1]);
    for (; n_additions && w->n_present < w->size; n_additions--) {
        stage_add(w, new_rule(w));
    }
    search_rules(w, w->allowed[2]);
    tcam_commit(w->tcam, replay_write, w);

    struct ds problems = DS_EMPTY_INITIALIZER;
    ovs_assert(tcam_check(w->tcam, &problems));
    for (size_t i = 0; i < w->size; i++) {
        const struct tcam_entry *entry = tcam_at(w->tcam, i);

        ovs_assert(w->slots[i] == (entry ? entry->data : NULL));
    }
    for (unsigned int p = 0; p < N_PACKETS; p++) {
        ovs_assert(search_slots(w, p) == w->allowed[2][p]);
    }
}

/* Plans and lookups. */

static void
check_image(const struct world *w, const struct tcam_image *image)
{
    for (unsigned int p = 0; p < N_PACKETS; p++) {
        struct flow flow, other;
        struct flow_wildcards wc;
        const void *data;

        make_flow(p, &flow);
        flow_wildcards_init_catchall(&wc);
        tcam_image_report(image, tcam_image_search(image, &flow, &data), &flow,
                          &wc);
        ovs_assert(data == w->allowed[2][p]);

        for (unsigned int q = 0; q < N_PACKETS; q++) {
            make_flow(q, &other);
            ovs_assert(!flow_equal_except(&flow, &other, &wc)
                       || data == w->allowed[2][q]);
        }
    }
}

static size_t
check_plans(void)
{
    struct world *w = world_create(1 + random_range(MAX_SLOTS),
                                   random_range(TCAM_N_ALGORITHMS));
    struct tcam_image *image = NULL;

    /* It stays nearly full, where planning is hardest. */
    ovs_assert(slot_block_set_isa(random_range(2) ? "portable" : NULL));
    change(w, 0, w->size - random_range(w->size / 4 + 1));
    for (int i = 0; i < 40; i++) {
        size_t n = 1 + random_range(random_range(2) ? 1 : 20);

        change(w, random_range(2) ? n : 0, random_range(4) ? n : 0);
        image = tcam_image_update(image, w->tcam, i);
        if (!(i % 8)) {
            check_image(w, image);
        }
    }

    size_t n_moves = tcam_get_stats(w->tcam)->n_moves;
    tcam_image_destroy(image);
    world_destroy(w);
    return n_moves;
}

static void
test_plans(struct ovs_cmdl_context *ctx)
{
    ovs_assert(for_each_seed(ctx, check_plans));
}

/* The algorithms. */

/* Returns the cost of the updates that 'seed' stands for.  Stores in 'moves'
 * the count after each addition. */
static struct tcam_stats
run_updates(uint32_t seed, enum tcam_algorithm algorithm, bool batch,
            uint64_t moves[])
{
    random_set_seed(seed);

    struct world *w = world_create(100, algorithm);
    const struct tcam_stats *stats = tcam_get_stats(w->tcam);
    change(w, 0, 90 + random_range(10));
    for (int i = 0; i < 30; i++) {
        stage_remove(w);
        if (!batch) {
            tcam_commit(w->tcam, NULL, NULL);
        }
        stage_add(w, new_rule(w));
        if (!batch || i % 10 == 9) {
            tcam_commit(w->tcam, NULL, NULL);
        }
        moves[i] = stats->n_moves;
    }

    struct tcam_stats result = *stats;
    world_destroy(w);
    return result;
}

static size_t
compare_with_dp(void)
{
    uint32_t seed = random_uint32();
    uint64_t fastup[30], dp[30];

    run_updates(seed, TCAM_FASTUP, false, fastup);
    run_updates(seed, TCAM_DP, false, dp);
    ovs_assert(!memcmp(fastup, dp, sizeof dp));
    return dp[29];
}

static void
test_dp(struct ovs_cmdl_context *ctx)
{
    ovs_assert(for_each_seed(ctx, compare_with_dp));
}

static uint64_t n_batch_writes;

static size_t
count_single_writes(void)
{
    uint32_t seed = random_uint32();
    uint64_t moves[30];

    n_batch_writes += run_updates(seed, TCAM_FASTUP, true, moves).n_writes;
    return run_updates(seed, TCAM_FASTUP, false, moves).n_writes;
}

static void
test_batch(struct ovs_cmdl_context *ctx)
{
    size_t n_single_writes = for_each_seed(ctx, count_single_writes);

    printf("%"PRIu64" writes, against %"PRIuSIZE"\n",
           n_batch_writes, n_single_writes);
    ovs_assert(n_batch_writes < n_single_writes);
}

/* The optimum. */

/* Tries every way to put the rules that are not in 'placed' from 'slot' on. */
static size_t
brute_force(const struct world *w, size_t slot, const struct rule *added,
            uint64_t placed, size_t n_left)
{
    if (!n_left || w->size - slot < n_left) {
        return n_left ? MAX_SLOTS : 0;
    }

    size_t best = brute_force(w, slot + 1, added, placed, n_left);
    for (size_t i = 0; i < w->n_rules; i++) {
        const struct rule *r = &w->rules[i];
        bool ready = r->present && !(placed >> i & 1);

        for (size_t j = 0; j < w->n_rules && ready; j++) {
            ready = (!w->rules[j].present || placed >> j & 1
                     || !must_precede(&w->rules[j], r));
        }
        if (ready) {
            size_t n = (r != added && r != w->slots[slot]) + brute_force(
                w, slot + 1, added, placed | UINT64_C(1) << i, n_left - 1);

            best = MIN(best, n);
        }
    }
    return best;
}

static size_t
compare_with_brute_force(void)
{
    struct world *w = world_create(3 + random_range(6), TCAM_FASTUP);

    change(w, 0, w->size);
    for (int i = 0; i < 5; i++) {
        change(w, 2, 2);
    }
    change(w, 1 + !random_range(4), 0);

    /* A rule that overlaps many is the more interesting. */
    struct rule *r;
    do {
        r = new_rule(w);
    } while (count_1bits(r->mask) > 3 && w->n_rules < 50);

    struct optimal_search *search = optimal_search_create(w->tcam, &r->match,
                                                          r->priority);
    struct optimum optimum = optimal_search_run(search, SIZE_MAX, 600000);
    optimal_search_destroy(search);

    stage_add(w, r);
    ovs_assert(optimum.proven);
    ovs_assert(optimum.n_moves == brute_force(w, 0, r, 0, w->n_present));

    uint64_t before = tcam_get_stats(w->tcam)->n_moves;
    tcam_commit(w->tcam, NULL, NULL);
    ovs_assert(tcam_get_stats(w->tcam)->n_moves - before >= optimum.n_moves);

    world_destroy(w);
    return optimum.n_moves > 1;
}

static void
test_optimal(struct ovs_cmdl_context *ctx)
{
    ovs_assert(for_each_seed(ctx, compare_with_brute_force));
}

/* Large TCAMs, which use the index. */

static struct tcam_entry *
add_random_match(struct tcam *tcam, int priority, int density, int n_regs)
{
    struct match match = MATCH_CATCHALL_INITIALIZER;
    struct minimatch minimatch;
    uint32_t mask = 0;

    for (int j = 0; j < density; j++) {
        mask |= random_uint32();
    }
    match_set_reg_masked(&match, random_range(20) ? 0 : random_range(n_regs),
                         random_uint32() & mask, mask);
    match_set_nw_dst_masked(&match, htonl(random_uint32()),
                            be32_prefix_mask(random_range(9)));
    minimatch_init(&minimatch, &match);

    struct tcam_entry *entry = tcam_add(tcam, &minimatch, priority, NULL);
    minimatch_destroy(&minimatch);
    return entry;
}

/* tcam_check() compares with every slot instead.  The later entries use words
 * that the first ones do not. */
static size_t
check_layout(void)
{
    enum { N = 3000 };
    struct world *w = world_create(N + N / 20, (random_range(4) ? TCAM_FASTUP
                                                : TCAM_PRIORITY));
    struct ds problems = DS_EMPTY_INITIALIZER;
    int density = 1 + random_range(4);
    struct tcam_entry *entries[N];
    int slots[N];

    for (int i = 0; i < N; i++) {
        entries[i] = add_random_match(w->tcam, 2 * i, density, 2);
        slots[i] = i;
    }
    tcam_commit_layout(w->tcam, slots);
    ovs_assert(tcam_check(w->tcam, &problems));

    for (int i = 0; i < 20; i++) {
        if (i % 2) {
            tcam_remove(w->tcam, entries[i * N / 20]);
        }
        add_random_match(w->tcam, 2 * random_range(N) + 1, density, 16);
        tcam_commit(w->tcam, NULL, NULL);
    }
    ovs_assert(tcam_check(w->tcam, &problems));

    world_destroy(w);
    return 1;
}

static void
test_layout(struct ovs_cmdl_context *ctx)
{
    ovs_assert(for_each_seed(ctx, check_layout));
}

/* Plans that are known. */

static struct rule *
known_rule(struct world *w, unsigned int value, unsigned int mask,
           int priority)
{
    struct match match = MATCH_CATCHALL_INITIALIZER;
    struct rule *r = &w->rules[w->n_rules++];

    *r = (struct rule) { .value = value, .mask = mask, .priority = priority };
    make_flow(value, &match.flow);
    make_flow(mask, &match.wc.masks);
    minimatch_init(&r->match, &match);
    return r;
}

/* Packs the staged rules at the top, and returns the moves for adding 'r'. */
static uint64_t
count_moves(struct world *w, struct rule *r)
{
    int slots[MAX_SLOTS];

    for (int i = 0; i < MAX_SLOTS; i++) {
        slots[i] = i;
    }
    tcam_commit_layout(w->tcam, slots);
    for (size_t i = 0; i < w->n_present; i++) {
        w->slots[i] = tcam_at(w->tcam, i)->data;
    }
    search_rules(w, w->allowed[0]);
    stage_add(w, r);
    search_rules(w, w->allowed[2]);
    memcpy(w->allowed[1], w->allowed[0], sizeof w->allowed[0]);
    tcam_commit(w->tcam, replay_write, w);

    uint64_t n_moves = tcam_get_stats(w->tcam)->n_moves;
    world_destroy(w);
    return n_moves;
}

static void
test_known(struct ovs_cmdl_context *ctx OVS_UNUSED)
{
    /* Twenty rules for the same packets lie between the new one and the free
     * slot.  Its parent can go up instead, and a bystander to the end. */
    struct world *w = world_create(23, TCAM_FASTUP);
    stage_add(w, known_rule(w, 1, 1, 100));
    for (int i = 0; i <= 20; i++) {
        stage_add(w, known_rule(w, 0, 1, 90 - 2 * i));
    }
    ovs_assert(count_moves(w, known_rule(w, 0, 1, 89)) == 2);

    /* A driver moves one entry of each lower priority. */
    w = world_create(61, TCAM_PRIORITY);
    for (int i = 0; i < 60; i++) {
        stage_add(w, known_rule(w, i, 63, i % 5));
    }
    ovs_assert(count_moves(w, known_rule(w, 60, 63, 3)) == 3);
}

int
main(int argc, char *argv[])
{
    static const struct ovs_cmdl_command commands[] = {
        { "plans", "SEED N", 2, 2, test_plans, OVS_RO },
        { "dp", "SEED N", 2, 2, test_dp, OVS_RO },
        { "batch", "SEED N", 2, 2, test_batch, OVS_RO },
        { "optimal", "SEED N", 2, 2, test_optimal, OVS_RO },
        { "layout", "SEED N", 2, 2, test_layout, OVS_RO },
        { "known", "", 0, 0, test_known, OVS_RO },
        { NULL, NULL, 0, 0, NULL, OVS_RO },
    };
    struct ovs_cmdl_context ctx = { .argc = argc - 1, .argv = argv + 1 };

    set_program_name(argv[0]);
    ovs_cmdl_run_command(&ctx, commands);
    return 0;
}
