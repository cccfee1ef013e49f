/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_CAB_BACKOFF_H
#define UTILITIES_CAB_BACKOFF_H 1

/* Keeps a daemon from sending a switch what it has just rejected.
 *
 * The pause starts at a second, and doubles with each rejection up to a
 * minute.  Times are in milliseconds. */

#include "openvswitch/hmap.h"

struct field_space;
struct minimatch;

/* All zeros before the first rejection. */
struct backoff {
    long long int until;
    int msec;
};

void backoff_note_rejection(struct backoff *, long long int now);

/* A switch that rejects a match is likely to reject any other of its "shape":
 * with the same fields, and masks on the same ones.  Those share a pause. */
struct shape_backoffs {
    struct hmap shapes;
};

void shape_backoffs_init(struct shape_backoffs *);
void shape_backoffs_destroy(struct shape_backoffs *);
void shape_backoffs_note_rejection(struct shape_backoffs *,
                                   const struct field_space *,
                                   const struct minimatch *,
                                   long long int now);
bool shape_backoffs_allow(const struct shape_backoffs *,
                          const struct field_space *, const struct minimatch *,
                          long long int now);

#endif /* utilities/cab/backoff.h */
