/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_RESTART_SAVE_GROUPS_H
#define UTILITIES_RESTART_SAVE_GROUPS_H 1

struct bridge_saver;

void save_groups(struct bridge_saver *);

#endif /* utilities/restart/save-groups.h */
