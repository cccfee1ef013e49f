/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_TCAM_INPUT_H
#define UTILITIES_TCAM_INPUT_H 1

/* A file of Flow-Mods, or the output of "ovs-ofctl diff-flows". */

#include "openvswitch/ofp-flow.h"

struct input_line {
    struct ofputil_flow_mod fm;
    char sign;                  /* '+' or '-' in a diff, otherwise 0. */
};

struct input {
    const char *name;
    struct input_line *lines;
    int *numbers;               /* Of the 'lines', in the file. */
    size_t n;
    bool is_diff;
};

void input_read(struct input *, const char *name, bool may_be_diff);

#endif /* utilities/tcam/input.h */
