/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/cab/adapter.h"

#include <math.h>

#include "util.h"

/* How many misses are remembered, and how many of them a bucket may span. */
#define N_RECENT 64
#define MAX_NEIGHBORS 6

#define MAX_RULES 128
BUILD_ASSERT_DECL(MAX_RULES <= CARVER_MAX_RULES);

/* Neighbors prove locality if they are less likely than this to be chance. */
#define MAX_CHANCE 0.005

/* Without such proof, a bucket is a guess.  It needs this many rules to draw
 * enough packets to outlast its idle timeout, or an eighth of a small
 * policy. */
#define MIN_GUESS_RULES 16

/* Typical sizes of OpenFlow messages, in bytes.  A miss is a packet-in and a
 * packet-out. */
#define MISS_COST 210
#define ADD_COST 104
#define DELETE_COST 80

/* The share of a miss's cost that goes to the budget, and the budget's bounds
 * in bytes.  A guess may not overdraw it. */
#define BUDGET_PERCENT 20
#define MIN_BUDGET (-20000)
#define MAX_BUDGET 200000

/* The most misses that one rule is credited with saving. */
#define MAX_SAVINGS 4

/* A micro-rule that has been idle for this long is taken to be gone. */
#define FORGOTTEN_USEC (60 * 1000 * 1000)

/* A switch counts as full for this long after an eviction. */
#define FULL_USEC (2 * 1000 * 1000)

#define NEVER LLONG_MIN

struct rule_use {
    long long int time;         /* Of its last packet, or NEVER. */
    int n_savings;              /* Misses that it may yet be seen to save. */
};

struct adapter {
    const struct policy *policy;
    struct carver *carver;
    const struct cache *cache;
    size_t max_rules;
    size_t min_guess;
    int capacity;

    struct ternary *recent;     /* A ring of N_RECENT packets that missed. */
    uint64_t n_misses;

    struct rule_use *uses;      /* For each rule. */
    long long int full_until;

    long long int budget;
    uint64_t n_released;        /* The cache's, as far as it is paid for. */
};

/* Returns the most rules in a bucket, for a switch of 'capacity' entries. */
size_t
adapter_max_rules(int capacity)
{
    return MAX(1, MIN(MAX_RULES, capacity / 4));
}

/* The arguments must outlast the adapter. */
struct adapter *
adapter_create(const struct policy *policy, struct carver *carver,
               const struct cache *cache, int capacity)
{
    struct adapter *a = xmalloc(sizeof *a);

    *a = (struct adapter) {
        .policy = policy,
        .carver = carver,
        .cache = cache,
        .capacity = capacity,
        .max_rules = adapter_max_rules(capacity),
        .min_guess = MIN(MIN_GUESS_RULES, policy->n_rules / 8),
        .recent = xcalloc(N_RECENT * policy->space.words.n_words,
                          sizeof *a->recent),
        .uses = xcalloc(policy->n_rules, sizeof *a->uses),
        .full_until = NEVER,
    };
    for (size_t i = 0; i < policy->n_rules; i++) {
        a->uses[i].time = NEVER;
    }
    return a;
}

void
adapter_destroy(struct adapter *a)
{
    if (a) {
        free(a->recent);
        free(a->uses);
        free(a);
    }
}

/* The budget. */

static void
earn(struct adapter *a, int percent)
{
    a->budget = MIN(a->budget + (MISS_COST + ADD_COST) * percent / 100,
                    MAX_BUDGET);
}

static void
pay_for_deletions(struct adapter *a)
{
    a->budget -= (a->cache->n_released - a->n_released) * DELETE_COST;
    a->n_released = a->cache->n_released;
}

static long long int
cost_of_rules(const struct adapter *a, const struct bucket *bucket)
{
    long long int cost = 0;

    for (size_t i = 0; i < bucket->n_rules; i++) {
        cost += a->cache->refs[bucket->rules[i]] ? 0 : ADD_COST;
    }
    return cost;
}

/* Estimates how many micro-rules each new rule of 'bucket' stands in for: one,
 * and one more for each higher rule that would cut it up. */
static void
expect_savings(struct adapter *a, const struct bucket *bucket,
               long long int now)
{
    const struct policy *policy = a->policy;

    for (size_t i = 0; i < bucket->n_rules; i++) {
        uint32_t rule = bucket->rules[i];
        struct rule_use *use = &a->uses[rule];

        if (!a->cache->refs[rule]) {
            use->n_savings = use->time < now - FORGOTTEN_USEC;
            for (size_t j = 0; j < i && use->n_savings < MAX_SAVINGS; j++) {
                use->n_savings += regions_overlap(
                    policy_region(policy, rule),
                    policy_region(policy, bucket->rules[j]),
                    policy->space.words.n_words);
            }
        }
    }
}

/* Tells 'a' that 'rule', in the table of rules, has had 'n_packets' more. */
void
adapter_note_use(struct adapter *a, uint32_t rule, uint64_t n_packets,
                 long long int now)
{
    struct rule_use *use = &a->uses[rule];
    int n_saved = MIN(n_packets, use->n_savings);

    earn(a, n_saved * (100 + BUDGET_PERCENT));
    use->n_savings -= n_saved;
    use->time = now;
}

/* Tells 'a' that an entry had to make room. */
void
adapter_note_eviction(struct adapter *a, long long int now)
{
    a->full_until = now + FULL_USEC;
}

/* Growing. */

static struct ternary *
recent_miss(const struct adapter *a, size_t i)
{
    return &a->recent[i * a->policy->space.words.n_words];
}

/* Returns how many leading bits 'p' and 'q' share, over all words but that of
 * the transport ports.  Those say little about where traffic crowds. */
static int
closeness(const struct ternary_space *words, const struct ternary *p,
          const struct ternary *q)
{
    int n = 0;

    for (size_t i = 0; i < words->n_words; i++) {
        if (words->offsets[i] != offsetof(struct flow, tp_src) / 4) {
            n += clz32(ntohl((OVS_FORCE ovs_be32) (p[i].value ^ q[i].value)));
        }
    }
    return n;
}

/* Stores the recent misses that are closest to 'packet' in 'neighbors', the
 * closest first, and returns their number. */
static size_t
find_neighbors(const struct adapter *a, const struct ternary *packet,
               const struct ternary *neighbors[MAX_NEIGHBORS])
{
    int scores[MAX_NEIGHBORS];
    size_t n = 0;

    for (size_t i = 0; i < MIN(a->n_misses, N_RECENT); i++) {
        int score = closeness(&a->policy->space.words, packet,
                              recent_miss(a, i));
        size_t j = n;

        n += n < MAX_NEIGHBORS;
        for (; j && scores[j - 1] < score; j--) {
            if (j < n) {
                scores[j] = scores[j - 1];
                neighbors[j] = neighbors[j - 1];
            }
        }
        if (j < n) {
            scores[j] = score;
            neighbors[j] = recent_miss(a, i);
        }
    }
    return n;
}

/* Returns the most rules that a bucket may have for 'n' recent misses in it to
 * prove locality.  Were traffic spread evenly over the rules, a bucket that
 * expects x misses would get 'n' with a chance of about x**n / n!. */
static size_t
max_proven_rules(const struct adapter *a, size_t n)
{
    double expected = pow(MAX_CHANCE * tgamma(n + 1), 1.0 / n);
    double n_rules = (expected * a->policy->n_rules
                      / MIN(a->n_misses, N_RECENT));

    return MIN(n_rules, a->max_rules);
}

/* Fills in the rules of 'bucket', whose region holds 'n_neighbors' recent
 * misses, and returns true if it is worth its cost. */
static bool
is_worthwhile(const struct adapter *a, struct bucket *bucket,
              size_t n_neighbors, long long int now)
{
    size_t n_entries = hmap_count(&a->cache->items) + a->cache->n_rules;
    size_t max_proven = max_proven_rules(a, n_neighbors);

    /* A guess must not push out anything that a packet has asked for. */
    bool may_guess = (a->budget > 0 && now >= a->full_until
                      && n_entries + a->min_guess < a->capacity);

    if (!carver_find_rules(a->carver, bucket,
                           may_guess ? a->max_rules : max_proven)) {
        return false;
    }

    long long int left = a->budget - cost_of_rules(a, bucket);
    return (bucket->n_rules <= max_proven ? left >= MIN_BUDGET
            : (left >= 0 && bucket->n_rules >= a->min_guess
               && n_entries + bucket->n_rules < a->capacity));
}

/* Tries to make 'bucket' span 'packet' and as many neighbors as pays. */
static bool
grow(struct adapter *a, const struct ternary *packet, long long int now,
     struct bucket *bucket)
{
    const struct field_space *space = &a->policy->space;
    size_t size = space->words.n_words * sizeof *packet;
    const struct ternary *neighbors[MAX_NEIGHBORS];
    struct ternary spans[MAX_NEIGHBORS][N_WORDS];
    size_t n = find_neighbors(a, packet, neighbors);

    for (size_t i = 0; i < n; i++) {
        memcpy(spans[i], i ? spans[i - 1] : packet, size);
        region_widen(space, spans[i], neighbors[i]);
    }
    for (; n; n--) {
        memcpy(bucket->region, spans[n - 1], size);
        if (is_worthwhile(a, bucket, n, now)
            && carver_enlarge(a->carver, bucket, a->max_rules)) {
            return true;
        }
    }
    return false;
}

/* Chooses the 'bucket' for 'flow', which has 'verdict' and which no item of
 * the cache matches.  Its rules belong to the carver. */
void
adapter_choose(struct adapter *a, const struct flow *flow,
               struct verdict verdict, long long int now,
               struct bucket *bucket)
{
    const struct ternary_space *words = &a->policy->space.words;
    struct ternary packet[N_WORDS];

    region_from_flow(words, flow, packet);
    earn(a, BUDGET_PERCENT);
    pay_for_deletions(a);
    if (verdict.winner != NO_RULE) {
        a->uses[verdict.winner].time = now;
    }

    if (grow(a, packet, now, bucket)) {
        a->budget -= cost_of_rules(a, bucket);
        expect_savings(a, bucket, now);
    } else {
        carver_micro_rule(a->carver, packet, verdict, bucket);
    }
    memcpy(recent_miss(a, a->n_misses++ % N_RECENT), packet,
           words->n_words * sizeof *packet);
}

/* Shedding. */

/* Makes 'span' hold the part of 'region' where those rules of 'item' are that
 * packets have used since 'horizon'.  Returns how many others there are that
 * only 'item' keeps in the switch.  Clauses have no counters to tell by. */
static size_t
span_used_rules(const struct adapter *a, const struct cache_item *item,
                const struct ternary *region, long long int horizon,
                struct ternary *span, size_t *n_used)
{
    const struct policy *policy = a->policy;
    size_t n_words = policy->space.words.n_words;
    size_t n_idle = 0;

    *n_used = 0;
    for (size_t i = 0; i < item->n_rules; i++) {
        uint32_t index = item->rules[i];
        const struct ternary *rule = policy_region(policy, index);
        struct ternary part[N_WORDS];

        if (a->uses[index].time < horizon) {
            n_idle += (a->cache->refs[index] == 1
                       && policy->rules[index].kind != RULE_CLAUSE);
            continue;
        }
        for (size_t w = 0; w < n_words; w++) {
            part[w].value = rule[w].value | region[w].value;
            part[w].mask = rule[w].mask | region[w].mask;
        }
        if ((*n_used)++) {
            region_widen(&policy->space, span, part);
        } else {
            memcpy(span, part, n_words * sizeof *span);
        }
    }
    return n_idle;
}

/* Says what to do with 'item', once the counters are fresh.  A rule is in the
 * way if it has been idle for longer than the next entry to be evicted.  For
 * ADAPTER_SHRINK, fills in 'smaller', whose rules belong to the carver. */
enum adapter_advice
adapter_review(struct adapter *a, const struct cache_item *item,
               long long int now, struct bucket *smaller)
{
    long long int horizon = cache_coldest(a->cache)->used;
    struct ternary region[N_WORDS];
    size_t n_used;

    if (now >= a->full_until || !item->n_rules || item->added >= horizon
        || a->budget < MIN_BUDGET) {
        return ADAPTER_KEEP;
    }

    region_from_minimatch(&a->policy->space.words, &item->match, region);
    size_t n_idle = span_used_rules(a, item, region, horizon, smaller->region,
                                    &n_used);
    if (!n_used || n_idle < MAX(2, n_used)) {
        return ADAPTER_KEEP;
    } else if (carver_enlarge(a->carver, smaller, item->n_rules - n_idle / 2)
               && !cost_of_rules(a, smaller)) {
        a->budget -= ADD_COST + DELETE_COST;
        return ADAPTER_SHRINK;
    } else if (n_idle > 3 * n_used) {
        a->budget -= n_used * (MISS_COST + ADD_COST);
        return ADAPTER_REMOVE;
    }
    return ADAPTER_KEEP;
}
