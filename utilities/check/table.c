/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/check/table.h"

#include "hash.h"
#include "openvswitch/dynamic-string.h"
#include "openvswitch/ofp-actions.h"
#include "openvswitch/ofp-flow.h"
#include "openvswitch/ofpbuf.h"
#include "packets.h"
#include "util.h"
#include "utilities/check/implied.h"
#include "utilities/check/names.h"
#include "utilities/check/replay.h"
#include "utilities/common/same-actions.h"

/* This many peers that do the same are a crowd. */
#define MIN_CROWD 128

struct action_list {
    struct hmap_node node;
    uint32_t number;
    size_t size;
    uint8_t reduced[];
};

/* Returns a number, not 0, for what 'fm' does, adding to 'lists' if new. */
static uint32_t
number_actions(struct hmap *lists, const struct ofputil_flow_mod *fm,
               struct ofpbuf *scratch)
{
    struct action_list *list;

    ofpbuf_clear(scratch);
    same_actions_reduce(fm, scratch);

    uint32_t hash = hash_bytes(scratch->data, scratch->size, 0);
    HMAP_FOR_EACH_WITH_HASH (list, node, hash, lists) {
        if (list->size == scratch->size
            && !memcmp(list->reduced, scratch->data, list->size)) {
            return list->number;
        }
    }

    list = xmalloc(sizeof *list + scratch->size);
    hmap_insert(lists, &list->node, hash);
    list->number = hmap_count(lists);
    list->size = scratch->size;
    memcpy(list->reduced, scratch->data, scratch->size);
    return list->number;
}

static bool
has_conjunction(const struct ofputil_flow_mod *fm)
{
    const struct ofpact *a;

    OFPACT_FOR_EACH (a, fm->ofpacts, fm->ofpacts_len) {
        if (a->type == OFPACT_CONJUNCTION) {
            return true;
        }
    }
    return false;
}

static void
describe_flows(struct table *table, const struct loaded_flow *flows[])
{
    struct hmap lists = HMAP_INITIALIZER(&lists);
    struct action_list *list;
    struct ofpbuf scratch;

    ofpbuf_init(&scratch, 1024);
    for (size_t i = 0; i < table->n; i++) {
        struct table_flow *flow = &table->flows[i];

        flow->loaded = flows[i];
        flow->conj_id = MINIFLOW_GET_U32(flows[i]->match.flow, conj_id);
        flow->is_clause = has_conjunction(flows[i]->actions);
        if (!flow->is_clause) {
            flow->actions = number_actions(&lists, flows[i]->actions,
                                           &scratch);
        }
    }
    ofpbuf_uninit(&scratch);
    HMAP_FOR_EACH_POP (list, node, &lists) {
        free(list);
    }
    hmap_destroy(&lists);
}

#define COMPARE(A, B) (((A) > (B)) - ((A) < (B)))

/* Returns 0 for peers. */
static int
compare_standing(const struct table_flow *a, const struct table_flow *b)
{
    int cmp = COMPARE(b->loaded->priority, a->loaded->priority);

    cmp = cmp ? cmp : COMPARE(a->is_clause, b->is_clause);
    return cmp ? cmp : COMPARE(a->conj_id, b->conj_id);
}

static int
compare_flows(const void *a_, const void *b_)
{
    const struct table_flow *a = a_, *b = b_;
    int cmp = compare_standing(a, b);

    cmp = cmp ? cmp : COMPARE(a->crowd, b->crowd);
    cmp = cmp ? cmp : COMPARE(a->actions, b->actions);
    return cmp ? cmp : COMPARE(a->loaded->line, b->loaded->line);
}

static void
sort_flows(struct table *table)
{
    struct table_flow *flows = table->flows;

    qsort(flows, table->n, sizeof *flows, compare_flows);
    for (size_t start = 0, end = 0; start < table->n; start = end) {
        while (end < table->n && flows[end].actions == flows[start].actions
               && !compare_standing(&flows[start], &flows[end])) {
            end++;
        }
        for (size_t i = start; end - start >= MIN_CROWD && i < end; i++) {
            flows[i].crowd = flows[i].actions;
        }
    }
    qsort(flows, table->n, sizeof *flows, compare_flows);

    for (size_t i = 1; i < table->n; i++) {
        bool same = flows[i].loaded->priority == flows[i - 1].loaded->priority;

        flows[i].n_higher = same ? flows[i - 1].n_higher : i;
    }
}

static void
get_match(const struct table *table, size_t id, struct match *match)
{
    minimatch_expand(&table->flows[id].loaded->match, match);
    match_add_implied(match);
}

static void
make_regions(struct table *table)
{
    bool is_all_ethernet = true;
    struct flow_wildcards used;
    struct match match;

    flow_wildcards_init_catchall(&used);
    for (size_t i = 0; i < table->n; i++) {
        get_match(table, i, &match);
        flow_wildcards_or(&used, &used, &match.wc);
        is_all_ethernet &= match.flow.packet_type == htonl(PT_ETH);
    }

    /* What is left of "tp_dst=22" is a match on every Ethernet frame.  That is
     * every packet, unless the table expects others. */
    if (is_all_ethernet) {
        used.masks.packet_type = 0;
    }
    ternary_space_init(&table->space, &used);

    size_t n_words = table->space.n_words;
    table->regions = xcalloc(table->n * n_words, sizeof *table->regions);
    table->takers = overlap_index_create(table->regions, n_words);
    for (size_t i = 0; i < table->n; i++) {
        get_match(table, i, &match);
        region_from_match(&table->space, &match, &table->regions[i * n_words]);
        if (!table->flows[i].is_clause) {
            overlap_index_insert(table->takers, i);
        }
    }
}

/* Initializes 'table' with 'n' > 0 'flows', which all have one table ID.  They
 * must outlast it, as must 'names' and 'layout'. */
void
table_init(struct table *table, const struct loaded_flow *flows[], size_t n,
           const struct names *names, const struct tun_table *layout)
{
    struct ds name = DS_EMPTY_INITIALIZER;

    ofputil_format_table(flows[0]->table, &names->tables, &name);
    *table = (struct table) {
        .name = ds_steal_cstr(&name),
        .names = names,
        .layout = layout,
        .flows = xcalloc(n, sizeof *table->flows),
        .n = n,
    };
    describe_flows(table, flows);
    sort_flows(table);
    make_regions(table);
}

void
table_destroy(struct table *table)
{
    overlap_index_destroy(table->takers);
    free(table->regions);
    free(table->flows);
    free(table->name);
}

/* Returns the ID that follows the last peer of flow 'start'.  Peers are alike
 * in 'is_clause', 'conj_id' and priority, so they may vie for a packet. */
size_t
table_end_of_peers(const struct table *table, size_t start)
{
    size_t end = start;

    while (end < table->n
           && !compare_standing(&table->flows[start], &table->flows[end])) {
        end++;
    }
    return end;
}

/* Returns the 'i'th of the numbers below 'n' in a mixed order.  An overlap
 * index does best if its first searches are a fair sample, and a file tends to
 * have one kind of flow after another. */
size_t
table_shuffle(size_t i, size_t n)
{
    /* Each step permutes the numbers up to 'mask'.  Repeating them until the
     * result is below 'n' permutes those. */
    int bits = log_2_ceil(n | 2);
    uint64_t mask = (UINT64_C(1) << bits) - 1;

    do {
        i = (i * UINT64_C(0x9e3779b1) + 1) & mask;
        i ^= i >> (bits + 1) / 2;
        i = (i * UINT64_C(0x85ebca6b)) & mask;
    } while (i >= n);
    return i;
}
