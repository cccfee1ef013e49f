/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/snapshot/log.h"

#include "util.h"

VLOG_DEFINE_THIS_MODULE(flow_snapshot);

/* Logs a message about 'bridge'.  Any thread may call. */
void
snapshot_log(enum vlog_level level, const char *bridge, const char *format,
             ...)
{
    va_list args;

    va_start(args, format);
    char *message = xvasprintf(format, args);
    va_end(args);

    VLOG(level, "bridge %s: %s", bridge, message);
    free(message);
}
