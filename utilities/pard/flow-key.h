/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_PARD_FLOW_KEY_H
#define UTILITIES_PARD_FLOW_KEY_H 1

/* The fields that tell one flow from another. */

#include <stdint.h>

#include "openvswitch/compiler.h"

struct flow;
struct match;

#define FLOW_KEY_DEFAULT "ip_src,ip_dst,ip_proto,tp_src,tp_dst"

struct flow_key {
    uint32_t fields;            /* A bit for each row of flow-key.c's table. */
};

char *flow_key_parse(struct flow_key *, const char *) OVS_WARN_UNUSED_RESULT;
void flow_key_narrow(const struct flow_key *, const struct flow *,
                     struct match *);

#endif /* utilities/pard/flow-key.h */
