/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/controller/switch-target.h"

#include <stdlib.h>
#include <sys/stat.h>

#include "dirs.h"
#include "openvswitch/vconn.h"
#include "util.h"

static bool
is_socket(const char *path)
{
    struct stat s;

    return !stat(path, &s) && S_ISSOCK(s.st_mode);
}

/* Returns the vconn name for 'name', for the caller to free. */
char *
switch_target_expand(const char *name)
{
    if (strchr(name, ':')) {
        return xstrdup(name);
    } else if (strchr(name, '/') || is_socket(name)) {
        char *path = abs_file_name(NULL, name);
        char *target = xasprintf("unix:%s", path ? path : name);

        free(path);
        return target;
    }
    return xasprintf("unix:%s/%s.mgmt", ovs_rundir(), name);
}

/* Like switch_target_expand(), but gives all the names of one Unix socket the
 * same result. */
char *
switch_target_canonical(const char *name)
{
    char *target = switch_target_expand(name);

    if (!strncmp(target, "unix:", 5)) {
        char *path = abs_file_name(ovs_rundir(), target + 5);
        char *real = realpath(path, NULL);

        free(target);
        target = xasprintf("unix:%s", real ? real : path);
        free(real);
        free(path);
    }
    return target;
}

/* Returns NULL if 'name' could be a switch.  Otherwise, returns a message for
 * the caller to free. */
char * OVS_WARN_UNUSED_RESULT
switch_target_check(const char *name)
{
    char *target = switch_target_expand(name);
    bool is_valid = (strchr(name, ':') ? !vconn_verify_name(target)
                     : is_socket(strchr(target, ':') + 1));

    free(target);
    return (is_valid ? NULL
            : xasprintf("%s is not a bridge, a socket or a known kind of "
                        "target", name));
}

/* Returns NULL unless 'name' is a passive target, blanks, "dpid=" and up to 16
 * hexadecimal digits.  Otherwise, stores those in '*datapath_id', and returns
 * the passive target, for the caller to free. */
char *
switch_target_split_caller(const char *name, uint64_t *datapath_id)
{
    size_t length = strcspn(name, " \t");
    const char *s = name + length + strspn(name + length, " \t");

    if (strncasecmp(s, "dpid", 4) != 0) {
        return NULL;
    }
    s += 4 + strspn(s + 4, " \t");
    if (*s != '=') {
        return NULL;
    }
    s += 1 + strspn(s + 1, " \t");
    s += strncasecmp(s, "0x", 2) ? 0 : 2;

    size_t n_digits = strspn(s, "0123456789abcdefABCDEF");
    char *listener = xmemdup0(name, length);
    if (!n_digits || n_digits > 16 || s[n_digits]
        || pvconn_verify_name(listener)) {
        free(listener);
        return NULL;
    }
    *datapath_id = strtoull(s, NULL, 16);
    return listener;
}
