/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_HEAP_TRIM_H
#define OFPROTO_BATCH_HEAP_TRIM_H 1

/* Returning malloc()'s free memory to the system, without stopping the main
 * thread.
 *
 * malloc_trim() keeps an arena locked while the kernel takes back its pages,
 * and that takes long.  So the main thread first allocates the large free
 * areas of its arena, and lends them to the trimming thread.  That one gives
 * up their pages with no lock held, which leaves malloc_trim() little to do.
 *
 * Without glibc, all of this does nothing. */

/* For the trimming thread, in this order. */
void heap_trim_prepare(void);
void heap_trim(void);

/* For the main thread. */
void heap_trim_run(void);

#endif /* ofproto-batch/lib/memory/heap-trim.h */
