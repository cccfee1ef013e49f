/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/netupdate/entries.h"

#include "flow.h"
#include "openvswitch/ofp-actions.h"
#include "packets.h"
#include "utilities/controller/flow-mod.h"
#include "utilities/controller/options.h"
#include "utilities/netupdate/path.h"
#include "utilities/netupdate/tags.h"

/* A label goes inside the host's VLAN header, which must not pass for a tag,
 * and a tagged packet must not pass for the start of another path. */
#define VLAN_PRIORITY (MAX_INGRESS_PRIORITY + 1)
#define LABEL_PRIORITY (MAX_INGRESS_PRIORITY + 2)

static void
put_push(struct ofpbuf *actions, uint32_t tag)
{
    if (tag_is_label(tag)) {
        ovs_be32 label = htonl(tag);

        ofpact_put_PUSH_MPLS(actions)->ethertype = htons(ETH_TYPE_MPLS);
        ofpact_put_set_field(actions, mf_from_id(MFF_MPLS_LABEL), &label,
                             NULL);
    } else {
        ovs_be16 vid = htons(tag | OFPVID12_PRESENT);

        ofpact_put_PUSH_VLAN(actions)->ethertype = htons(ETH_TYPE_VLAN);
        ofpact_put_set_field(actions, mf_from_id(MFF_VLAN_VID), &vid,
                             NULL)->flow_has_vlan = true;
    }
}

static void
put_pop(struct ofpbuf *actions, const struct path *path)
{
    if (tag_is_label(path->tag)) {
        ofpact_put_POP_MPLS(actions)->ethertype
            = MINIFLOW_GET_BE16(path->match.flow, dl_type);
    } else {
        ofpact_put_STRIP_VLAN(actions);
    }
}

/* Initializes 'match', but for its input port, and returns the priority. */
static int
init_match(struct match *match, const struct path *path, size_t hop)
{
    if (!hop) {
        minimatch_expand(&path->match, match);
        return path->priority;
    }

    match_init_catchall(match);
    match_set_default_packet_type(match);
    if (tag_is_label(path->tag)) {
        match_set_dl_type(match, htons(ETH_TYPE_MPLS));
        match_set_mpls_label(match, 0, htonl(path->tag));
        return LABEL_PRIORITY;
    }
    match_set_dl_vlan(match, htons(path->tag), 0);
    return VLAN_PRIORITY;
}

/* Initializes 'fm' to add the entry for 'path->hops[index]'.  The caller must
 * call flow_mod_destroy(). */
void
entry_init(struct ofputil_flow_mod *fm, const struct path *path, size_t index,
           const struct controller_options *options)
{
    const struct hop *hop = &path->hops[index];
    struct match match;

    int priority = init_match(&match, path, index);
    match_set_in_port(&match, hop->in);
    flow_mod_init(fm, options->table_id, priority, &match,
                  cookie_make(options, path->serial));

    uint64_t stub[128 / 8];
    struct ofpbuf actions = OFPBUF_STUB_INITIALIZER(stub);
    if (path->tag && !index) {
        put_push(&actions, path->tag);
    } else if (path->tag && index == path->n_hops - 1) {
        put_pop(&actions, path);
    }
    ofpact_put_OUTPUT(&actions)->port = (hop->out == hop->in ? OFPP_IN_PORT
                                         : hop->out);
    flow_mod_set_actions(fm, actions.data, actions.size);
    ofpbuf_uninit(&actions);
}
