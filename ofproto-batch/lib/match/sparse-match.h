/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_SPARSE_MATCH_H
#define OFPROTO_BATCH_SPARSE_MATCH_H 1

/* A "struct match" that knows which of its words have been set, so that making
 * a minimatch of it, or clearing it, takes time only for those. */

#include "flow.h"
#include "openvswitch/match.h"
#include "openvswitch/ofp-protocol.h"

struct mf_field;
struct ofp10_match;
union mf_value;

struct sparse_match {
    struct match match;
    struct flowmap words;       /* The others are zeros. */
};

/* Room for any miniflow or minimask. */
struct miniflow_buffer {
    uint64_t u64s[sizeof(struct miniflow) / sizeof(uint64_t) + FLOW_U64S];
};

void sparse_match_init(struct sparse_match *);
void sparse_match_clear(struct sparse_match *);
struct match *sparse_match_open(struct sparse_match *);

enum ofputil_protocol sparse_match_set(struct sparse_match *,
                                       const struct mf_field *,
                                       const union mf_value *value,
                                       const union mf_value *mask);
bool sparse_match_add_oxm(struct sparse_match *, const void *, size_t);
bool sparse_match_add_of10(struct sparse_match *, const struct ofp10_match *);

void sparse_match_gather(const struct sparse_match *, struct minimatch *,
                         struct miniflow_buffer *values,
                         struct miniflow_buffer *masks);

#endif /* ofproto-batch/lib/match/sparse-match.h */
