/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_FLOW_DECODER_H
#define OFPROTO_BATCH_FLOW_DECODER_H 1

/* Decodes Flow-Mods as ofputil_decode_flow_mod() does, but faster.
 *
 * For each message, that function clears a "struct match" of over 3,000 bytes,
 * sets a few fields, scans it for them, and allocates a minimatch.  A decoder
 * instead keeps a blank match and knows which words each field occupies, so it
 * gathers and clears only those.  The library still sets and checks the
 * fields, and decodes the actions.
 *
 * A message whose header or match is unusual or wrong goes to
 * ofputil_decode_flow_mod().
 *
 *
 * Thread-safety
 * =============
 *
 * One thread at a time may use a decoder. */

#include "openvswitch/ofp-flow.h"

struct flow_decoder;

struct flow_decoder *flow_decoder_create(void);

enum ofperr flow_decoder_decode(struct flow_decoder *,
                                struct ofputil_flow_mod *,
                                const struct ofp_header *,
                                enum ofputil_protocol,
                                const struct tun_table *,
                                const struct vl_mff_map *,
                                ofp_port_t max_port, uint8_t max_table);
uint64_t flow_decoder_n_fallbacks(const struct flow_decoder *);

#endif /* ofproto-batch/lib/match/flow-decoder.h */
