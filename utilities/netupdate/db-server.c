/* SPDX-License-Identifier: Apache-2.0 */

/* A database on an ovsdb-server, or on the leader of a cluster. */

#include <config.h>
#include "utilities/netupdate/db-provider.h"

#include "jsonrpc.h"
#include "latch.h"
#include "ofproto-batch/base/compat.h"
#include "openvswitch/json.h"
#include "openvswitch/poll-loop.h"
#include "ovs-thread.h"
#include "ovsdb-cs.h"
#include "ovsdb-session.h"
#include "reconnect.h"
#include "svec.h"
#include "timeval.h"
#include "util.h"

#define LOCK_NAME "ovs_netupdate"

/* A server may probe an idle connection as often as once a second. */
#define KEEPALIVE_MSEC 250

struct db_server {
    struct json *txn;

    /* A server drops a client that leaves its probes unanswered.  So a thread
     * answers them while the program computes, or waits for its output to be
     * read.  Once it has started, the members after 'mutex' need that. */
    pthread_t keepalive;
    struct latch exit_latch;
    struct ovs_mutex mutex;

    struct ovsdb_cs *cs;
    bool has_reconnected;       /* Since it was ready. */
    bool is_ready;              /* From here on, reconnecting is an error. */
    struct jsonrpc_msg *reply;
};

/* The rows are read once the lock is ours, so nothing is monitored. */
static struct json *
compose_monitor_requests(const struct json *schema, void *db_)
{
    struct db *db = db_;
    const struct db_server *server = db->aux;

    if (!server->is_ready) {
        db_accept_schema(db, schema);
    }
    return json_object_create();
}

static void
receive(struct db_server *server)
{
    struct ovsdb_cs_event *event;
    struct ovs_list events;

    ovsdb_cs_run(server->cs, &events);
    LIST_FOR_EACH_POP (event, list_node, &events) {
        if (event->type == OVSDB_CS_EVENT_TYPE_TXN_REPLY) {
            server->reply = event->txn_reply;
            event->txn_reply = NULL;
        } else if (event->type == OVSDB_CS_EVENT_TYPE_RECONNECT) {
            server->has_reconnected = server->is_ready;
        }
        ovsdb_cs_event_destroy(event);
    }
}

static void
receive_and_check_lock(struct db *db)
{
    struct db_server *server = db->aux;

    receive(server);
    if (server->is_ready && db->access != DB_PEEK
        && (server->has_reconnected || !ovsdb_cs_is_connected(server->cs)
            || !ovsdb_cs_may_send_transaction(server->cs))) {
        ovs_fatal(0, "%s: lost the database's lock; the next run will tidy "
                  "up", db->name);
    }
}

static void *
keep_alive(void *server_)
{
    struct db_server *server = server_;

    while (!latch_is_set(&server->exit_latch)) {
        ovs_mutex_lock(&server->mutex);
        receive(server);
        ovs_mutex_unlock(&server->mutex);

        latch_wait(&server->exit_latch);
        poll_timer_wait(KEEPALIVE_MSEC);
        poll_block();
    }
    return NULL;
}

static void
db_server_run(struct db *db)
{
    struct db_server *server = db->aux;

    ovs_mutex_lock(&server->mutex);
    receive_and_check_lock(db);
    ovs_mutex_unlock(&server->mutex);
}

/* The thread may take the news first, so the socket is no use to wait on. */
static void
db_server_wait(struct db *db OVS_UNUSED)
{
    poll_timer_wait(KEEPALIVE_MSEC);
}

OVS_NO_RETURN static void
give_up(const struct db *db, int error)
{
    ovs_fatal(0, "%s: no answer from database %s (%s)", db->name,
              json_string(db_member(db->schema, "name")),
              error ? ovs_retval_to_string(error) : "timed out");
}

/* Waits for news from the server, which has until 'deadline'. */
static void
block(struct db *db, long long int deadline)
{
    struct db_server *server = db->aux;

    if (time_msec() >= deadline) {
        give_up(db, ovsdb_cs_get_last_error(server->cs));
    }
    ovsdb_cs_wait(server->cs);
    poll_timer_wait_until(deadline);
    poll_block();
    receive_and_check_lock(db);
}

static void
start_txn(struct db *db)
{
    struct db_server *server = db->aux;

    server->txn = json_array_create_1(json_clone(db_member(db->schema,
                                                           "name")));
}

static struct json *
add_op(struct db *db, const char *name, const char *table)
{
    struct db_server *server = db->aux;
    struct json *op = json_object_create();

    json_object_put_string(op, "op", name);
    if (table) {
        json_object_put_string(op, "table", table);
    }
    json_array_add(server->txn, op);
    return op;
}

/* Returns the successful reply to the operations so far. */
static struct jsonrpc_msg *
transact(struct db *db)
{
    long long int deadline = time_msec() + db->timeout_msec;
    struct db_server *server = db->aux;

    ovs_mutex_lock(&server->mutex);
    receive_and_check_lock(db);
    json_destroy(ovsdb_cs_send_transaction(server->cs, server->txn));
    start_txn(db);
    while (!server->reply) {
        block(db, deadline);
    }

    struct jsonrpc_msg *reply = server->reply;
    const struct json *results = reply->result;
    const struct json *error = reply->error;

    server->reply = NULL;
    ovs_mutex_unlock(&server->mutex);

    if (!error && results->type != JSON_ARRAY) {
        error = results;
    }
    for (size_t i = 0; !error && i < json_array_size(results); i++) {
        if (db_member(json_array_at(results, i), "error")) {
            error = json_array_at(results, i);
        }
    }
    if (error) {
        ovs_fatal(0, "%s: transaction failed (%s)",
                  db->name, json_to_string(error, JSSF_SORT));
    }
    return reply;
}

/* Returns the rows in the 'result' of a "select", by UUID. */
static struct json *
index_rows(const struct db *db, const struct json *result)
{
    const struct json *rows = db_member(result, "rows");
    struct json *by_uuid = json_object_create();

    if (!rows || rows->type != JSON_ARRAY) {
        ovs_fatal(0, "%s: the server's reply has no rows", db->name);
    }
    for (size_t i = 0; i < json_array_size(rows); i++) {
        const struct json *row = json_array_at(rows, i);
        const struct json *uuid = db_member(row, "_uuid");

        if (!uuid || uuid->type != JSON_ARRAY || json_array_size(uuid) != 2
            || json_array_at(uuid, 1)->type != JSON_STRING) {
            ovs_fatal(0, "%s: the server sent a row with no UUID", db->name);
        }
        json_object_put(by_uuid, json_string(json_array_at(uuid, 1)),
                        json_clone(row));
    }
    return by_uuid;
}

static struct json *
select_all(struct db *db)
{
    const struct shash *names = json_object(db_member(db->stored_schema,
                                                      "tables"));
    struct json *tables = json_object_create();
    const struct shash_node *table;

    SHASH_FOR_EACH (table, names) {
        json_object_put(add_op(db, "select", table->name), "where",
                        json_array_create_empty());
    }

    struct jsonrpc_msg *reply = transact(db);
    const struct json *results = reply->result;
    size_t i = 0;
    SHASH_FOR_EACH (table, names) {
        const struct json *result = (i < json_array_size(results)
                                     ? json_array_at(results, i++) : NULL);

        json_object_put(tables, table->name, index_rows(db, result));
    }
    jsonrpc_msg_destroy(reply);
    return tables;
}

/* Our own probes must not give up on a busy server before the user would. */
static int
probe_interval(const struct db *db)
{
    return MAX(db->timeout_msec, RECONNECT_DEFAULT_PROBE_INTERVAL);
}

/* Connects, and waits for the lock if it is needed. */
static void
connect_to_server(struct db *db)
{
    static const struct ovsdb_cs_ops ops = { compose_monitor_requests };
    long long int deadline = time_msec() + db->timeout_msec;
    bool has_others = strchr(db->name, ',') != NULL;
    struct db_server *server = db->aux;

    server->cs = ovsdb_cs_create(json_string(db_member(db->schema, "name")),
                                 1, &ops, db);
    ovsdb_cs_set_leader_only(server->cs, db->access != DB_PEEK);
    if (db->access != DB_PEEK) {
        ovsdb_cs_set_lock(server->cs, LOCK_NAME);
    }

    /* With one remote there is no other to turn to, so a failure is final. */
    ovsdb_cs_set_remote(server->cs, db->name, has_others);
    if (!has_others) {
        ovsdb_cs_set_probe_interval(server->cs, probe_interval(db));
    }
    receive(server);
    while (!ovsdb_cs_may_send_transaction(server->cs)) {
        if (!ovsdb_cs_is_alive(server->cs)) {
            int error = ovsdb_cs_get_last_error(server->cs);

            ovs_fatal(0, "%s: cannot use the database (%s)", db->name,
                      (error ? ovs_retval_to_string(error)
                       : "the server does not have it, or is not the leader"));
        } else if (ovsdb_cs_is_lock_contended(server->cs)) {
            db_lock_contended(db, deadline);
        }
        block(db, deadline);
    }
    ovsdb_cs_set_probe_interval(server->cs, probe_interval(db));
}

/* Returns the reply to 'request', which it frees, from the first server that
 * answers.  ovsdb_cs can send nothing but transactions. */
static struct jsonrpc_msg *
call_server(const struct db *db, struct jsonrpc_msg *request)
{
    long long int deadline = time_msec() + db->timeout_msec;
    struct svec remotes = SVEC_EMPTY_INITIALIZER;
    struct uuid cluster_id;
    unsigned int seqno = 0;

    ovsdb_session_parse_remote(db->name, &remotes, &cluster_id);

    struct jsonrpc_session *s = jsonrpc_session_open_multiple(&remotes, true);
    jsonrpc_session_set_probe_interval(s, probe_interval(db));
    svec_destroy(&remotes);
    for (;;) {
        jsonrpc_session_run(s);
        if (jsonrpc_session_is_connected(s)
            && seqno != jsonrpc_session_get_seqno(s)) {
            /* Without this, a server hangs up when its schema changes. */
            jsonrpc_session_send(s, jsonrpc_create_request(
                "set_db_change_aware",
                json_array_create_1(json_boolean_create(true)), NULL));
            jsonrpc_session_send(s, jsonrpc_msg_clone(request));
            seqno = jsonrpc_session_get_seqno(s);
        }

        struct jsonrpc_msg *reply = jsonrpc_session_recv(s);
        if (reply && reply->id && json_equal(reply->id, request->id)) {
            jsonrpc_session_close(s);
            jsonrpc_msg_destroy(request);
            return reply;
        } else if (time_msec() >= deadline) {
            give_up(db, jsonrpc_session_get_last_error(s));
        }
        jsonrpc_msg_destroy(reply);
        jsonrpc_session_wait(s);
        jsonrpc_session_recv_wait(s);
        poll_timer_wait_until(deadline);
        poll_block();
    }
}

/* ovsdb_cs takes the schema from the _Server database.  After a conversion, a
 * standalone server of release 3.1 still has the old one there. */
static void
confirm_old_schema(struct db *db)
{
    if (db_has_old_schema(db)) {
        struct jsonrpc_msg *reply = call_server(db, jsonrpc_create_request(
            "get_schema",
            json_array_create_1(json_clone(db_member(db->schema, "name"))),
            NULL));

        if (reply->error) {
            ovs_fatal(0, "%s: cannot read the schema (%s)",
                      db->name, json_to_string(reply->error, JSSF_SORT));
        }
        db_accept_schema(db, reply->result);
        jsonrpc_msg_destroy(reply);
    }
}

/* A conversion would cut off a run, so this needs the lock.  It cuts off our
 * own connection too. */
static void
upgrade(struct db *db)
{
    struct db_server *server = db->aux;
    struct jsonrpc_msg *reply = call_server(db, jsonrpc_create_request(
        "convert",
        json_array_create_2(json_clone(db_member(db->schema, "name")),
                            json_clone(db->schema)), NULL));

    if (reply->error) {
        ovs_fatal(0, "%s: cannot convert the database to hold links (%s)",
                  db->name, json_to_string(reply->error, JSSF_SORT));
    }
    jsonrpc_msg_destroy(reply);
    db_note_upgrade(db);

    ovsdb_cs_destroy(server->cs);
    connect_to_server(db);
    confirm_old_schema(db);
}

static struct json *
db_server_open(struct db *db)
{
    struct db_server *server = db->aux = xzalloc(sizeof *server);

    connect_to_server(db);
    confirm_old_schema(db);
    if (db->access == DB_UPGRADE && db_has_old_schema(db)) {
        upgrade(db);
    }
    server->is_ready = true;

    ovs_mutex_init(&server->mutex);
    latch_init(&server->exit_latch);
    server->keepalive = ovs_thread_create("keepalive", keep_alive, server);

    start_txn(db);
    return select_all(db);
}

static void
db_server_close(struct db *db)
{
    struct db_server *server = db->aux;

    latch_set(&server->exit_latch);
    xpthread_join(server->keepalive, NULL);
    latch_destroy(&server->exit_latch);
    ovs_mutex_destroy(&server->mutex);

    ovsdb_cs_destroy(server->cs);
    json_destroy(server->txn);
    free(server);
}

static struct json *
where_uuid_is(const char *uuid)
{
    return json_array_create_1(json_array_create_3(
        json_string_create("_uuid"), json_string_create("=="),
        json_array_create_2(json_string_create("uuid"),
                            json_string_create(uuid))));
}

static void
put_expectation(struct json *op, struct json *columns)
{
    struct json *names = json_array_create_empty();
    const struct shash_node *column;

    SHASH_FOR_EACH (column, json_object(columns)) {
        json_array_add(names, json_string_create(column->name));
    }
    json_object_put(op, "columns", names);
    json_object_put(op, "rows", json_array_create_1(columns));
    json_object_put_string(op, "until", "==");
    json_object_put(op, "timeout", json_integer_create(0));
}

static void
db_server_change(struct db *db, enum db_op type, const char *table,
                 const char *uuid, struct json *columns)
{
    static const char *const names[] = {
        [DB_INSERT] = "insert",
        [DB_UPDATE] = "update",
        [DB_DELETE] = "delete",
        [DB_EXPECT] = "wait",
    };
    struct json *op = add_op(db, names[type], table);

    if (type == DB_INSERT) {
        json_object_put_string(op, "uuid", uuid);
    } else {
        json_object_put(op, "where", where_uuid_is(uuid));
    }

    if (type == DB_EXPECT) {
        put_expectation(op, columns);
    } else if (type != DB_DELETE) {
        json_object_put(op, "row", columns);
    }
}

static void
db_server_commit(struct db *db)
{
    json_object_put(add_op(db, "commit", NULL), "durable",
                    json_boolean_create(true));
    jsonrpc_msg_destroy(transact(db));
}

const struct db_class db_server_class = {
    .open = db_server_open,
    .close = db_server_close,
    .change = db_server_change,
    .commit = db_server_commit,
    .run = db_server_run,
    .wait = db_server_wait,
};
