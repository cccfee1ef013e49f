/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_PARD_SELECTION_H
#define UTILITIES_PARD_SELECTION_H 1

/* The flows that a command is about. */

#include "openvswitch/compiler.h"
#include "openvswitch/match.h"
#include "openvswitch/meta-flow.h"
#include "openvswitch/ofp-flow.h"

#define SELECTION_USAGE "[--json] [--all | --aggregate=AGGREGATE] [MATCH]"

struct selection {
    const char *aggregate;      /* As it was named, or NULL for any. */
    struct match match;
    struct mf_bitmap fields;    /* A flow needs their prerequisites. */
    ofp_port_t out_port;        /* OFPP_ANY for any. */
    bool wants_json;
};

char *selection_parse(struct selection *, int n_words, char *const words[],
                      const struct ofputil_port_map *) OVS_WARN_UNUSED_RESULT;
bool selection_matches(const struct selection *,
                       const struct ofputil_flow_mod *entry);

#endif /* utilities/pard/selection.h */
