/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_FLOW_WARNINGS_H
#define UTILITIES_FLOW_WARNINGS_H 1

/* Tells the user about lines that do not mean what they say. */

#include <stdbool.h>

#include "openvswitch/compiler.h"

struct flow_findings;

enum flow_warnings_mode {
    FLOW_WARNINGS_DEFAULT,      /* On stderr, but for those 'on_request'. */
    FLOW_WARNINGS_ON,           /* On stderr. */
    FLOW_WARNINGS_LOG,          /* For a daemon. */
    FLOW_WARNINGS_ERROR,        /* On stderr, and the input is refused. */
    FLOW_WARNINGS_OFF,
};

void flow_warnings_set_mode(enum flow_warnings_mode);
void flow_warnings_set_option(const char *);

char *flow_warnings_report(const struct flow_findings *, const char *file_name)
    OVS_WARN_UNUSED_RESULT;

#endif /* utilities/common/flow-warnings.h */
