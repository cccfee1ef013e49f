/* SPDX-License-Identifier: Apache-2.0 */

#ifndef NETUPDATE_VERIFY_H
#define NETUPDATE_VERIFY_H 1

/* Compares the switches with the record, and repairs them. */

#include <stdbool.h>
#include <stddef.h>

struct controller_options;
struct network;
struct record;

struct audit {
    struct audit_switch *switches; /* By the index of the node. */
    const struct record *record;
    struct network *network;
    const struct controller_options *options;

    size_t n_correct;           /* Entries. */
    size_t n_differences;       /* Entries that are missing, wrong or stray. */
    size_t n_unreachable;       /* Switches that should have entries. */
    size_t n_dead;              /* Paths that cross a dead port. */
};

void audit_run(struct audit *, const struct record *, struct network *,
               const struct controller_options *);
bool audit_repair(struct audit *, bool is_settled, int drain_msec);
void audit_destroy(struct audit *);

#endif /* utilities/netupdate/verify.h */
