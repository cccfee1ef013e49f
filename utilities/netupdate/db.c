/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/netupdate/db-provider.h"

#include "openvswitch/json.h"
#include "openvswitch/poll-loop.h"
#include "stream.h"
#include "timeval.h"
#include "util.h"
#include "uuid.h"

#define OLD_VERSION "1.0.0"

static const char schema_text[] =
#include "ovs-batch/utilities/netupdate/netupdate.ovsschema.inc"
    ;

/* Opens 'name', which is a file or the remotes of a server.  Stores in
 * '*tables', for the caller to free, an object that maps from the name of a
 * table to an object that maps from a UUID to a row.  An empty table, and a
 * column that has its default value, may be left out. */
struct db *
db_open(const char *name, enum db_access access, int timeout_msec,
        struct json **tables)
{
    struct db *db = xmalloc(sizeof *db);
    bool is_server = !stream_verify_name(name);

    if (!is_server && name[strcspn(name, ":/")] == ':') {
        ovs_fatal(0, "%s: unknown kind of database server (for a file, start "
                  "with \"./\")", name);
    }
    *db = (struct db) {
        .class = is_server ? &db_server_class : &db_file_class,
        .name = xstrdup(name),
        .access = access,
        .timeout_msec = timeout_msec,
        .schema = json_from_string(schema_text),
    };
    *tables = db->class->open(db);
    return db;
}

/* Drops the changes that were not committed. */
void
db_close(struct db *db)
{
    db->class->close(db);
    json_destroy(db->schema);
    json_destroy(db->stored_schema);
    free(db->name);
    free(db);
}

const char *
db_name(const struct db *db)
{
    return db->name;
}

/* Adds to the next transaction.  Takes ownership of 'columns'. */
void
db_change(struct db *db, enum db_op op, const char *table,
          const struct uuid *uuid, struct json *columns)
{
    char text[UUID_LEN + 1];

    snprintf(text, sizeof text, UUID_FMT, UUID_ARGS(uuid));
    db->class->change(db, op, table, text, columns);
}

void
db_commit(struct db *db)
{
    ovs_assert(db_is_writable(db));
    db->class->commit(db);
}

/* Exits if the connection to a server has been lost, and so the lock. */
void
db_run(struct db *db)
{
    if (db->class->run) {
        db->class->run(db);
    }
}

void
db_wait(struct db *db)
{
    if (db->class->wait) {
        db->class->wait(db);
    }
}

/* Returns NULL unless 'json' is an object with a member called 'name'. */
struct json *
db_member(const struct json *json, const char *name)
{
    return (json && json->type == JSON_OBJECT
            ? shash_find_data(json_object(json), name) : NULL);
}

static const char *
string_member(const struct json *json, const char *name)
{
    const struct json *member = db_member(json, name);

    return member && member->type == JSON_STRING ? json_string(member) : "?";
}

/* Notes the database's 'schema', or exits if it is not one that we know. */
void
db_accept_schema(struct db *db, const struct json *schema)
{
    const char *version = string_member(schema, "version");
    const char *our_version = string_member(db->schema, "version");

    if (strcmp(string_member(schema, "name"),
               string_member(db->schema, "name")) != 0) {
        ovs_fatal(0, "%s: not a database of %s", db->name, program_name);
    } else if (strcmp(version, our_version) != 0
               && strcmp(version, OLD_VERSION) != 0) {
        ovs_fatal(0, "%s: the database has schema version %s, but this "
                  "program knows only %s and %s", db->name, version,
                  OLD_VERSION, our_version);
    }
    json_destroy(db->stored_schema);
    db->stored_schema = json_deep_clone(schema);
}

bool
db_has_old_schema(const struct db *db)
{
    return !strcmp(string_member(db->stored_schema, "version"), OLD_VERSION);
}

/* Call after converting the database to our schema. */
void
db_note_upgrade(struct db *db)
{
    db_accept_schema(db, db->schema);
    ovs_error(0, "%s: converted the database from schema version %s to %s",
              db->name, OLD_VERSION, string_member(db->schema, "version"));
}

/* Call before each wait for the lock, which may last until 'deadline'. */
void
db_lock_contended(struct db *db, long long int deadline)
{
    if (time_msec() >= deadline) {
        ovs_fatal(0, "%s: gave up waiting for the lock", db->name);
    } else if (!db->is_lock_contended) {
        db->is_lock_contended = true;
        ovs_error(0, "%s: waiting for another process to release the lock",
                  db->name);
    }
    poll_timer_wait_until(deadline);
}
