/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_MISREAD_ACTIONS_H
#define UTILITIES_MISREAD_ACTIONS_H 1

/* Finds the actions that do not mean what they say. */

struct flow_findings;

void misread_actions(const char *text, struct flow_findings *, int line);

#endif /* utilities/common/misread-actions.h */
