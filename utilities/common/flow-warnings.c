/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/common/flow-warnings.h"

#include "openvswitch/vlog.h"
#include "util.h"
#include "utilities/common/flow-findings.h"

VLOG_DEFINE_THIS_MODULE(flow_warnings);

#define MAX_WARNINGS 20         /* For one file. */

static enum flow_warnings_mode mode;

void
flow_warnings_set_mode(enum flow_warnings_mode mode_)
{
    mode = mode_;
}

/* Takes the argument of "--warnings", or exits if it is wrong. */
void
flow_warnings_set_option(const char *s)
{
    if (!strcmp(s, "on")) {
        mode = FLOW_WARNINGS_ON;
    } else if (!strcmp(s, "error")) {
        mode = FLOW_WARNINGS_ERROR;
    } else if (!strcmp(s, "off")) {
        mode = FLOW_WARNINGS_OFF;
    } else {
        ovs_fatal(0, "--warnings must be on, error or off, not \"%s\"", s);
    }
}

/* Frees 'message'. */
static void
emit(char *message)
{
    if (mode == FLOW_WARNINGS_LOG) {
        VLOG_WARN("%s", message);
    } else {
        ovs_error(0, "%s", message);
    }
    free(message);
}

/* Shows the first of 'findings', and counts the rest.  'file_name' is null if
 * they are not about a file.
 *
 * Returns NULL, or, if they are to be errors, a message to fail with, for the
 * caller to free. */
char * OVS_WARN_UNUSED_RESULT
flow_warnings_report(const struct flow_findings *findings,
                     const char *file_name)
{
    const char *level = mode == FLOW_WARNINGS_ERROR ? "error" : "warning";
    size_t n = 0;

    for (size_t i = 0; i < findings->n && mode != FLOW_WARNINGS_OFF; i++) {
        const struct flow_finding *f = &findings->items[i];
        const char *kind = flow_finding_kind_name(f->kind);

        if ((f->on_request && mode == FLOW_WARNINGS_DEFAULT)
            || ++n > MAX_WARNINGS) {
            continue;
        }
        emit(file_name
             ? xasprintf("%s:%d: %s: %s [%s]", file_name, f->line, level,
                         f->message, kind)
             : xasprintf("%s: %s [%s]", level, f->message, kind));
    }

    const char *name = file_name ? file_name : "the argument";
    if (n > MAX_WARNINGS) {
        emit(xasprintf("%s: %"PRIuSIZE" more %s%s; \"ovs-ofctl check-flows\" "
                       "lists them all", name, n - MAX_WARNINGS, level,
                       n > MAX_WARNINGS + 1 ? "s" : ""));
    }
    return (n && mode == FLOW_WARNINGS_ERROR
            ? xasprintf("%s is refused because of --warnings=error", name)
            : NULL);
}
