/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_TCAM_COMMANDS_H
#define UTILITIES_TCAM_COMMANDS_H 1

/* What ovs-tcam prints about a scenario that fits. */

#include "utilities/tcam/replay.h"

struct report_options {
    int algorithm;              /* -1 if none was given. */
    int write_usec;
    int optimal_msec;           /* 0 to leave out the optimum. */
    bool json;
};

typedef void command_func(const struct scenario *,
                          const struct report_options *);
command_func print_plan;
command_func print_comparison;
command_func print_graph;

#endif /* utilities/tcam/commands.h */
