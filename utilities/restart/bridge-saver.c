/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/restart/bridge-saver.h"

#include <errno.h>

#include "openvswitch/dynamic-string.h"
#include "openvswitch/ofp-protocol.h"
#include "util.h"
#include "utilities/restart/portable-text.h"

/* Returns a connection in the highest of the 'versions' that the bridge
 * allows, or NULL if it allows none. */
struct raw_client *
bridge_saver_connect(struct bridge_saver *bs, uint32_t versions)
{
    versions &= bs->newest->allowed_versions & OFPUTIL_SUPPORTED_VERSIONS;
    if (!versions) {
        return NULL;
    }

    struct raw_client *c = &bs->clients[leftmost_1bit_idx(versions)];
    if (!c->stream) {
        raw_client_open(c, bs->newest->bridge, versions);
    }
    return c;
}

/* Opens 'name' in the directory for writing, or exits. */
FILE *
bridge_saver_create_file(const struct bridge_saver *bs, const char *name)
{
    char *path = xasprintf("%s/%s", bs->dir, name);
    FILE *file = fopen(path, "w");

    if (!file) {
        ovs_fatal(errno, "%s: create failed", path);
    }
    free(path);
    return file;
}

/* Exits unless all that was written to 'file' is in it. */
void
bridge_saver_close_file(FILE *file)
{
    if (ferror(file) || fclose(file)) {
        ovs_fatal(errno, "write failed");
    }
}

/* Writes the flow or group in 'line' to 'file', and clears 'line'. */
void
bridge_saver_put_line(FILE *file, struct ds *line)
{
    text_make_portable(line);
    ds_put_char(line, '\n');
    fputs(ds_cstr(line), file);
    ds_clear(line);
}

/* Writes a command to 'file', which is to use the same version as 'c'. */
void
bridge_saver_put_step(FILE *file, const struct raw_client *c,
                      const char *format, ...)
{
    va_list args;

    fprintf(file, "%s ", ofputil_version_to_string(c->version));
    va_start(args, format);
    vfprintf(file, format, args);
    va_end(args);
    putc('\n', file);
}
