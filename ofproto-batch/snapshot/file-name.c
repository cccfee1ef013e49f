/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/snapshot/file-name.h"

#include "daemon.h"
#include "dirs.h"
#include "ofproto-batch/snapshot/file.h"
#include "openvswitch/dynamic-string.h"
#include "openvswitch/json.h"
#include "util.h"

static char *
resolve_name(const char *name)
{
    char *target = follow_symlinks(name);
    char *dir = dir_name(target);
    char *base = base_name(target);
    char *real_dir = realpath(dir, NULL);
    char *resolved = xasprintf("%s/%s", real_dir ? real_dir : dir, base);

    free(real_dir);
    free(base);
    free(dir);
    free(target);
    return resolved;
}

/* Returns true if writing to 'a' would replace 'b'. */
bool
snapshot_name_is_same(const char *a, const char *b)
{
    if (!strcmp(a, b)) {
        return true;
    }

    char *resolved_a = resolve_name(a);
    char *resolved_b = resolve_name(b);
    bool same = !strcmp(resolved_a, resolved_b);

    free(resolved_a);
    free(resolved_b);
    return same;
}

static bool
is_spelled_within(const char *name, const char *dir)
{
    size_t n = strlen(dir);

    while (n && dir[n - 1] == '/') {
        n--;
    }
    return (!strncmp(name, dir, n) && name[n] == '/'
            && !strstr(&name[n], "/.."));
}

/* A symbolic link may lead out of 'dir', as the database cannot make one. */
static bool
is_within(const char *name, const char *dir)
{
    char *resolved = resolve_name(name);
    char *real_dir = realpath(dir, NULL);
    bool within = (is_spelled_within(name, dir)
                   || (real_dir && is_spelled_within(resolved, real_dir)));

    free(real_dir);
    free(resolved);
    return within;
}

/* Returns NULL if the database may make the switch write to 'name'.
 * Otherwise, returns why not, for the caller to free. */
char * OVS_WARN_UNUSED_RESULT
snapshot_name_check_confined(const char *name)
{
    const char *suffix = strrchr(name, '.');

    if (!daemon_should_self_confine() || snapshot_file_is_snapshot(name)) {
        return NULL;
    } else if (!is_within(name, ovs_dbdir())
               && !is_within(name, ovs_rundir())) {
        return xasprintf("the database may name a new file only in %s or %s, "
                         "so create it with flow-snapshot/save",
                         ovs_dbdir(), ovs_rundir());
    } else if (suffix && (!strcmp(suffix, ".conf")
                          || !strcmp(suffix, ".pid"))) {
        /* Startup scripts read such files in those directories, as root. */
        return xasprintf("the database may not name a new %s file", suffix);
    }
    return NULL;
}

/* Returns 'cause', which this frees, as a message about 'name', for the caller
 * to free. */
char *
snapshot_name_blame(const char *name, char *cause)
{
    struct ds s = DS_EMPTY_INITIALIZER;

    json_string_escape(name, &s);
    ds_put_format(&s, ": %s", cause);
    free(cause);
    return ds_steal_cstr(&s);
}
