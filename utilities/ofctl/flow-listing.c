/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/ofctl/flow-listing.h"

#include <stdio.h>

#include "openvswitch/ofp-msgs.h"
#include "openvswitch/ofp-print.h"
#include "openvswitch/ofpbuf.h"
#include "openvswitch/vconn.h"
#include "ovs-thread.h"
#include "util.h"

#define MAX_THREADS 4           /* More would only wait for the switch. */
#define REPLIES_BEFORE_THREADS 2

/* Each thread receives a reply, formats it, and prints it in its turn. */
struct listing {
    ovs_be32 xid;
    enum ofpraw reply_raw;
    int verbosity;

    struct ovs_mutex input_mutex;
    struct vconn *vconn;
    uint64_t n_received;
    bool done;
    int error;                  /* From receiving. */
    char *bad_reply;            /* The text of a reply of the wrong type. */

    struct ovs_mutex output_mutex;
    pthread_cond_t printed;
    uint64_t n_printed;
};

static char *
format_reply(const struct listing *l, const struct ofpbuf *reply)
{
    return ofp_to_string(reply->data, reply->size, NULL, NULL, l->verbosity);
}

/* Returns the next reply to print, or NULL if there is none. */
static struct ofpbuf *
receive_reply(struct listing *l)
    OVS_REQUIRES(l->input_mutex)
{
    while (!l->done) {
        struct ofpbuf *reply;

        l->error = vconn_recv_block(l->vconn, &reply);
        if (l->error) {
            l->done = true;
            break;
        }

        const struct ofp_header *oh = reply->data;
        if (oh->xid == l->xid) {
            enum ofpraw raw;
            bool known = !ofpraw_decode(&raw, oh);
            bool has_flows = known && raw == l->reply_raw;

            l->done = !has_flows || !ofpmp_more(oh);
            if (!has_flows
                && !(known && ofptype_from_ofpraw(raw) == OFPTYPE_ERROR)) {
                l->bad_reply = format_reply(l, reply);
            }
            return reply;
        }
        ofpbuf_delete(reply);
    }
    return NULL;
}

/* Prints one reply.  Returns true if more may follow. */
static bool
print_reply(struct listing *l)
{
    ovs_mutex_lock(&l->input_mutex);
    struct ofpbuf *reply = receive_reply(l);
    uint64_t turn = l->n_received++;
    bool more = !l->done;
    ovs_mutex_unlock(&l->input_mutex);

    if (reply) {
        char *text = format_reply(l, reply);

        ovs_mutex_lock(&l->output_mutex);
        while (l->n_printed != turn) {
            ovs_mutex_cond_wait(&l->printed, &l->output_mutex);
        }
        fputs(text, stdout);
        l->n_printed++;
        xpthread_cond_broadcast(&l->printed);
        ovs_mutex_unlock(&l->output_mutex);

        free(text);
        ofpbuf_delete(reply);
    }
    return more;
}

static void *
print_replies(void *listing)
{
    while (print_reply(listing)) {
        continue;
    }
    return NULL;
}

static void
print_on_threads(struct listing *l)
{
    int n_helpers = MIN(count_cpu_cores(), MAX_THREADS) - 1;
    pthread_t helpers[MAX_THREADS - 1];

    for (int i = 0; i < n_helpers; i++) {
        helpers[i] = ovs_thread_create("listing", print_replies, l);
    }
    print_replies(l);
    for (int i = 0; i < n_helpers; i++) {
        xpthread_join(helpers[i], NULL);
    }
}

/* Sends flow statistics 'request' on 'vconn', and takes ownership of it.
 * Prints the replies on stdout, as ofp_print() does with 'verbosity'.  If the
 * connection fails or a reply makes no sense, exits after printing what came
 * before. */
void
flow_listing_print(struct vconn *vconn, struct ofpbuf *request, int verbosity)
{
    const struct ofp_header *oh = request->data;
    struct listing l = {
        .xid = oh->xid,
        .verbosity = verbosity,
        .vconn = vconn,
    };
    enum ofpraw request_raw;

    ofpraw_decode_partial(&request_raw, oh, request->size);
    l.reply_raw = ofpraw_stats_request_to_reply(request_raw, oh->version);

    int error = vconn_send_block(vconn, request);
    if (error) {
        ovs_fatal(error, "failed to send packet to switch");
    }

    ovs_mutex_init(&l.input_mutex);
    ovs_mutex_init(&l.output_mutex);
    xpthread_cond_init(&l.printed, NULL);
    for (int n = 1; print_reply(&l); n++) {
        if (n == REPLIES_BEFORE_THREADS) {
            print_on_threads(&l);
            break;
        }
    }
    xpthread_cond_destroy(&l.printed);
    ovs_mutex_destroy(&l.output_mutex);
    ovs_mutex_destroy(&l.input_mutex);

    if (l.error) {
        ovs_fatal(l.error, "OpenFlow packet receive failed");
    } else if (l.bad_reply) {
        ovs_fatal(0, "received bad reply: %s", l.bad_reply);
    }
}
