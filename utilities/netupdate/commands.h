/* SPDX-License-Identifier: Apache-2.0 */

#ifndef NETUPDATE_COMMANDS_H
#define NETUPDATE_COMMANDS_H 1

/* The commands of ovs-netupdate.  Each returns the exit status, or exits. */

#include "sset.h"
#include "utilities/controller/options.h"
#include "utilities/netupdate/schedule.h"
#include "utilities/netupdate/show.h"
#include "utilities/netupdate/tags.h"

#define DEFAULT_MARK 0x4e55     /* "NU". */

/* Besides EXIT_SUCCESS and EXIT_FAILURE. */
#define EXIT_UNTIDY 2           /* The switches are not as they should be. */

struct settings {
    const char *db;
    int timeout_msec;
    int drain_msec;
    struct tag_range vlans;
    struct limits limits;
    struct sset gone;
    bool force;

    /* For "drain" and "undrain": the names of links and switches. */
    char **places;
    size_t n_places;

    /* A mark of 0 and a table of -1 leave the choice to the record. */
    struct controller_options connection;

    /* For "show" and "delete".  Null or empty if not given. */
    const char *app;
    const char *ingress, *egress;
    struct sset crosses;
    struct sset links;
    enum show_format format;
};

static inline bool
settings_select_paths(const struct settings *settings)
{
    return (settings->app || settings->ingress
            || !sset_is_empty(&settings->crosses)
            || !sset_is_empty(&settings->links));
}

/* 'file_name' is null for a command that was given none. */
typedef int command_func(const struct settings *, const char *file_name);

command_func command_apply;
command_func command_plan;
command_func command_drain;
command_func command_plan_drain;
command_func command_undrain;
command_func command_plan_undrain;
command_func command_delete;
command_func command_show;
command_func command_verify;
command_func command_repair;

#endif /* utilities/netupdate/commands.h */
