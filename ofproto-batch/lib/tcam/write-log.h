/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_WRITE_LOG_H
#define OFPROTO_BATCH_WRITE_LOG_H 1

/* The writes that a commit has planned so far.
 *
 * The plan erases each slot as soon as its entry has gone, and has additions
 * last, parents first.  Where a later write fills the slot again, playing the
 * log leaves the erase out, if the stale entry does no harm until then or the
 * addition can come early. */

#include "ofproto-batch/lib/tcam/tcam.h"

struct write_log {
    struct tcam_write *writes;
    size_t n, allocated;

    size_t *last_erases;        /* By slot: index in 'writes', plus 1, or 0. */
};

void write_log_init(struct write_log *, size_t n_slots);
void write_log_destroy(struct write_log *);

void write_log_append(struct write_log *, struct tcam_write);
void write_log_play(const struct write_log *, struct tcam_stats *,
                    tcam_write_func *, void *aux);

#endif /* ofproto-batch/lib/tcam/write-log.h */
