/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_SLAB_H
#define OFPROTO_BATCH_SLAB_H 1

/* An allocator for the handful of small objects that make up each flow.
 *
 * It cuts huge pages (see huge-page.h) into slabs, each of which holds objects
 * of one size with no header between them.  Compared to malloc(), a large flow
 * table takes far fewer page faults and TLB entries, objects of one kind (trie
 * nodes, say) lie together, and the memory of deleted flows goes back to the
 * system as soon as a huge page is empty.  slab_trim() returns the empty slabs
 * of the other pages.
 *
 * The caller tells slab_free() the size that it asked for, and a wrong one
 * aborts.  Large objects come from malloc().  So do all under AddressSanitizer
 * or Valgrind, unless OVS_BATCH_SLABS is set in the environment.
 *
 *
 * Thread-safety
 * =============
 *
 * Fully thread-safe.  Any thread may free any object.  Each thread caches a
 * few free objects of each size, so that it seldom takes a lock. */

#include <stdbool.h>
#include <stddef.h>

#include "openvswitch/compiler.h"

void *slab_alloc(size_t) OVS_WARN_UNUSED_RESULT;
void *slab_zalloc(size_t) OVS_WARN_UNUSED_RESULT;
void *slab_memdup(const void *, size_t) OVS_WARN_UNUSED_RESULT;
void slab_free(void *, size_t);

void slab_skip_gaps(bool);
size_t slab_bytes_in_use(size_t *peak);
size_t slab_bytes_untrimmed(void);
void slab_trim(void);

#endif /* ofproto-batch/lib/memory/slab.h */
