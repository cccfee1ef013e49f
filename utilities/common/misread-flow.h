/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_MISREAD_FLOW_H
#define UTILITIES_MISREAD_FLOW_H 1

/* Finds where a line that the library accepts does not mean what it says.
 *
 * This goes over the text a second time, and changes nothing about how it is
 * read. */

struct flow_findings;

void misread_flow(const char *text, int command, struct flow_findings *,
                  int line);

#endif /* utilities/common/misread-flow.h */
