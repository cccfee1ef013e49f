/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/intake/sender.h"

#include "ofproto-batch/intake/flow-batch-private.h"
#include "ofproto-batch/intake/sst.h"
#include "ofproto/connmgr.h"
#include "openvswitch/dynamic-string.h"
#include "openvswitch/json.h"
#include "openvswitch/rconn.h"
#include "timeval.h"

/* Lists 'ofconn', whose pending Flow-Mods are in 'sst', in 'batch'. */
void
sender_init(struct sender *sender, struct flow_batch *batch,
            struct ofconn *ofconn, const struct sst *sst)
{
    *sender = (struct sender) {
        .number = ++batch->n_senders_ever,
        .connected = time_msec(),
        .ofconn = ofconn,
        .sst = sst,
    };
    ovs_list_push_back(&batch->senders, &sender->node);
}

/* Leaves the counts of 'sender' among those of closed connections. */
void
sender_destroy(struct sender *sender, struct flow_batch *batch)
{
    sender_counts_add(&batch->stats.closed, &sender->counts);
    ovs_list_remove(&sender->node);
}

/* Appends a line to 's' for each connection of 'batch', and one for all that
 * have closed. */
void
senders_format(const struct flow_batch *batch, struct ds *s)
{
    const struct sender *sender;

    LIST_FOR_EACH (sender, node, &batch->senders) {
        ds_put_format(s, "connection %"PRIu64": peer=", sender->number);
        json_string_escape(rconn_get_name(ofconn_get_rconn(sender->ofconn)),
                           s);
        ds_put_format(s, " seconds=%lld ",
                      (time_msec() - sender->connected) / 1000);
        sender_counts_format(&sender->counts, sender->sst->n, s);
    }
    ds_put_cstr(s, "closed: ");
    sender_counts_format(&batch->stats.closed, 0, s);
}
