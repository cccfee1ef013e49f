/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_FLOW_PREREQS_H
#define UTILITIES_FLOW_PREREQS_H 1

/* What a match needs besides a field, for that field to count. */

#include <stdbool.h>

struct match;
struct mf_field;

const char *flow_prereqs_missing(const struct mf_field *,
                                 const struct match *);
void flow_prereqs_drop_fields(struct match *);

#endif /* utilities/common/flow-prereqs.h */
