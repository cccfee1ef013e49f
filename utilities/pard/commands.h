/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_PARD_COMMANDS_H
#define UTILITIES_PARD_COMMANDS_H 1

/* The commands for ovs-appctl.  Those that need the switches take turns, with
 * each other and with repairs, and reply when the switches have done their
 * part. */

void commands_register(void);
void commands_run(void);
void commands_wait(void);

#endif /* utilities/pard/commands.h */
