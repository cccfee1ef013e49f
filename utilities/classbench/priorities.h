/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_CLASSBENCH_PRIORITIES_H
#define UTILITIES_CLASSBENCH_PRIORITIES_H 1

/* Gives filters OpenFlow priorities, so that the first match wins. */

#include <stdint.h>

struct filter_set;

uint16_t *priorities_assign(const struct filter_set *, const char *file_name);

#endif /* utilities/classbench/priorities.h */
