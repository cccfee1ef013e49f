/* SPDX-License-Identifier: Apache-2.0 */

#ifndef NETUPDATE_RUN_H
#define NETUPDATE_RUN_H 1

/* What every command works with. */

#include "utilities/netupdate/commands.h"
#include "utilities/netupdate/network.h"
#include "utilities/netupdate/path-file.h"
#include "utilities/netupdate/record.h"

struct update;

struct run {
    const struct settings *settings;
    struct controller_options connection;
    struct nodes nodes;
    struct path_file file;
    struct record record;
    struct network *network;
};

void run_init(struct run *, const struct settings *, const char *file_name,
              enum db_access);
void run_destroy(struct run *);

struct node *run_find_node(const struct run *, const char *option,
                           const char *name);
struct place run_find_place(const struct run *, const char *name);

size_t run_warn_if_unfinished(const struct run *);
int run_finish_update(struct run *, struct update *, bool is_done);

static inline const char *
plural(size_t n)
{
    return n == 1 ? "" : "s";
}

#endif /* utilities/netupdate/run.h */
