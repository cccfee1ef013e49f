/* SPDX-License-Identifier: Apache-2.0 */

#ifndef NETUPDATE_DB_PROVIDER_H
#define NETUPDATE_DB_PROVIDER_H 1

#include "utilities/netupdate/db.h"

struct db {
    const struct db_class *class;
    char *name;
    enum db_access access;
    int timeout_msec;
    struct json *schema;        /* Ours. */
    struct json *stored_schema; /* The database's own, once it is known. */
    bool is_lock_contended;
    void *aux;                  /* The provider's. */
};

/* These are as in db.h.  'run' and 'wait' may be null. */
struct db_class {
    struct json *(*open)(struct db *);
    void (*close)(struct db *);
    void (*change)(struct db *, enum db_op, const char *table,
                   const char *uuid, struct json *columns);
    void (*commit)(struct db *);
    void (*run)(struct db *);
    void (*wait)(struct db *);
};

extern const struct db_class db_file_class;
extern const struct db_class db_server_class;

static inline bool
db_is_writable(const struct db *db)
{
    return db->access == DB_WRITE || db->access == DB_UPGRADE;
}

void db_accept_schema(struct db *, const struct json *schema);
bool db_has_old_schema(const struct db *);
void db_note_upgrade(struct db *);
void db_lock_contended(struct db *, long long int deadline);

#endif /* utilities/netupdate/db-provider.h */
