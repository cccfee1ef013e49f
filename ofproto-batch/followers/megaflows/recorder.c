/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/followers/megaflows/recorder.h"

#include "ofproto-batch/base/subtable.h"
#include "ofproto-batch/followers/table-tcam.h"
#include "ofproto-batch/lib/hash-mix.h"
#include "util.h"

/* Once it has this many keys, one stands for any more of a bridge's ports. */
#define MAX_PORT_KEYS 16

#define FIRST_OPTION_WORD FLOW_WORD_OF(tunnel.metadata)
#define END_OF_OPTION_WORDS FLOW_WORD_OF(metadata)

DEFINE_EXTERN_PER_THREAD_DATA(current_recorder, NULL);

/* Initializes 'r', which depends on every change until it is started, and
 * returns it. */
struct recorder *
recorder_init(struct recorder *r)
{
    r->recheck = NULL;
    r->digest = (struct digest) { .path = 0 };
    r->incomplete = true;
    return r;
}

/* Has 'r', if nonnull, record this thread's translation of 'flow'. */
void
recorder_start(struct recorder *r, const struct flow *flow)
{
    if (r) {
        r->digest.path = ofp_to_u16(flow->in_port.ofp_port);
        r->incomplete = false;
        r->first = r->last = *flow;
        r->n_keys = r->n_steps = 0;
        r->outer = *current_recorder_get();
        *current_recorder_get() = r;
    }
}

/* Ends what recorder_start() began. */
void
recorder_stop(struct recorder *r)
{
    if (r) {
        *current_recorder_get() = r->outer;
    }
}

/* Lookups. */

static inline void
add_step(struct recorder *r, enum step_type type, uint32_t arg, uint64_t value)
{
    if (OVS_LIKELY(r->n_steps < RECORDER_MAX_STEPS)) {
        r->steps[r->n_steps] = step_make(type, arg);
        r->values[r->n_steps++] = value;
    } else {
        r->incomplete = true;
    }
}

/* Adds a step for each word from 'start' up to 'end' that has changed. */
static inline void
add_changed_words(struct recorder *r, const struct flow *flow, size_t start,
                  size_t end)
{
    const uint64_t *now = (const uint64_t *) flow;
    uint64_t *last = (uint64_t *) &r->last;

    if (!memcmp(&now[start], &last[start], (end - start) * sizeof *now)) {
        return;
    }
    for (size_t i = start; i < end; i++) {
        if (now[i] != last[i]) {
            r->digest.path = hash_mix64(hash_mix64(r->digest.path, i),
                                        now[i] ^ last[i]);
            add_step(r, STEP_SET, i, now[i]);
            last[i] = now[i];
        }
    }
}

static uint16_t
get_floor(const struct rule *winner)
{
    const struct cls_match *match = winner ? get_cls_match(&winner->cr) : NULL;

    /* With a conjunction ID, clauses of any priority have a say. */
    return (!match || cls_match_may_have_conj_id(match) ? 0
            : MIN(winner->cr.priority, UINT16_MAX));
}

/* Call after looking up 'flow' in 'table'.  'winner' is null for a miss. */
void
record_lookup(const struct oftable *table, const struct flow *flow,
              const struct rule *winner)
{
    struct recorder *r = *current_recorder_get();
    if (!r) {
        return;
    }

    /* Tunnel options are a third of a flow, and mostly absent. */
    if (flow->tunnel.metadata.present.map
        | r->last.tunnel.metadata.present.map) {
        add_changed_words(r, flow, 0, END_OF_OPTION_WORDS);
    } else {
        add_changed_words(r, flow, 0, FIRST_OPTION_WORD);
    }
    add_changed_words(r, flow, END_OF_OPTION_WORDS, FLOW_U64S);

    uint32_t name = table_name(table);
    uint16_t floor = get_floor(winner);
    add_step(r, STEP_LOOKUP, name, floor);
    r->digest.floors = hash_mix64(r->digest.floors, floor);
    r->digest.path = hash_mix64(r->digest.path, step_make(STEP_LOOKUP, name));
    r->digest.winners = hash_mix64(r->digest.winners, (uintptr_t) winner);
    if (table_tcam_get(table) || lookup_tree_serves(table->cls.tree)) {
        r->digest.wide_tables |= table_bit(name);
    }
}

/* Keys. */

static void
add_key(enum key_type type, const struct ofproto *ofproto, uint32_t id)
{
    struct recorder *r = *current_recorder_get();
    if (!r) {
        return;
    }

    uint64_t key = key_make(ofproto, id);
    for (size_t i = 0; i < r->n_keys; i++) {
        if (r->keys[i] == key && r->key_types[i] == type) {
            return;
        }
    }

    if (type == KEY_PORT && r->n_keys >= MAX_PORT_KEYS) {
        record_all_ports(ofproto);
    } else if (r->n_keys < RECORDER_MAX_KEYS) {
        r->digest.path = hash_mix64(
            hash_mix64(r->digest.path, step_make(STEP_KEY, type)), key);
        r->key_types[r->n_keys] = type;
        r->keys[r->n_keys++] = key;
    } else {
        r->incomplete = true;
    }
}

/* Call after a miss that may go to a controller.  By default, that depends on
 * the controllers that are connected, and with a 'policy', on 'in_port'. */
void
record_miss(const struct ofproto *ofproto, enum ofputil_table_miss policy,
            ofp_port_t in_port, bool to_controller)
{
    if (policy == OFPUTIL_TABLE_MISS_DEFAULT) {
        add_key(KEY_MISS, ofproto, to_controller);
    } else {
        record_port(ofproto, in_port);
    }
}

/* Call after looking for group 'id'.  'group' is null if there is none. */
void
record_group(const struct ofproto *ofproto, uint32_t id,
             const struct ofgroup *group)
{
    struct recorder *r = *current_recorder_get();

    if (r) {
        r->digest.winners = hash_mix64(r->digest.winners, (uintptr_t) group);
        add_key(KEY_GROUP, ofproto, id);
    }
}

/* Call when looking for 'port', which need not exist. */
void
record_port(const struct ofproto *ofproto, ofp_port_t port)
{
    add_key(KEY_PORT, ofproto, ofp_to_u16(port));
}

/* Call when going through all the ports of 'ofproto'. */
void
record_all_ports(const struct ofproto *ofproto)
{
    add_key(KEY_ALL_PORTS, ofproto, 0);
}

/* Call when looking for a port by its 'name', on any bridge. */
void
record_netdev(const char *name)
{
    add_key(KEY_NETDEV, NULL, netdev_key_id(name));
}

/* Call for a "learn" action that adds 'fm', with the given 'limit'.
 *
 * A megaflow holds a reference to the flow that it learns, which would delay
 * that flow's flow-removed message. */
void
record_learn(const struct ofproto *ofproto, const struct ofputil_flow_mod *fm,
             unsigned int limit)
{
    if (limit) {
        record_anything();
    } else {
        add_key(KEY_LEARNED_FLOW, ofproto,
                learned_flow_key_id(fm->table_id, &fm->match, fm->priority));
    }
}

/* Makes the translation depend on every change. */
void
record_anything(void)
{
    struct recorder *r = *current_recorder_get();

    if (r) {
        r->incomplete = true;
    }
}

/* The result. */

struct builder {
    size_t n_steps, n_cells;
    uint32_t steps[FLOW_U64S + RECORDER_MAX_STEPS + RECORDER_MAX_KEYS];
    uint64_t cells[2 * FLOW_U64S + RECORDER_MAX_STEPS + RECORDER_MAX_KEYS];
};

static inline void
put_step(struct builder *b, uint32_t step, uint64_t cell)
{
    b->steps[b->n_steps++] = step;
    b->cells[b->n_cells++] = cell;
}

/* Returns the bits of 'word', which is not a register, that 'wc' makes known.
 * A mask has tunnel options in the datapath's format, and a lookup tries one
 * conjunction ID after another. */
static inline uint64_t
known_bits(const struct flow_wildcards *wc, size_t word)
{
    return ((word >= FIRST_OPTION_WORD && word < END_OF_OPTION_WORDS)
            || word == FLOW_WORD_OF(conj_id)
            ? 0 : flow_u64_value(&wc->masks, word));
}

static inline void
put_known_words(struct builder *b, const struct recorder *r,
                const struct flow_wildcards *wc, size_t start, size_t end)
{
    for (size_t i = start; i < end; i++) {
        if (flow_u64_value(&wc->masks, i) && known_bits(wc, i)) {
            put_step(b, step_make(STEP_KNOWN, i), known_bits(wc, i));
            b->cells[b->n_cells++] = (flow_u64_value(&r->first, i)
                                      & known_bits(wc, i));
        }
    }
}

static void
put_trace(struct builder *b, const struct recorder *r,
          const struct flow_wildcards *wc)
{
    size_t n_lookups = 0, floors = 0;

    put_known_words(b, r, wc, 0, FIRST_OPTION_WORD);
    put_known_words(b, r, wc, FLOW_WORD_OF(skb_priority), FLOW_U64S);

    for (size_t i = 0; i < r->n_steps; i++) {
        uint32_t step = r->steps[i];

        if (step_get_type(step) == STEP_SET) {
            size_t word = step_get_arg(step);
            uint64_t known = (word_is_register(word) ? UINT64_MAX
                              : known_bits(wc, word));
            if (known) {
                put_step(b, step, r->values[i] & known);
            }
        } else {
            size_t lane = n_lookups++ % FLOORS_PER_CELL;

            if (!lane) {
                floors = b->n_cells++;
                b->cells[floors] = 0;
            }
            b->cells[floors] |= r->values[i] << (lane * FLOOR_BITS);
            b->steps[b->n_steps++] = step;
        }
    }

    for (size_t i = 0; i < r->n_keys; i++) {
        put_step(b, step_make(STEP_KEY, r->key_types[i]), r->keys[i]);
    }
}

/* Returns what 'r' recorded, for a megaflow with mask 'wc' (null if it is not
 * known).  The caller must free() it. */
struct dependencies *
recorder_get_dependencies(const struct recorder *r,
                          const struct flow_wildcards *wc)
{
    struct builder b;

    b.n_steps = b.n_cells = 0;
    if (wc && !r->incomplete) {
        put_trace(&b, r, wc);
    } else {
        put_step(&b, step_make(STEP_KEY, KEY_ANYTHING), key_make(NULL, 0));
    }

    size_t cell_bytes = b.n_cells * sizeof *b.cells;
    size_t step_bytes = b.n_steps * sizeof *b.steps;
    struct dependencies *deps = xmalloc(sizeof *deps + cell_bytes
                                        + step_bytes);
    deps->n_steps = b.n_steps;
    deps->n_cells = b.n_cells;
    memcpy(deps->cells, b.cells, cell_bytes);
    memcpy(&deps->cells[b.n_cells], b.steps, step_bytes);
    return deps;
}
