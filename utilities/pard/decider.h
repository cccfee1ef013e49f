/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_PARD_DECIDER_H
#define UTILITIES_PARD_DECIDER_H 1

/* A child process that answers questions, a line each, in any order.  Both
 * kinds of line start with a serial number.
 *
 * Nothing here blocks.  A child that ends is started again. */

#include <stdbool.h>

/* 'answer' is NULL if none came in time. */
typedef void decider_cb(void *owner, void *subject, const char *answer);

void decider_init(const char *command, int timeout_msec, decider_cb *);
void decider_stop(void);
bool decider_is_enabled(void);

void decider_run(void);
void decider_wait(void);

void decider_ask(const char *question, void *owner, void *subject);
void decider_cancel(const void *owner);

#endif /* utilities/pard/decider.h */
