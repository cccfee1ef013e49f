/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/classbench/traffic.h"

#include "flow.h"
#include "heap.h"
#include "util.h"
#include "utilities/classbench/headers.h"
#include "utilities/classbench/hot-block.h"
#include "utilities/classbench/rng.h"
#include "utilities/classbench/rules.h"
#include "utilities/common/packet-trace.h"

#define NSEC_PER_USEC UINT64_C(1000)
#define NSEC_PER_MSEC UINT64_C(1000000)
#define NSEC_PER_SEC UINT64_C(1000000000)

/* Even at a locality of 1, some flows start outside the hot blocks. */
#define MAX_HOT_PERCENT 99

/* A move scans the rules, so a block first carries a flow per this many. */
#define RULES_PER_FLOW 64

struct hot_spot {
    struct hot_block block;
    uint64_t move_time;
    size_t flows_owed;          /* Before it may move. */
};

/* A flow with packets to come. */
struct active_flow {
    struct heap_node node;      /* Its priority is ~(next packet's time). */
    struct miniflow *headers;
    int n_left;
};

/* Times are in nanoseconds. */
struct traffic {
    const struct rule_set *rules;
    struct traffic_options options;

    /* Apart, so that the packets within flows do not change the flows. */
    struct rng flow_rng, packet_rng;

    struct hot_spot *spots;
    struct heap active;
    uint64_t next_start;
    long long int n_started;
};

/* 'rules' must outlast the result. */
struct traffic *
traffic_create(const struct rule_set *rules,
               const struct traffic_options *options)
{
    struct traffic *t = xzalloc(sizeof *t);
    struct rng seeds = { options->seed };

    t->rules = rules;
    t->options = *options;
    t->flow_rng.state = rng_next(&seeds);
    t->packet_rng.state = rng_next(&seeds);
    t->spots = xcalloc(options->n_blocks, sizeof *t->spots);
    heap_init(&t->active);
    return t;
}

static void
end_flow(struct active_flow *flow)
{
    free(flow->headers);
    free(flow);
}

void
traffic_destroy(struct traffic *t)
{
    while (!heap_is_empty(&t->active)) {
        end_flow(CONTAINER_OF(heap_pop(&t->active), struct active_flow, node));
    }
    heap_destroy(&t->active);

    for (int i = 0; i < t->options.n_blocks; i++) {
        hot_block_destroy(&t->spots[i].block);
    }
    free(t->spots);
    free(t);
}

static void
generate_hot(struct traffic *t, uint64_t now, struct flow *flow)
{
    struct rng *rng = &t->flow_rng;
    struct hot_spot *spot = &t->spots[rng_below(rng, t->options.n_blocks)];

    if (spot->flows_owed) {
        spot->flows_owed--;
    } else if (now >= spot->move_time) {
        uint64_t msec = rng_exponential(rng, t->options.drift * 1000);

        hot_block_move(&spot->block, t->rules, rng);
        spot->move_time = (t->options.drift ? now + msec * NSEC_PER_MSEC
                           : UINT64_MAX);
        spot->flows_owed = t->rules->n / RULES_PER_FLOW;
    }
    hot_block_generate(&spot->block, t->rules, rng, flow);
}

/* Returns the heap priority for the packet after one at 'now'. */
static uint64_t
schedule(struct traffic *t, uint64_t now)
{
    uint32_t mean_usec = t->options.packet_gap * 1000;

    return ~(now + rng_exponential(&t->packet_rng, mean_usec) * NSEC_PER_USEC);
}

static uint64_t
start_flow(struct traffic *t, struct flow *flow)
{
    struct rng *rng = &t->flow_rng;
    uint64_t now = t->next_start;

    if (rng_below(rng, 100 * 1000000)
        < t->options.locality * MAX_HOT_PERCENT) {
        generate_hot(t, now, flow);
    } else {
        headers_generate(t->rules, rng_below(rng, t->rules->n), NULL, rng,
                         flow);
    }

    if (t->options.flow_packets > 1) {
        struct active_flow *active = xmalloc(sizeof *active);

        active->headers = miniflow_create(flow);
        active->n_left = t->options.flow_packets - 1;
        heap_insert(&t->active, &active->node, schedule(t, now));
    }

    t->next_start += rng_exponential(rng, NSEC_PER_SEC / t->options.rate);
    t->n_started++;
    return now;
}

static uint64_t
continue_flow(struct traffic *t, struct flow *flow)
{
    struct active_flow *active = CONTAINER_OF(heap_max(&t->active),
                                              struct active_flow, node);
    uint64_t now = ~active->node.priority;

    miniflow_expand(active->headers, flow);
    if (--active->n_left) {
        heap_change(&t->active, &active->node, schedule(t, now));
    } else {
        heap_remove(&t->active, &active->node);
        end_flow(active);
    }
    return now;
}

/* Returns false once the last flow has ended. */
bool
traffic_next(struct traffic *t, struct trace_packet *packet)
{
    bool may_start = !t->options.n_flows || t->n_started < t->options.n_flows;
    uint64_t now;

    if (!heap_is_empty(&t->active)
        && (!may_start || ~heap_max(&t->active)->priority <= t->next_start)) {
        now = continue_flow(t, &packet->flow);
    } else if (may_start) {
        now = start_flow(t, &packet->flow);
    } else {
        return false;
    }
    packet->usec = now / NSEC_PER_USEC;
    packet->size = 0;
    return true;
}
