/* SPDX-License-Identifier: Apache-2.0 */

#ifndef NETUPDATE_DB_H
#define NETUPDATE_DB_H 1

/* The OVSDB database that holds the record, in a file or on a server.
 *
 * It is read once, whole, and then changed by transactions that are durable
 * when they return.  A run that cannot record what it does must not go on, so
 * on any error, and on losing its lock, these functions exit.
 *
 * Schema 1.1.0 adds to 1.0.0 only what links need.  A database keeps the old
 * schema, which older programs can share, until it is opened for links. */

#include "openvswitch/uuid.h"

struct json;

enum db_access {
    DB_PEEK,                    /* Read, even in the middle of an update. */
    DB_READ,                    /* Read, with the lock.  It must exist. */
    DB_WRITE,                   /* Read and write, with the lock. */
    DB_UPGRADE,                 /* The same, and convert it to our schema. */
};

enum db_op {
    DB_INSERT,
    DB_UPDATE,
    DB_DELETE,                  /* Takes no columns. */
    DB_EXPECT,                  /* Fails unless the row has these columns. */
};

struct db *db_open(const char *name, enum db_access, int timeout_msec,
                   struct json **tables);
void db_close(struct db *);
const char *db_name(const struct db *);

void db_change(struct db *, enum db_op, const char *table, const struct uuid *,
               struct json *columns);
void db_commit(struct db *);

void db_run(struct db *);
void db_wait(struct db *);

struct json *db_member(const struct json *, const char *name);

#endif /* utilities/netupdate/db.h */
