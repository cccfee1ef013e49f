/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_LEAN_THREAD_H
#define OFPROTO_BATCH_LEAN_THREAD_H 1

/* Background threads that cost the switch little memory. */

#include <pthread.h>
#include <stdbool.h>

pthread_t lean_thread_create(const char *name, void *(*start)(void *),
                             void *arg);
bool can_afford_thread(void);

#endif /* ofproto-batch/lib/memory/lean-thread.h */
