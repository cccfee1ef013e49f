/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_PROGRESS_H
#define UTILITIES_PROGRESS_H 1

/* A one-line progress report on stderr, if that is a terminal.  It appears
 * once the program has been running for a while, so quick commands are silent.
 *
 *
 * Thread-safety
 * =============
 *
 * Main thread only. */

#include <stddef.h>

void progress_update(const char *activity, size_t done, size_t total);
void progress_clear(void);

#endif /* utilities/common/progress.h */
