/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/controller/flow-mod.h"

#include "openvswitch/dynamic-string.h"
#include "openvswitch/ofp-actions.h"
#include "util.h"
#include "utilities/common/same-actions.h"

/* Initializes 'fm' to add an entry with no actions, flags or timeouts. */
void
flow_mod_init(struct ofputil_flow_mod *fm, uint8_t table_id, int priority,
              const struct match *match, ovs_be64 cookie)
{
    *fm = (struct ofputil_flow_mod) {
        .priority = priority,
        .new_cookie = cookie,
        .table_id = table_id,
        .command = OFPFC_ADD,
        .buffer_id = UINT32_MAX,
        .out_port = OFPP_ANY,
        .out_group = OFPG_ANY,
    };
    minimatch_init(&fm->match, match);
}

void
flow_mod_clone(struct ofputil_flow_mod *dst,
               const struct ofputil_flow_mod *src)
{
    *dst = *src;
    minimatch_clone(&dst->match, &src->match);
    dst->ofpacts = NULL;
    flow_mod_set_actions(dst, src->ofpacts, src->ofpacts_len);
}

void
flow_mod_destroy(struct ofputil_flow_mod *fm)
{
    minimatch_destroy(&fm->match);
    free(fm->ofpacts);
}

/* Gives 'fm' a copy of 'ofpacts'. */
void
flow_mod_set_actions(struct ofputil_flow_mod *fm, const struct ofpact *ofpacts,
                     size_t ofpacts_len)
{
    struct ofpact *copy = ofpacts_len ? xmemdup(ofpacts, ofpacts_len) : NULL;

    free(fm->ofpacts);
    fm->ofpacts = copy;
    fm->ofpacts_len = ofpacts_len;
}

/* Returns true if adding 'wanted' in 'version' would not change 'listed', an
 * entry with the same key that a switch has. */
bool
flow_mod_is_listed_as(const struct ofputil_flow_mod *wanted,
                      const struct ofputil_flow_mod *listed,
                      enum ofp_version version)
{
    return (wanted->new_cookie == listed->new_cookie
            && wanted->idle_timeout == listed->idle_timeout
            && wanted->hard_timeout == listed->hard_timeout
            && !((wanted->flags ^ listed->flags) & OFPUTIL_FF_SEND_FLOW_REM)
            && (same_actions(wanted, listed, version)
                || same_actions_once_sent(wanted, listed, version)));
}

/* Appends the priority and the match. */
void
flow_mod_format_match(const struct ofputil_flow_mod *fm, struct ds *s)
{
    ds_put_format(s, "priority=%d,", fm->priority);
    minimatch_format(&fm->match, NULL, NULL, s, OFP_DEFAULT_PRIORITY);
    ds_chomp(s, ',');
}

void
flow_mod_format_actions(const struct ofputil_flow_mod *fm, struct ds *s)
{
    ofpacts_format(fm->ofpacts, fm->ofpacts_len,
                   &(struct ofpact_format_params) { .s = s });
}
