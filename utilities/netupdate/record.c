/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/netupdate/record.h"

#include <limits.h>

#include "openvswitch/dynamic-string.h"
#include "openvswitch/json.h"
#include "util.h"
#include "utilities/controller/options.h"
#include "utilities/netupdate/path-file.h"
#include "uuid.h"

static const char *const state_names[] = {
    [PATH_ACTIVE] = "active",
    [PATH_UNCONFIRMED] = "unconfirmed",
    [PATH_RETIRED] = "retired",
};

/* Reading. */

struct row {
    const struct db *db;
    const char *table;
    struct uuid uuid;
    const struct json *columns;
};

OVS_NO_RETURN static void
bad_row(const struct row *row, const char *problem, const char *detail)
{
    ovs_fatal(0, "%s: row "UUID_FMT" of table %s is not valid (%s%s)",
              db_name(row->db), UUID_ARGS(&row->uuid), row->table,
              problem, detail);
}

static long long int
get_integer(const struct row *row, const char *column, long long int max)
{
    const struct json *json = db_member(row->columns, column);

    if (json && (json->type != JSON_INTEGER || json_integer(json) < 0
                 || json_integer(json) > max)) {
        bad_row(row, "bad ", column);
    }
    return json ? json_integer(json) : 0;
}

static const char *
get_string(const struct row *row, const char *column)
{
    const struct json *json = db_member(row->columns, column);

    if (json && json->type != JSON_STRING) {
        bad_row(row, "bad ", column);
    }
    return json ? json_string(json) : "";
}

static bool
get_boolean(const struct row *row, const char *column)
{
    const struct json *json = db_member(row->columns, column);

    if (json && json->type != JSON_TRUE && json->type != JSON_FALSE) {
        bad_row(row, "bad ", column);
    }
    return json && json_boolean(json);
}

static struct node *
get_node(struct record *record, const struct row *row, const char *column)
{
    const char *name = get_string(row, column);

    char *error = name_check("switch", name);
    if (error) {
        bad_row(row, error, "");
    }
    return nodes_get(record->nodes, name);
}

static void
read_network(struct record *record, const struct row *row)
{
    record->row = row->uuid;
    record->generation = get_integer(row, "generation", LLONG_MAX / 2);
    record->committed = get_integer(row, "committed", COOKIE_VALUE_MASK);
    record->confirmed = get_integer(row, "confirmed", COOKIE_VALUE_MASK);
    record->table_id = get_integer(row, "table", OFPTT_MAX);
    record->mark = get_integer(row, "cookie", UINT16_MAX - 1);
    record->cursor.vlan = get_integer(row, "last_vlan", TAG_MAX_VLAN);
    record->cursor.label = get_integer(row, "last_label", TAG_MAX_LABEL);
    record->last_serial = record->committed;
    if (!record->mark) {
        bad_row(row, "bad ", "cookie");
    }
}

/* A path file's binding overrides the record's. */
static void
read_switch(struct record *record, const struct row *row)
{
    struct node *node = get_node(record, row, "name");
    const char *target = get_string(row, "target");

    node->row = row->uuid;
    node->is_drained = get_boolean(row, "drained");
    if (node->target) {
        node->is_rebound = strcmp(node->target, target) != 0;
    } else if (target[0]) {
        node->target = xstrdup(target);
    }
}

static struct port
get_link_end(struct record *record, const struct row *row,
             const char *switch_column, const char *port_column)
{
    struct port port = {
        get_node(record, row, switch_column),
        u16_to_ofp(get_integer(row, port_column, ofp_to_u16(OFPP_LOCAL))),
    };

    if (!port.number || topology_find(&record->topology, port)) {
        bad_row(row, "bad ", port_column);
    }
    return port;
}

static void
read_link(struct record *record, const struct row *row)
{
    struct port a = get_link_end(record, row, "switch_a", "port_a");
    struct port b = get_link_end(record, row, "switch_b", "port_b");

    if (a.node == b.node) {
        bad_row(row, "bad ", "switch_b");
    }

    struct link *link = topology_add(&record->topology, a, b);
    link->row = row->uuid;
    link->is_drained = get_boolean(row, "drained");
}

static void
check_numbered(const struct row *row, const char *column,
               const struct path *path)
{
    for (size_t i = 0; i < path->n_hops; i++) {
        if (path->hops[i].in_name || path->hops[i].out_name) {
            bad_row(row, "bad ", column);
        }
    }
}

static void
read_home(struct record *record, const struct row *row, struct path *path)
{
    const char *hops = get_string(row, "home");

    if (hops[0]) {
        path->home = xzalloc(sizeof *path->home);

        char *error = path_parse_hops(path->home, hops, record->nodes);
        if (error) {
            bad_row(row, error, "");
        } else if (!port_equal(path_port(path->home, 0), path_port(path, 0))) {
            bad_row(row, "bad ", "home");
        }
        check_numbered(row, "home", path->home);
    }
}

static enum path_state
get_state(const struct row *row)
{
    for (size_t i = 0; i < ARRAY_SIZE(state_names); i++) {
        if (!strcmp(get_string(row, "state"), state_names[i])) {
            return i;
        }
    }
    bad_row(row, "bad ", "state");
}

static struct path *
parse_path(struct record *record, const struct row *row)
{
    struct path *path;

    char *error = path_parse(get_string(row, "app"), get_string(row, "hops"),
                             get_string(row, "match"), record->nodes, &path);
    if (error) {
        bad_row(row, error, "");
    }
    path->row = row->uuid;
    path->tag = get_integer(row, "tag", TAG_MAX_LABEL);
    path->serial = get_integer(row, "serial", COOKIE_VALUE_MASK);
    path->state = path->stored_state = get_state(row);

    if (!path->tag != (path->n_hops == 1)
        || (tag_is_label(path->tag) ? !path_can_take_label(path)
            : path->tag > TAG_MAX_VLAN)) {
        bad_row(row, "bad ", "tag");
    }
    check_numbered(row, "hops", path);
    read_home(record, row, path);
    return path;
}

static void
read_path(struct record *record, const struct row *row)
{
    struct path *path = parse_path(record, row);
    struct path *loser = path;

    record->last_serial = MAX(record->last_serial, path->serial);
    if (path->state != PATH_RETIRED && path->serial <= record->committed) {
        struct path *other = path_index_find(&record->current, path);

        if (!other || other->serial < path->serial) {
            if (other) {
                path_index_remove(&record->current, other);
            }
            path_index_insert(&record->current, path);
            loser = other;
        }
        if (path->serial > record->confirmed) {
            path->state = PATH_UNCONFIRMED;
        }
    }
    if (loser) {
        loser->state = PATH_RETIRED;
        ovs_list_push_back(&record->retired, &loser->list_node);
    }
}

static void
read_table(struct record *record, const struct json *tables, const char *name,
           void (*read_row)(struct record *, const struct row *))
{
    const struct json *rows = db_member(tables, name);
    const struct shash_node *node;

    if (rows) {
        SHASH_FOR_EACH (node, json_object(rows)) {
            struct row row = {
                .db = record->db,
                .table = name,
                .columns = node->data,
            };

            if (!uuid_from_string(&row.uuid, node->name)) {
                bad_row(&row, "bad ", "UUID");
            }
            read_row(record, &row);
        }
    }
}

/* Reads the database 'name' into 'record', and its switches into 'nodes'.
 * Exits on an error. */
void
record_open(struct record *record, const char *name, enum db_access access,
            int timeout_msec, struct nodes *nodes)
{
    struct json *tables;

    *record = (struct record) {
        .db = db_open(name, access, timeout_msec, &tables),
        .nodes = nodes,
        .retired = OVS_LIST_INITIALIZER(&record->retired),
    };
    path_index_init(&record->current);
    topology_init(&record->topology);

    read_table(record, tables, "Network", read_network);
    read_table(record, tables, "Switch", read_switch);
    read_table(record, tables, "Link", read_link);
    read_table(record, tables, "Path", read_path);
    json_destroy(tables);
}

void
record_close(struct record *record)
{
    struct path *path;

    HMAP_FOR_EACH_POP (path, ingress_node, &record->current.by_ingress) {
        path_destroy(path);
    }
    path_index_destroy(&record->current);
    path_list_destroy(&record->retired);
    topology_destroy(&record->topology);
    db_close(record->db);
}

/* Returns how many versions an earlier run left to confirm or to delete. */
size_t
record_count_unfinished(const struct record *record)
{
    size_t n = ovs_list_size(&record->retired);
    const struct path *path;

    PATH_INDEX_FOR_EACH (path, &record->current) {
        n += path->state != PATH_ACTIVE;
    }
    return n;
}

/* Returns how many entries of current paths each switch has, as an array for
 * the caller to free. */
size_t *
record_count_entries(const struct record *record)
{
    size_t *counts = xcalloc(record->nodes->n, sizeof *counts);
    const struct path *path;

    PATH_INDEX_FOR_EACH (path, &record->current) {
        for (size_t i = 0; i < path->n_hops; i++) {
            counts[path->hops[i].node->index]++;
        }
    }
    return counts;
}

/* Returns true if a drain moved 'path', and its home is still drained. */
bool
record_keeps_away(const struct record *record, const struct path *path)
{
    char *drained = (path->home ? topology_find_drained(&record->topology,
                                                        path->home, path)
                     : NULL);
    bool is_drained = drained != NULL;

    free(drained);
    return is_drained;
}

/* Writing.  Only a record with links may write the columns that schema 1.0.0
 * lacks. */

static void
put_hops(struct json *columns, const char *name, const struct path *path)
{
    struct ds hops = DS_EMPTY_INITIALIZER;

    path_format_hops(path, &hops);
    json_object_put(columns, name,
                    json_string_create_nocopy(ds_steal_cstr(&hops)));
}

static void
put_integer(struct json *columns, const char *name, long long int value)
{
    json_object_put(columns, name, json_integer_create(value));
}

/* Gives the row of 'table' with '*uuid', or a new one if that is zero, the
 * 'columns'. */
static void
write_row(struct record *record, const char *table, struct uuid *uuid,
          struct json *columns)
{
    bool is_new = uuid_is_zero(uuid);

    if (is_new) {
        uuid_generate(uuid);
    }
    db_change(record->db, is_new ? DB_INSERT : DB_UPDATE, table, uuid,
              columns);
}

void
record_commit(struct record *record)
{
    struct json *columns;

    /* A cluster's locks do not outlive a leader, and a new leader may have
     * shown us old rows. */
    if (!uuid_is_zero(&record->row)) {
        columns = json_object_create();
        put_integer(columns, "generation", record->generation);
        db_change(record->db, DB_EXPECT, "Network", &record->row, columns);
    }

    columns = json_object_create();
    put_integer(columns, "generation", ++record->generation);
    put_integer(columns, "committed", record->committed);
    put_integer(columns, "confirmed", record->confirmed);
    put_integer(columns, "table", record->table_id);
    put_integer(columns, "cookie", record->mark);
    put_integer(columns, "last_vlan", record->cursor.vlan);
    put_integer(columns, "last_label", record->cursor.label);
    write_row(record, "Network", &record->row, columns);
    db_commit(record->db);
}

/* Gives 'path' the next serial number and a row. */
void
record_add(struct record *record, struct path *path)
{
    struct json *columns = json_object_create();

    path->serial = ++record->last_serial;
    path->stored_state = PATH_ACTIVE;

    json_object_put_string(columns, "app", path->app);
    put_hops(columns, "hops", path);
    if (path->home) {
        put_hops(columns, "home", path->home);
    }
    json_object_put_string(columns, "match", path->match_text);
    put_integer(columns, "tag", path->tag);
    put_integer(columns, "serial", path->serial);
    json_object_put_string(columns, "state", state_names[PATH_ACTIVE]);
    write_row(record, "Path", &path->row, columns);
}

/* Spells out the state of 'path' in its row, for when the serial numbers are
 * about to stop implying it. */
void
record_save_state(struct record *record, struct path *path)
{
    if (path->stored_state != path->state) {
        struct json *columns = json_object_create();

        json_object_put_string(columns, "state", state_names[path->state]);
        write_row(record, "Path", &path->row, columns);
        path->stored_state = path->state;
    }
}

/* Deletes the row of 'path', which must be in no list or index, and frees
 * 'path'. */
void
record_remove(struct record *record, struct path *path)
{
    db_change(record->db, DB_DELETE, "Path", &path->row, NULL);
    path_destroy(path);
}

/* Makes each path whose home has lost a link stay where it is for good. */
void
record_forget_lost_homes(struct record *record)
{
    struct path *path;

    PATH_INDEX_FOR_EACH (path, &record->current) {
        char *gap = (path->home ? topology_find_gap(&record->topology,
                                                    path->home)
                     : NULL);

        if (gap) {
            struct json *columns = json_object_create();

            json_object_put_string(columns, "home", "");
            write_row(record, "Path", &path->row, columns);
            path_destroy(path->home);
            path->home = NULL;
            free(gap);
        }
    }
}

/* 'link' must be in the record's topology. */
void
record_save_link(struct record *record, struct link *link)
{
    struct port a = link->ends[0].port, b = link->ends[1].port;
    struct json *columns = json_object_create();

    json_object_put_string(columns, "switch_a", a.node->name);
    put_integer(columns, "port_a", ofp_to_u16(a.number));
    json_object_put_string(columns, "switch_b", b.node->name);
    put_integer(columns, "port_b", ofp_to_u16(b.number));
    json_object_put(columns, "drained", json_boolean_create(link->is_drained));
    write_row(record, "Link", &link->row, columns);
}

/* Deletes the row of 'link', if it has one, and frees 'link'. */
void
record_remove_link(struct record *record, struct link *link)
{
    if (!uuid_is_zero(&link->row)) {
        db_change(record->db, DB_DELETE, "Link", &link->row, NULL);
    }
    topology_remove(&record->topology, link);
}

void
record_drain_switch(struct record *record, struct node *node, bool is_drained)
{
    if (node->is_drained != is_drained) {
        struct json *columns = json_object_create();

        record_save_switch(record, node);
        json_object_put(columns, "drained", json_boolean_create(is_drained));
        write_row(record, "Switch", &node->row, columns);
        node->is_drained = is_drained;
    }
}

void
record_save_switch(struct record *record, struct node *node)
{
    if (uuid_is_zero(&node->row) || node->is_rebound) {
        struct json *columns = json_object_create();

        json_object_put_string(columns, "name", node->name);
        json_object_put_string(columns, "target",
                               node->target ? node->target : "");
        write_row(record, "Switch", &node->row, columns);
        node->is_rebound = false;
    }
}

/* Removes 'node', which no path may cross, with its links. */
void
record_remove_switch(struct record *record, struct node *node)
{
    struct link *link;

    LIST_FOR_EACH_SAFE (link, list_node, &record->topology.links) {
        if (link->ends[0].port.node == node
            || link->ends[1].port.node == node) {
            record_remove_link(record, link);
        }
    }
    record_forget_lost_homes(record);

    if (!uuid_is_zero(&node->row)) {
        db_change(record->db, DB_DELETE, "Switch", &node->row, NULL);
        uuid_zero(&node->row);
    }
}
