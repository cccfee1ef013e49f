/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_DATAPATH_H
#define OFPROTO_BATCH_DATAPATH_H 1

/* What revalidating a single flow needs from upstream, in each release. */

#include "base-features.h"
#include "dpif-provider.h"

/* Calls revalidate_ukey(), for a flow that is not offloaded. */
#if BASE_HAS_FLOW_DEL_REASON
#define COMPAT_REVALIDATE_UKEY(...) \
    revalidate_ukey(__VA_ARGS__, &(enum flow_del_reason) { FDR_NONE })
#elif BASE_REVALIDATES_OFFLOADED
#define COMPAT_REVALIDATE_UKEY(...) revalidate_ukey(__VA_ARGS__, false)
#else
#define COMPAT_REVALIDATE_UKEY(...) revalidate_ukey(__VA_ARGS__)
#endif

/* Returns true if 'dpif' has the flow with the given 'key', 'ufid' (or NULL)
 * and 'pmd_id'.  If so, brings '*stats' up to date, unless hardware has had a
 * part in the counts.  Unlike dpif_flow_get(), this logs no missing flow. */
static inline bool
datapath_refresh_stats(struct dpif *dpif, const struct nlattr *key,
                       size_t key_len, const ovs_u128 *ufid,
                       unsigned int pmd_id, struct dpif_flow_stats *stats)
{
    uint64_t stub[DPIF_FLOW_BUFSIZE / 8];
    struct ofpbuf buffer = OFPBUF_STUB_INITIALIZER(stub);
    struct dpif_flow flow = { .key = key, .key_len = key_len };
    struct dpif_op op = {
        .type = DPIF_OP_FLOW_GET,
        .flow_get = { .key = key, .key_len = key_len, .ufid = ufid,
                      .pmd_id = pmd_id, .buffer = &buffer, .flow = &flow },
    };
    struct dpif_op *ops[] = { &op };

#if BASE_OPERATES_WITH_OFFLOAD
    dpif->dpif_class->operate(dpif, ops, 1, DPIF_OFFLOAD_AUTO);
#else
    dpif->dpif_class->operate(dpif, ops, 1);
#endif
    if (!op.error && !flow.attrs.offloaded
        && flow.stats.n_packets > stats->n_packets) {
        *stats = flow.stats;
    }
    ofpbuf_uninit(&buffer);
    return !op.error;
}

#endif /* ofproto-batch/base/datapath.h */
