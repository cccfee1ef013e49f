/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/cab/trace-fit.h"

#include "flow.h"
#include "openvswitch/meta-flow.h"
#include "svec.h"
#include "utilities/common/packet-trace.h"

/* Returns true if 'rule' matches on no more than the Ethertype and 'metadata',
 * which in a pipeline tells one network from another. */
static bool
is_broad(const struct policy *policy, uint32_t rule)
{
    struct flow_wildcards wc;

    minimask_expand(policy_flow_mod(policy, rule)->match.mask, &wc);
    wc.masks.packet_type = 0;
    wc.masks.dl_type = 0;
    wc.masks.metadata = 0;
    return policy_is_plain(policy, rule) && flow_wildcards_is_catchall(&wc);
}

/* The defaults are the broad rules that come after all the others.  'policy'
 * must outlast 'fit', which needs no destroying. */
void
trace_fit_init(struct trace_fit *fit, const struct policy *policy)
{
    memset(fit, 0, sizeof *fit);
    fit->policy = policy;
    fit->first_default = policy->n_rules;
    while (fit->first_default && is_broad(policy, fit->first_default - 1)) {
        fit->first_default--;
    }
}

/* Counts a packet for which 'winner', or NO_RULE, wins. */
void
trace_fit_add(struct trace_fit *fit, uint32_t winner)
{
    if (winner == NO_RULE) {
        fit->n_unmatched++;
    } else if (winner >= fit->first_default) {
        fit->n_default++;
    }
}

/* Adds to 'fields' those that a rule matches on and that 'trace', which has
 * been read, lacks.  Two are left out because their defaults are nearly always
 * right, and so is the input port if 'has_in_port'. */
void
trace_fit_list_missing(const struct trace_fit *fit,
                       const struct packet_trace_reader *trace,
                       bool has_in_port, struct svec *fields)
{
    const struct policy *policy = fit->policy;
    uint64_t dimensions = 0;

    for (size_t i = 0; i < policy->n_rules; i++) {
        dimensions |= policy->rules[i].dimensions;
    }
    for (; dimensions; dimensions &= dimensions - 1) {
        const struct mf_field *mf
            = policy->space.dimensions[raw_ctz(dimensions)].field;

        if (packet_trace_lacks(trace, mf) && mf->id != MFF_PACKET_TYPE
            && mf->id != MFF_IP_FRAG
            && !(mf->id == MFF_IN_PORT && has_in_port)) {
            svec_add(fields, mf->name);
        }
    }
}
