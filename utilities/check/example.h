/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_CHECK_EXAMPLE_H
#define UTILITIES_CHECK_EXAMPLE_H 1

/* Makes up a packet that shows an overlap. */

#include <stddef.h>
#include <stdint.h>

struct ds;
struct table;

uint32_t example_format(const struct table *, size_t a, size_t b,
                        struct ds *);

#endif /* utilities/check/example.h */
