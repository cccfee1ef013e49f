/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_KEYWORD_H
#define UTILITIES_KEYWORD_H 1

/* A daemon's own flag in a flow, where "send_flow_rem" could stand. */

#include <stdbool.h>

bool keyword_take(char *flow, const char *keyword);

#endif /* utilities/controller/keyword.h */
