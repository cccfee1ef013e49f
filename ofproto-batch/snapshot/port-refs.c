/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/snapshot/port-refs.h"

#include "flow.h"
#include "openvswitch/match.h"
#include "openvswitch/ofp-actions.h"
#include "openvswitch/ofp-group.h"
#include "util.h"

static void
visit(ofp_port_t *port, port_ref_func *func, void *aux)
{
    ofp_port_t new = func(*port, aux);

    if (new != *port) {
        *port = new;
    }
}

/* Visits the 'n_bytes' at 'value', if they are all of a 'field' for a port. */
static void
visit_value(const struct mf_field *field, const void *value, size_t n_bytes,
            port_ref_func *func, void *aux)
{
    if ((field->string != MFS_OFP_PORT && field->string != MFS_OFP_PORT_OXM)
        || n_bytes != field->n_bytes
        || !is_all_zeros(value, n_bytes - sizeof(ovs_be16))) {
        return;
    }

    uint8_t *low = CONST_CAST(uint8_t *, (const uint8_t *) value) + n_bytes
                   - sizeof(ovs_be16);
    uint16_t old = low[0] << 8 | low[1];
    uint16_t new = ofp_to_u16(func(u16_to_ofp(old), aux));

    if (new != old) {
        low[0] = new >> 8;
        low[1] = new & 0xff;
    }
}

static void
visit_learn(const struct ofpact_learn *learn, port_ref_func *func, void *aux)
{
    const struct ofpact_learn_spec *spec;

    OFPACT_LEARN_SPEC_FOR_EACH (spec, learn) {
        if (spec->src_type == NX_LEARN_SRC_IMMEDIATE
            && spec->dst_type != NX_LEARN_DST_OUTPUT) {
            visit_value(spec->dst.field, ofpact_learn_spec_imm(spec),
                        spec->n_bits / 8, func, aux);
        }
    }
}

static void
visit_action(const struct ofpact *a, port_ref_func *func, void *aux)
{
    if (a->type == OFPACT_OUTPUT) {
        visit(&ofpact_get_OUTPUT(a)->port, func, aux);
    } else if (a->type == OFPACT_OUTPUT_TRUNC) {
        visit(&ofpact_get_OUTPUT_TRUNC(a)->port, func, aux);
    } else if (a->type == OFPACT_ENQUEUE) {
        visit(&ofpact_get_ENQUEUE(a)->port, func, aux);
    } else if (a->type == OFPACT_RESUBMIT) {
        visit(&ofpact_get_RESUBMIT(a)->in_port, func, aux);
    } else if (a->type == OFPACT_SAMPLE) {
        visit(&ofpact_get_SAMPLE(a)->sampling_port, func, aux);
    } else if (a->type == OFPACT_LEARN) {
        visit_learn(ofpact_get_LEARN(a), func, aux);
    } else if (a->type == OFPACT_BUNDLE) {
        struct ofpact_bundle *bundle = ofpact_get_BUNDLE(a);

        for (size_t i = 0; i < bundle->n_members; i++) {
            visit(&bundle->members[i], func, aux);
        }
    } else if (a->type == OFPACT_SET_FIELD) {
        const struct ofpact_set_field *sf = ofpact_get_SET_FIELD(a);

        if (is_all_ones(ofpact_set_field_mask(sf), sf->field->n_bytes)) {
            visit_value(sf->field, sf->value, sf->field->n_bytes, func, aux);
        }
    }
}

/* Calls 'func' on each port in 'match'. */
void
port_refs_visit_match(struct match *match, port_ref_func *func, void *aux)
{
    if (match->wc.masks.in_port.ofp_port) {
        visit(&match->flow.in_port.ofp_port, func, aux);
    }
    if (match->wc.masks.actset_output) {
        visit(&match->flow.actset_output, func, aux);
    }
}

/* Calls 'func' on each port in 'ofpacts', nested ones included. */
void
port_refs_visit_actions(const struct ofpact *ofpacts, size_t ofpacts_len,
                        port_ref_func *func, void *aux)
{
    const struct ofpact *a;

    OFPACT_FOR_EACH_FLATTENED (a, ofpacts, ofpacts_len) {
        visit_action(a, func, aux);
    }
}

/* Calls 'func' on each port in a list of "struct ofputil_bucket"s. */
void
port_refs_visit_buckets(const struct ovs_list *buckets, port_ref_func *func,
                        void *aux)
{
    struct ofputil_bucket *bucket;

    LIST_FOR_EACH (bucket, list_node, buckets) {
        visit(&bucket->watch_port, func, aux);
        port_refs_visit_actions(bucket->ofpacts, bucket->ofpacts_len, func,
                                aux);
    }
}

/* Makes '*r' turn port 'from' into 'to'.  '*r' is null as long as it changes
 * nothing, and otherwise for the caller to free. */
void
renumbering_add(struct renumbering **r, ofp_port_t from, ofp_port_t to)
{
    if (from == to) {
        return;
    }
    if (!*r) {
        *r = xmalloc(sizeof **r);
        for (size_t i = 0; i < ARRAY_SIZE((*r)->to); i++) {
            (*r)->to[i] = u16_to_ofp(i);
        }
    }
    (*r)->to[ofp_to_u16(from)] = to;
}

/* A port_ref_func for a "struct renumbering". */
ofp_port_t
renumbering_apply(ofp_port_t port, void *renumbering)
{
    const struct renumbering *r = renumbering;

    return r->to[ofp_to_u16(port)];
}
