/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "tests/tree/generator.h"

#include "flow.h"
#include "openvswitch/meta-flow.h"
#include "random.h"
#include "util.h"

static const enum mf_field_id five_tuple_fields[] = {
    MFF_IPV4_SRC, MFF_IPV4_DST, MFF_IP_PROTO, MFF_TCP_SRC, MFF_TCP_DST,
};

/* Tunnel options need a table.  A lookup sets conj_id by itself. */
static bool
is_usable(const struct mf_field *field)
{
    return !mf_is_tun_metadata(field) && field->id != MFF_CONJ_ID;
}

/* Fields of one, two and four words, in any order. */
static void
choose_prefixes(struct generator *g, bool five_tuple)
{
    enum mf_field_id ids[] = {
        MFF_IPV4_DST, MFF_IPV4_SRC, MFF_TUN_SRC, MFF_TUN_ID,
        MFF_TUN_IPV6_SRC, MFF_TUN_IPV6_DST,
    };

    g->n_prefixes = five_tuple ? 2 : random_range(CLS_MAX_TRIES + 1);
    for (size_t i = 0; i < g->n_prefixes; i++) {
        size_t j = five_tuple ? i : i + random_range(ARRAY_SIZE(ids) - i);

        g->prefixes[i] = ids[j];
        ids[j] = ids[i];
    }
}

static enum mf_field_id
choose_field(const struct generator *g, size_t i, bool five_tuple)
{
    if (!five_tuple && i < g->n_prefixes && random_range(3)) {
        return g->prefixes[i];
    }
    return (five_tuple || !random_range(3) ? five_tuple_fields[i % 5]
            : random_range(MFF_N_IDS));
}

void
generator_init(struct generator *g, bool five_tuple)
{
    choose_prefixes(g, five_tuple);
    g->any_masks = !five_tuple && random_range(2);
    g->n_lengths = 1 + random_range(8);
    g->n_fields = (five_tuple ? ARRAY_SIZE(five_tuple_fields)
                   : 1 + random_range(GENERATOR_MAX_FIELDS));
    for (size_t i = 0; i < g->n_fields; i++) {
        do {
            g->fields[i] = choose_field(g, i, five_tuple);
        } while (!is_usable(mf_from_id(g->fields[i])));
    }
    random_bytes(g->seeds, sizeof g->seeds);
}

static void
random_value(const struct generator *g, size_t i, union mf_value *value)
{
    const struct mf_field *field = mf_from_id(g->fields[i]);

    *value = g->seeds[i][random_range(GENERATOR_N_SEEDS)];
    for (int n = field->id == MFF_IP_PROTO ? 0 : random_range(4); n; n--) {
        bitwise_toggle_bit(value, field->n_bytes, random_range(field->n_bits));
    }
    bitwise_zero(value, field->n_bytes, field->n_bits,
                 8 * field->n_bytes - field->n_bits);
}

static void
random_mask(const struct generator *g, const struct mf_field *field,
            union mf_value *mask)
{
    memset(mask, 0xff, sizeof *mask);
    if (field->maskable != MFM_FULLY) {
        return;
    } else if (g->any_masks && !random_range(4)) {
        random_bytes(mask, field->n_bytes);
    } else {
        bitwise_zero(mask, field->n_bytes, 0,
                     field->n_bits * random_range(g->n_lengths)
                     / g->n_lengths);
    }
}

void
generator_match(const struct generator *g, struct match *match)
{
    /* The classifier's prefix tries apply only to IPv4. */
    match_init_catchall(match);
    match_set_dl_type(match, htons(ETH_TYPE_IP));

    for (size_t i = 0; i < g->n_fields; i++) {
        const struct mf_field *field = mf_from_id(g->fields[i]);
        union mf_value value, mask;

        if (random_range(4)) {
            random_value(g, i, &value);
            random_mask(g, field, &mask);
            mf_set(field, &value, &mask, match, NULL);
        }
    }

    /* That is the prerequisite which a datapath insists on. */
    if ((match->wc.masks.tp_src || match->wc.masks.tp_dst)
        && !match->wc.masks.nw_proto) {
        match_set_nw_proto(match, IPPROTO_TCP);
    }
    match_zero_wildcarded_fields(match);
}

/* Makes a packet that satisfies 'near', or misses it by one bit. */
void
generator_packet(const struct generator *g, const struct match *near,
                 struct flow *flow)
{
    struct match other;

    generator_match(g, &other);
    random_bytes(flow, sizeof *flow);
    for (size_t i = 0; i < FLOW_U64S; i++) {
        uint64_t *word = flow_u64_lvalue(flow, i);

        *word = ((*word & ~flow_u64_value(&other.wc.masks, i))
                 | flow_u64_value(&other.flow, i));
        *word = ((*word & ~flow_u64_value(&near->wc.masks, i))
                 | flow_u64_value(&near->flow, i));
    }

    for (int tries = random_range(3) ? 0 : 1000; tries; tries--) {
        size_t i = random_range(FLOW_U64S);
        uint64_t bit = (flow_u64_value(&near->wc.masks, i)
                        & UINT64_C(1) << random_range(64));

        if (bit) {
            *flow_u64_lvalue(flow, i) ^= bit;
            break;
        }
    }
    flow->conj_id = 0;
}
