/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_PLAIN_VALUES_H
#define UTILITIES_PLAIN_VALUES_H 1

/* Strict parsers for the values in a flow.
 *
 * Each returns the end of the value at the start of its text, or NULL if the
 * value is wrong, or unusual, or might not mean what it says.  What they do
 * take, they read as the library does. */

#include <stdbool.h>
#include <stdint.h>

struct mf_field;
struct ofputil_port_map;
union mf_value;

const char *plain_decimal(const char *, uint64_t max, uint64_t *);
const char *plain_number(const char *, uint64_t max, uint64_t *);
const char *plain_field(const char *, const struct mf_field *,
                        const struct ofputil_port_map *, union mf_value *value,
                        union mf_value *mask, bool *has_mask);

#endif /* utilities/common/plain-values.h */
