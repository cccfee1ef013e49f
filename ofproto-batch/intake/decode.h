/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_INTAKE_DECODE_H
#define OFPROTO_BATCH_INTAKE_DECODE_H 1

#include "openvswitch/ofp-errors.h"

struct ofconn;
struct ofp_header;
struct ofputil_flow_mod;

enum ofperr decode_flow_mod(struct ofconn *, const struct ofp_header *,
                            struct ofputil_flow_mod *);

#endif /* ofproto-batch/intake/decode.h */
