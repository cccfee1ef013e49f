/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/cab/field-space.h"

#include "openvswitch/meta-flow.h"
#include "util.h"

/* Returns how many leading words of 'region' fix all that the policy uses. */
size_t
region_count_fixed_words(const struct field_space *space,
                         const struct ternary *region)
{
    size_t n = 0;

    while (n < space->words.n_words
           && !(ternary_space_get(&space->words, &space->used.masks, n)
                & ~region[n].mask)) {
        n++;
    }
    return n;
}

/* Makes 'region' the smallest that also holds 'other' and that has, in each
 * dimension, a prefix whose prerequisites it meets. */
void
region_widen(const struct field_space *space, struct ternary *region,
             const struct ternary *other)
{
    struct match kept = MATCH_CATCHALL_INITIALIZER;
    uint32_t common[N_WORDS];

    for (size_t i = 0; i < space->words.n_words; i++) {
        common[i] = (region[i].mask & other[i].mask
                     & ~(region[i].value ^ other[i].value));
        region[i] = (struct ternary) { 0, 0 };
    }

    /* A dimension comes after its prerequisites. */
    for (size_t i = 0; i < space->n_dimensions; i++) {
        const struct dimension *d = &space->dimensions[i];

        if (!mf_are_match_prereqs_ok(d->field, &kept)) {
            continue;
        }
        for (const struct slice *s = d->slices;
             s < &d->slices[d->n_slices] && !(s->bits & ~common[s->word]);
             s++) {
            region_fix(region, *s, other[s->word].value);
            ternary_space_set(&space->words, &kept.flow, s->word,
                              region[s->word].value);
            ternary_space_set(&space->words, &kept.wc.masks, s->word,
                              region[s->word].mask);
        }
    }
}

/* Returns true if 'mf' is only another name for fields that OpenFlow has. */
static bool
is_alias(const struct mf_field *mf)
{
    enum mf_field_id id = mf->id;

    return (id == MFF_IN_PORT_OXM || id == MFF_VLAN_TCI || id == MFF_DL_VLAN
            || id == MFF_DL_VLAN_PCP || id == MFF_IP_DSCP_SHIFTED
            || (id >= MFF_XREG0 && id < MFF_XREG0 + FLOW_N_XREGS)
            || (id >= MFF_XXREG0 && id < MFF_XXREG0 + FLOW_N_XXREGS));
}

/* Adds the slice for 'mask', or for the whole field if it is null, unless the
 * policy does not use it. */
static void
add_slice(const struct field_space *space, struct dimension *dimension,
          const union mf_value *mask)
{
    static const union mf_value zero;
    struct match match = MATCH_CATCHALL_INITIALIZER;

    mf_set(dimension->field, &zero, mask, &match, NULL);
    for (size_t i = 0; i < space->words.n_words; i++) {
        uint32_t bits = ternary_space_get(&space->words, &match.wc.masks, i);

        if (bits & ternary_space_get(&space->words, &space->used.masks, i)) {
            dimension->slices[dimension->n_slices++] = (struct slice) {
                i, bits
            };
            return;
        }
    }
}

static void
add_dimension(struct field_space *space, const struct mf_field *mf)
{
    struct dimension *dimension = &space->dimensions[space->n_dimensions];

    dimension->field = mf;
    dimension->is_maskable = mf->maskable == MFM_FULLY;
    dimension->n_slices = 0;
    if (dimension->is_maskable) {
        for (unsigned int i = 0; i < mf->n_bytes * 8; i++) {
            union mf_value mask = { .b = { 0 } };

            mask.b[i / 8] = 0x80 >> i % 8;
            add_slice(space, dimension, &mask);
        }
    } else {
        add_slice(space, dimension, NULL);
    }
    space->n_dimensions += dimension->n_slices > 0;
}

/* 'used' is the union of the rules' masks. */
void
field_space_init(struct field_space *space, const struct flow_wildcards *used)
{
    space->used = *used;
    space->n_dimensions = 0;
    ternary_space_init(&space->words, used);

    for (int id = 0; id < MFF_N_IDS; id++) {
        const struct mf_field *mf = mf_from_id(id);

        if (space->n_dimensions < MAX_DIMENSIONS && !is_alias(mf)
            && !mf_is_tun_metadata(mf)
            && (id == MFF_VLAN_VID || !mf_is_all_wild(mf, used))) {
            add_dimension(space, mf);
        }
    }
}

/* Returns the dimensions that 'rule' matches on.  Some share their bits, as
 * ip_src and arp_spa do, and then its prerequisites tell which is meant. */
uint64_t
field_space_dimensions_of(const struct field_space *space,
                          const struct match *rule)
{
    uint64_t dimensions = 0;

    for (size_t i = 0; i < space->n_dimensions; i++) {
        const struct dimension *d = &space->dimensions[i];

        if (mf_are_match_prereqs_ok(d->field, rule)) {
            for (size_t j = 0; j < d->n_slices; j++) {
                if (ternary_space_get(&space->words, &rule->wc.masks,
                                      d->slices[j].word)
                    & d->slices[j].bits) {
                    dimensions |= UINT64_C(1) << i;
                    break;
                }
            }
        }
    }
    return dimensions;
}

/* 'rule' overlaps 'region' and matches on 'dimension'.  If the region has to
 * fix another field before it may do the same, stores the first such field in
 * 'slice' and returns true. */
bool
field_space_find_prerequisite(const struct field_space *space,
                              const struct dimension *dimension,
                              const struct ternary *rule,
                              const struct ternary *region,
                              struct slice *slice)
{
    const struct mf_field *mf = dimension->field;

    if (mf->prereqs == MFP_NONE) {
        return false;
    }

    /* The check notes the fields that it reads, except for these. */
    struct flow_wildcards wc = { .masks = {
        .packet_type = OVS_BE32_MAX,
        .dl_type = (mf->prereqs == MFP_ETHERNET || mf->prereqs == MFP_VLAN_VID
                    ? 0 : OVS_BE16_MAX),
        .ct_state = mf->prereqs == MFP_CT_VALID ? UINT8_MAX : 0,
    } };
    struct flow flow = { .dl_type = 0 };

    for (size_t i = 0; i < space->words.n_words; i++) {
        ternary_space_set(&space->words, &flow, i, rule[i].value);
    }
    mf_are_prereqs_ok(mf, &flow, &wc);

    /* In struct flow, a field comes after its own prerequisites. */
    for (size_t i = 0; i < space->words.n_words; i++) {
        uint32_t bits = (ternary_space_get(&space->words, &wc.masks, i)
                         & rule[i].mask & ~region[i].mask);
        if (bits) {
            *slice = (struct slice) { i, bits };
            return true;
        }
    }
    return false;
}
