/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/netupdate/dial-in.h"

#include "hash.h"
#include "openvswitch/shash.h"
#include "openvswitch/vconn.h"
#include "socket-util.h"
#include "util.h"
#include "utilities/controller/switch-target.h"

/* Bounds the file descriptors that strangers can take. */
#define MAX_EXTRA_CALLS 64

struct listener {
    const char *name;
    uint32_t versions;
    struct pvconn *pvconn;      /* NULL until a caller is wanted. */
    struct hmap callers;        /* By datapath ID. */
    struct ovs_list calls;      /* Those whose connections we still own. */

    bool has_stranger;
    uint64_t last_stranger;
};

/* A switch that is expected. */
struct caller {
    struct hmap_node hmap_node;
    struct listener *listener;
    uint64_t datapath_id;
    struct switch_conn_settings settings;
    struct call *call;          /* NULL until it has called. */
};

/* A connection that was accepted. */
struct call {
    struct ovs_list list_node;
    struct switch_conn *conn;
    struct caller *caller;      /* NULL until the switch has said who it is. */
    bool is_taken;
};

struct dial_in {
    uint32_t versions;
    struct shash listeners;
};

/* Calls will be in one of the OpenFlow 'versions'. */
struct dial_in *
dial_in_create(uint32_t versions)
{
    struct dial_in *dial_in = xmalloc(sizeof *dial_in);

    dial_in->versions = versions;
    shash_init(&dial_in->listeners);
    return dial_in;
}

static void
hang_up(struct call *call)
{
    if (call->caller) {
        call->caller->call = NULL;
    }
    ovs_list_remove(&call->list_node);
    switch_conn_close(call->conn);
    free(call);
}

/* The connections that were taken must have been closed. */
void
dial_in_destroy(struct dial_in *dial_in)
{
    struct shash_node *node;

    SHASH_FOR_EACH (node, &dial_in->listeners) {
        struct listener *listener = node->data;
        struct caller *caller;
        struct call *call;

        LIST_FOR_EACH_SAFE (call, list_node, &listener->calls) {
            hang_up(call);
        }
        HMAP_FOR_EACH_SAFE (caller, hmap_node, &listener->callers) {
            free(caller->call);
            free(caller);
        }
        hmap_destroy(&listener->callers);
        pvconn_close(listener->pvconn);
    }
    shash_destroy_free_data(&dial_in->listeners);
    free(dial_in);
}

/* Returns NULL unless 'target' is that of a switch that dials in.  Otherwise,
 * returns a caller, which 'dial_in' owns, whose connection will report to the
 * callback in 'settings' once it has been taken. */
struct caller *
dial_in_expect(struct dial_in *dial_in, const char *target,
               const struct switch_conn_settings *settings)
{
    uint64_t datapath_id;
    char *name = switch_target_split_caller(target, &datapath_id);

    if (!name) {
        return NULL;
    }

    struct listener *listener = shash_find_data(&dial_in->listeners, name);
    if (!listener) {
        listener = xzalloc(sizeof *listener);
        listener->name = shash_add(&dial_in->listeners, name, listener)->name;
        listener->versions = dial_in->versions;
        hmap_init(&listener->callers);
        ovs_list_init(&listener->calls);
    }
    free(name);

    struct caller *caller = xzalloc(sizeof *caller);
    caller->listener = listener;
    caller->datapath_id = datapath_id;
    caller->settings = *settings;
    hmap_insert(&listener->callers, &caller->hmap_node,
                hash_uint64(datapath_id));
    return caller;
}

/* Starts to listen for 'caller', unless that has been done.  Returns NULL, or
 * a message for the caller to free. */
char * OVS_WARN_UNUSED_RESULT
caller_listen(struct caller *caller)
{
    struct listener *listener = caller->listener;
    int error = (listener->pvconn ? 0
                 : pvconn_open(listener->name, listener->versions,
                               DSCP_DEFAULT, &listener->pvconn));

    return (error ? xasprintf("%s: cannot listen: %s", listener->name,
                              ovs_strerror(error))
            : NULL);
}

/* Returns NULL if 'caller' has not called.  Otherwise, returns its connection,
 * which is up, for the caller to run and close.  This succeeds only once. */
struct switch_conn *
caller_take(struct caller *caller)
{
    struct call *call = caller->call;

    if (!call || call->is_taken) {
        return NULL;
    }
    call->is_taken = true;
    ovs_list_remove(&call->list_node);
    return call->conn;
}

/* Returns what to say of a 'caller' that has not called, for the caller to
 * free. */
char *
caller_explain_absence(const struct caller *caller)
{
    const struct listener *listener = caller->listener;

    return (listener->has_stranger
            ? xasprintf("it did not call, but unknown dpid=%016"PRIx64" did",
                        listener->last_stranger)
            : xstrdup("it did not call"));
}

static void
handle_event(struct switch_conn *conn, const struct switch_event *event,
             void *call_)
{
    const struct call *call = call_;

    if (call->is_taken) {
        call->caller->settings.callback(conn, event,
                                        call->caller->settings.aux);
    }
}

/* Gives 'call', which is up, to its caller, or else hangs up. */
static void
identify(struct listener *listener, struct call *call)
{
    uint64_t datapath_id = switch_conn_info(call->conn)->datapath_id;
    bool is_expected = false;
    struct caller *caller;

    HMAP_FOR_EACH_WITH_HASH (caller, hmap_node, hash_uint64(datapath_id),
                             &listener->callers) {
        if (caller->datapath_id == datapath_id) {
            if (!caller->call) {
                caller->call = call;
                call->caller = caller;
                return;
            }
            is_expected = true;
        }
    }
    if (!is_expected) {
        listener->has_stranger = true;
        listener->last_stranger = datapath_id;
    }
    hang_up(call);
}

static void
listener_run(struct listener *listener)
{
    size_t room = hmap_count(&listener->callers) + MAX_EXTRA_CALLS;
    struct vconn *vconn;
    struct call *call;

    for (size_t n = ovs_list_size(&listener->calls);
         !pvconn_accept(listener->pvconn, &vconn); n++) {
        if (n >= room) {
            vconn_close(vconn);
            break;
        }
        call = xzalloc(sizeof *call);
        call->conn = switch_conn_accept(vconn, &(struct switch_conn_settings) {
            .versions = listener->versions,
            .callback = handle_event,
            .aux = call,
        });
        ovs_list_push_back(&listener->calls, &call->list_node);
    }

    LIST_FOR_EACH_SAFE (call, list_node, &listener->calls) {
        switch_conn_run(call->conn);
        if (!switch_conn_is_alive(call->conn)) {
            hang_up(call);
        } else if (!call->caller && switch_conn_is_up(call->conn)) {
            identify(listener, call);
        }
    }
}

/* Answers calls, and keeps alive those that have not been taken. */
void
dial_in_run(struct dial_in *dial_in)
{
    struct shash_node *node;

    SHASH_FOR_EACH (node, &dial_in->listeners) {
        struct listener *listener = node->data;

        if (listener->pvconn) {
            listener_run(listener);
        }
    }
}

void
dial_in_wait(struct dial_in *dial_in)
{
    struct shash_node *node;

    SHASH_FOR_EACH (node, &dial_in->listeners) {
        struct listener *listener = node->data;
        struct call *call;

        if (listener->pvconn) {
            pvconn_wait(listener->pvconn);
        }
        LIST_FOR_EACH (call, list_node, &listener->calls) {
            switch_conn_wait(call->conn);
        }
    }
}
