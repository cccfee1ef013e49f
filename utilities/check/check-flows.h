/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_CHECK_CHECK_FLOWS_H
#define UTILITIES_CHECK_CHECK_FLOWS_H 1

/* "ovs-ofctl check-flows", which tells what is wrong with a file of flows
 * without a switch. */

#include <stdbool.h>

#include "openvswitch/ofp-protocol.h"

void check_flows_use_json(void);
void check_flows_ignore(const char *kinds);

bool check_flows_run(const char *file_name, enum ofputil_protocol allowed);

#endif /* utilities/check/check-flows.h */
