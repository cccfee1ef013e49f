/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_RESTART_SAVE_FLOWS_H
#define UTILITIES_RESTART_SAVE_FLOWS_H 1

struct bridge_saver;

void save_flows(struct bridge_saver *);

#endif /* utilities/restart/save-flows.h */
