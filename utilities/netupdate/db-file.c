/* SPDX-License-Identifier: Apache-2.0 */

/* A standalone database file, as in ovsdb(5), which ovsdb-tool can read and
 * ovsdb-server can serve.  Every column of the schema is a scalar, so a
 * transaction in the file simply has the columns' new values. */

#include <config.h>
#include "utilities/netupdate/db-provider.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lockfile.h"
#include "ofproto-batch/base/compat.h"
#include "openvswitch/json.h"
#include "openvswitch/poll-loop.h"
#include "ovsdb-error.h"
#include "ovsdb/log.h"
#include "socket-util.h"
#include "timeval.h"
#include "util.h"

#define LOCK_RETRY_MSEC 20

/* A file is compacted once it has twice as many changes as rows, and these. */
#define COMPACT_MIN_CHANGES 1000

struct db_file {
    struct lockfile *lock;
    struct ovsdb_log *log;
    struct json *txn;
};

static void
check(struct ovsdb_error *error)
{
    if (error) {
        ovs_fatal(0, "%s", ovsdb_error_to_string_free(error));
    }
}

static struct shash *
get_rows(struct json *tables, const char *table)
{
    struct json *rows = db_member(tables, table);

    if (!rows) {
        rows = json_object_create();
        json_object_put(tables, table, rows);
    }
    return json_object(rows);
}

/* Gives the row in 'rows' with 'uuid', which need not exist, the 'columns'. */
static void
merge_row(struct shash *rows, const char *uuid, struct json *columns)
{
    struct json *row = shash_find_data(rows, uuid);
    struct shash_node *column;

    if (!row) {
        shash_add(rows, uuid, json_clone(columns));
    } else {
        SHASH_FOR_EACH (column, json_object(columns)) {
            json_object_put(row, column->name, json_clone(column->data));
        }
    }
}

/* Applies 'txn' to 'tables', and returns how many rows it changes. */
static size_t
replay(const struct db *db, struct json *tables, const struct json *txn)
{
    const struct shash_node *table, *change;
    size_t n = 0;

    SHASH_FOR_EACH (table, json_object(txn)) {
        const struct json *changes = table->data;

        if (table->name[0] == '_') {
            continue;
        } else if (changes->type != JSON_OBJECT) {
            ovs_fatal(0, "%s: a transaction is malformed", db->name);
        }

        struct shash *rows = get_rows(tables, table->name);
        SHASH_FOR_EACH (change, json_object(changes)) {
            struct json *columns = change->data;

            if (columns->type == JSON_OBJECT) {
                merge_row(rows, change->name, columns);
            } else {
                json_destroy(shash_find_and_delete(rows, change->name));
            }
            n++;
        }
    }
    return n;
}

/* Returns true if the first 'size' bytes of 'name' are 'n_records', of two
 * lines each, and then only the start of another, as a crash leaves them. */
static bool
ends_in_torn_record(const char *name, off_t size, size_t n_records)
{
    FILE *stream = fopen(name, "rb");
    size_t n_lines = 0;
    int c;

    if (!stream) {
        return false;
    }
    for (; size > 0 && (c = getc(stream)) != EOF; size--) {
        n_lines += c == '\n';
    }
    fclose(stream);
    return !size && n_lines < 2 * (n_records + 1);
}

/* Opens a new log called 'new_name', with the mode of the file 'name' and, as
 * far as we may, its owner and group. */
static struct ovsdb_log *
create_log_like(const char *new_name, const char *name)
{
    struct ovsdb_log *log;
    struct stat s;

    unlink(new_name);
    int fd = open(new_name, O_WRONLY | O_CREAT | O_EXCL, 0600);
    if (fd < 0 || stat(name, &s)) {
        ovs_fatal(errno, "%s: create failed", new_name);
    }
    check(ovsdb_log_open(new_name, OVSDB_MAGIC, OVSDB_LOG_READ_WRITE, false,
                         &log));

    if (fchown(fd, s.st_uid, s.st_gid)) {
        ovs_ignore(fchown(fd, -1, s.st_gid));
    }
    if (fchmod(fd, s.st_mode & 0777)) {
        ovs_error(errno, "%s: warning: cannot keep the mode", name);
    }
    close(fd);
    return log;
}

/* Replaces the file by one with just 'schema' and 'tables'.
 * ovsdb_log_replace() would need the log to own the lock, and a log cannot
 * wait for one. */
static void
rewrite(struct db *db, const struct json *schema, const struct json *tables)
{
    char *name = follow_symlinks(db->name);
    char *new_name = xasprintf("%s.tmp", name);
    struct db_file *file = db->aux;

    ovsdb_log_close(file->log);
    file->log = create_log_like(new_name, name);
    check(ovsdb_log_write(file->log, schema));
    check(ovsdb_log_write(file->log, tables));
    check(ovsdb_log_commit_block(file->log));

    int error = rename(new_name, name) ? errno : fsync_parent_dir(name);
    if (error) {
        ovs_fatal(error, "%s: cannot replace the database", db->name);
    }
    free(new_name);
    free(name);
}

static void
compact(struct db *db, const struct json *tables, size_t n_changes)
{
    const struct shash_node *table;
    size_t n_rows = 0;

    SHASH_FOR_EACH (table, json_object(tables)) {
        n_rows += shash_count(json_object(table->data));
    }
    if (n_changes > 2 * n_rows + COMPACT_MIN_CHANGES) {
        rewrite(db, db->stored_schema, tables);
    }
}

static void
read_log(struct db *db, struct json *tables)
{
    struct db_file *file = db->aux;
    size_t n_records = 0, n_changes = 0;
    struct ovsdb_error *error;
    struct json *json;
    struct stat s;

    /* Without the lock, the file may grow meanwhile. */
    off_t size = stat(db->name, &s) ? 0 : s.st_size;

    while (!(error = ovsdb_log_read(file->log, &json)) && json) {
        if (n_records++) {
            n_changes += replay(db, tables, json);
        } else {
            db_accept_schema(db, json);
        }
        json_destroy(json);
    }

    /* The next write cuts off whatever could not be read. */
    if (error && !ends_in_torn_record(db->name, size, n_records)) {
        ovs_fatal(0, "%s: the database is damaged (%s)",
                  db->name, ovsdb_error_to_string_free(error));
    }
    ovsdb_error_destroy(error);

    if (db_is_writable(db) && !n_records) {
        check(ovsdb_log_write(file->log, db->schema));
    } else if (db->access == DB_UPGRADE && db_has_old_schema(db)) {
        rewrite(db, db->schema, tables);
        db_note_upgrade(db);
    } else if (db_is_writable(db)) {
        compact(db, tables, n_changes);
    }
}

/* This is the lock that ovsdb-server and ovsdb-tool take too. */
static void
wait_for_lock(struct db *db)
{
    long long int deadline = time_msec() + db->timeout_msec;
    struct db_file *file = db->aux;
    int error;

    while ((error = lockfile_lock(db->name, &file->lock)) == EAGAIN) {
        db_lock_contended(db, deadline);
        poll_timer_wait(LOCK_RETRY_MSEC);
        poll_block();
    }
    if (error) {
        ovs_fatal(error, "%s: cannot lock the database", db->name);
    }
}

static struct json *
db_file_open(struct db *db)
{
    struct db_file *file = db->aux = xzalloc(sizeof *file);
    struct json *tables = json_object_create();
    bool writes = db_is_writable(db);
    struct stat s;

    file->txn = json_object_create();
    if (!writes && stat(db->name, &s) && errno == ENOENT) {
        if (db->access == DB_READ) {
            ovs_fatal(ENOENT, "%s: cannot open the database", db->name);
        }
        return tables;
    }

    if (db->access != DB_PEEK) {
        wait_for_lock(db);
    }
    check(ovsdb_log_open(db->name, OVSDB_MAGIC,
                         writes ? OVSDB_LOG_CREATE : OVSDB_LOG_READ_ONLY,
                         false, &file->log));
    read_log(db, tables);
    return tables;
}

static void
db_file_close(struct db *db)
{
    struct db_file *file = db->aux;

    json_destroy(file->txn);
    ovsdb_log_close(file->log);
    lockfile_unlock(file->lock);
    free(file);
}

/* A file's lock cannot be lost, so DB_EXPECT has nothing to check. */
static void
db_file_change(struct db *db, enum db_op op, const char *table,
               const char *uuid, struct json *columns)
{
    struct db_file *file = db->aux;
    struct shash *rows = get_rows(file->txn, table);

    if (op == DB_DELETE) {
        json_destroy(shash_replace(rows, uuid, json_null_create()));
    } else if (op != DB_EXPECT) {
        merge_row(rows, uuid, columns);
    }
    json_destroy(columns);
}

static void
db_file_commit(struct db *db)
{
    struct db_file *file = db->aux;

    json_object_put(file->txn, "_date", json_integer_create(time_wall_msec()));
    check(ovsdb_log_write_and_free(file->log, file->txn));
    check(ovsdb_log_commit_block(file->log));
    file->txn = json_object_create();
}

const struct db_class db_file_class = {
    .open = db_file_open,
    .close = db_file_close,
    .change = db_file_change,
    .commit = db_file_commit,
};
