/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_SST_H
#define OFPROTO_BATCH_SST_H 1

/* Sequential storage table (SST).
 *
 * An SST holds the Flow-Mods that one connection has sent since its last
 * commit, decoded, in order, and back to back in one buffer.  One that fails
 * to decode keeps its place too, because its error must follow the errors
 * that earlier ones meet when they are applied.
 *
 * Appending may move the entries, so they are only handed out once the SST is
 * complete, by SST_FOR_EACH.
 *
 *
 * Thread-safety
 * =============
 *
 * Main thread only. */

#include "ofproto/ofproto-provider.h"
#include "openvswitch/ofp-flow.h"
#include "openvswitch/ofpbuf.h"

struct ofconn;

/* Followed in memory by its miniflow, minimask, actions and message. */
struct sst_entry {
    uint32_t size;              /* Bytes up to the next entry. */
    uint32_t flow_size;         /* Bytes in the miniflow. */
    enum ofperr error;          /* From decoding.  If set, 'fm' is empty. */
    struct ofputil_flow_mod fm;
};

struct sst {
    uint64_t number;            /* Counts the bridge's SSTs, from 0. */
    struct ofpbuf entries;      /* Contains "struct sst_entry"s. */
    size_t n;                   /* Number of entries. */
    size_t n_bytes;             /* Memory that the entries take. */
    uint64_t n_visits;          /* Rules that applying them may visit. */
};

void sst_init(struct sst *);
void sst_destroy(struct sst *);
void sst_clear(struct sst *);
void sst_append(struct sst *, struct ofconn *, const struct ofp_header *);

struct sst_entry *sst_next(struct sst *, struct sst_entry *);
#define SST_FOR_EACH(ENTRY, SST)                \
    for ((ENTRY) = sst_next(SST, NULL); ENTRY;  \
         (ENTRY) = sst_next(SST, ENTRY))

const struct ofp_header *sst_entry_request(const struct sst_entry *);

#endif /* ofproto-batch/intake/sst.h */
