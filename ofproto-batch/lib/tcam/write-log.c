/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/lib/tcam/write-log.h"

#include "util.h"

/* Bounds the time to make sure that an erase is needless. */
#define MAX_LOOKAHEAD 8192

#define OMITTED (-1)            /* In place of a write's slot. */

void
write_log_init(struct write_log *log, size_t n_slots)
{
    *log = (struct write_log) {
        .last_erases = xcalloc(n_slots, sizeof *log->last_erases),
    };
}

void
write_log_destroy(struct write_log *log)
{
    free(log->writes);
    free(log->last_erases);
}

void
write_log_append(struct write_log *log, struct tcam_write write)
{
    if (log->n >= log->allocated) {
        log->writes = x2nrealloc(log->writes, &log->allocated,
                                 sizeof *log->writes);
    }
    log->writes[log->n++] = write;
}

static bool
is_erase(const struct tcam_write *write)
{
    return write->type == TCAM_REMOVE || write->type == TCAM_VACATE;
}

/* Returns true if the entry that 'erase' erases may stay until 'end'.  It must
 * not hide a parent that moves, nor take over from one that is removed.
 * Hiding an addition only keeps a packet on its old entry for longer. */
static bool
may_linger(const struct tcam_write *erase, const struct tcam_write *end)
{
    if (end - erase > MAX_LOOKAHEAD) {
        return false;
    }
    for (const struct tcam_write *w = erase + 1; w < end; w++) {
        if ((w->type == TCAM_REMOVE
             || (w->type == TCAM_MOVE && w->slot > erase->slot))
            && tcam_entry_precedes(w->entry, erase->entry)
            && tcam_entries_overlap(w->entry, erase->entry)) {
            return false;
        }
    }
    return true;
}

/* Returns true if 'add' may take the place of 'erase'.  Nothing that overlaps
 * it may cross its slot in between, and no parent may be added. */
static bool
may_hasten(const struct tcam_write *erase, const struct tcam_write *add)
{
    if (erase->type != TCAM_VACATE || add - erase > MAX_LOOKAHEAD) {
        return false;
    }
    for (const struct tcam_write *w = erase + 1; w < add; w++) {
        if ((w->type == TCAM_ADD
             || (w->type == TCAM_MOVE
                 && (w->from < add->slot) != (w->slot < add->slot)))
            && tcam_entries_overlap(w->entry, add->entry)) {
            return false;
        }
    }
    return true;
}

/* Returns the writes to make, with some of them OMITTED. */
static struct tcam_write *
omit_erases(const struct write_log *log)
{
    struct tcam_write *result = xmemdup(log->writes, log->n * sizeof *result);
    const struct tcam_write *adds = log->writes;

    for (size_t i = 0; i < log->n; i++) {
        const struct tcam_write *write = &log->writes[i];
        size_t *last_erase = &log->last_erases[write->slot];

        adds += write->type != TCAM_ADD;
        if (*last_erase) {
            size_t j = *last_erase - 1;

            if (may_linger(&log->writes[j], MIN(write, adds))) {
                result[j].slot = OMITTED;
            } else if (write->type == TCAM_ADD
                       && may_hasten(&log->writes[j], write)) {
                result[j] = *write;
                result[i].slot = OMITTED;
            }
        }
        *last_erase = is_erase(write) ? i + 1 : 0;
    }

    for (size_t i = 0; i < log->n; i++) {
        log->last_erases[log->writes[i].slot] = 0;
    }
    return result;
}

/* Counts the writes in 'stats', and passes them to 'func' if it is nonnull. */
void
write_log_play(const struct write_log *log, struct tcam_stats *stats,
               tcam_write_func *func, void *aux)
{
    if (!log->n) {
        return;
    }

    struct tcam_write *writes = omit_erases(log);
    for (const struct tcam_write *w = writes; w < &writes[log->n]; w++) {
        if (w->slot != OMITTED) {
            stats->n_writes++;
            stats->n_moves += w->type == TCAM_MOVE;
            stats->n_erases += is_erase(w);
            if (func) {
                func(w, aux);
            }
        }
    }
    free(writes);
}
