/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_PROGRAM_H
#define UTILITIES_PROGRAM_H 1

/* The chores of a command-line program.  Each exits if it fails. */

int option_number(const char *option, int min, int max);
double option_real(const char *option, double min, double max);
int option_choice(const char *option, const char *const names[], int n);

void stdout_check(void);
void stdout_flush(void);

#endif /* utilities/common/program.h */
