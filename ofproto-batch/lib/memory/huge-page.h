/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_HUGE_PAGE_H
#define OFPROTO_BATCH_HUGE_PAGE_H 1

/* Memory in units of one huge page.
 *
 * First touching the memory for a large flow table can cost as much as all the
 * rest of loading it, above all in a virtual machine.  So once a process has
 * a few pages, this module asks for transparent huge pages, and after some
 * more it has a background thread touch the next ones before they are needed.
 * Neither is required for it to work.
 *
 *
 * Thread-safety
 * =============
 *
 * Fully thread-safe. */

#include <stddef.h>

#define HUGE_PAGE_SIZE ((size_t) 2 * 1024 * 1024)

void *huge_page_alloc(void);
void huge_page_free(void *);
void huge_page_discard(void *page, size_t offset, size_t size);

/* For any memory. */
void huge_page_advise(void *, size_t);
void *huge_zalloc_cacheline(size_t);

#endif /* ofproto-batch/lib/memory/huge-page.h */
