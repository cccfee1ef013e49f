/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_CHECK_HIDDEN_H
#define UTILITIES_CHECK_HIDDEN_H 1

/* Finds the flows all of whose packets one flow of higher priority takes. */

struct flow_findings;
struct table;

void find_hidden_flows(const struct table *, struct flow_findings *);

#endif /* utilities/check/hidden.h */
