/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/tcam/key.h"

#include "flow.h"
#include "openvswitch/dynamic-string.h"
#include "openvswitch/match.h"
#include "util.h"

struct key_field {
    const struct mf_field *mf;
    int bits;
    int used_bits;
};

/* Adds the fields of 'match' to 'key', which starts out as all zeros. */
void
key_add(struct key *key, const struct minimatch *match)
{
    ovs_be32 packet_type = key->used.masks.packet_type;

    flow_union_with_miniflow(&key->used.masks, &match->mask->masks);

    /* Most matches imply Ethernet, for which hardware spends no bit. */
    if (MINIFLOW_GET_BE32(match->flow, packet_type) == htonl(PT_ETH)) {
        key->used.masks.packet_type = packet_type;
    }
}

static int
count_bits(const struct mf_field *mf, const struct flow_wildcards *wc)
{
    union mf_value mask;
    int n = 0;

    mf_get_mask(mf, wc, &mask);
    for (size_t i = 0; i < mf->n_bytes; i++) {
        n += count_1bits(mask.b[i]);
    }
    return MIN(n, mf->n_bits);
}

static int
compare_widths(const void *a_, const void *b_)
{
    const struct key_field *a = a_, *b = b_;

    return a->bits != b->bits ? b->bits - a->bits : a->mf->id - b->mf->id;
}

/* Stores the fields, widest first, and returns how many there are. */
static size_t
get_fields(const struct key *key, struct key_field fields[MFF_N_IDS])
{
    struct match rest = { .wc = key->used };
    struct flow_wildcards all;
    size_t n = 0;

    memset(&all, 0xff, sizeof all);
    for (int id = 0; id < MFF_N_IDS; id++) {
        const struct mf_field *mf = mf_from_id(id);

        if (!mf_is_all_wild(mf, &rest.wc)) {
            fields[n++] = (struct key_field) {
                mf, count_bits(mf, &all), count_bits(mf, &rest.wc)
            };

            /* Other names for these bits, such as "udp_dst" for "tcp_dst" or
             * "xreg0" for "reg0", must not count again. */
            mf_set_wild(mf, &rest, NULL);
        }
    }
    qsort(fields, n, sizeof *fields, compare_widths);
    return n;
}

/* Returns the width of 'key'.  A field counts in full, however it is
 * masked. */
int
key_bits(const struct key *key)
{
    struct key_field fields[MFF_N_IDS];
    int bits = 0;

    for (size_t i = get_fields(key, fields); i-- > 0;) {
        bits += fields[i].bits;
    }
    return bits;
}

/* Prefers "tp_dst" to "tcp_dst", and so on, as dump-flows does. */
static const char *
field_name(const struct mf_field *mf)
{
    return (mf->extra_name && ovs_scan(mf->extra_name, "%*2[dlnwtp]_")
            ? mf->extra_name : mf->name);
}

/* Appends the widest 'max_fields' of 'key' to 's', with their widths. */
void
key_format(const struct key *key, size_t max_fields, struct ds *s)
{
    struct key_field fields[MFF_N_IDS];
    size_t n = get_fields(key, fields);

    for (size_t i = 0; i < MIN(n, max_fields); i++) {
        const struct key_field *f = &fields[i];

        ds_put_format(s, "%s%s %d", i ? ", " : "", field_name(f->mf), f->bits);
        if (f->used_bits < f->bits) {
            ds_put_format(s, " (%d used)", f->used_bits);
        }
    }
    if (n > max_fields) {
        ds_put_format(s, ", and %"PRIuSIZE" more", n - max_fields);
    }
}
