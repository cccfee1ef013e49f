/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_TCAM_RANGES_H
#define UTILITIES_TCAM_RANGES_H 1

/* Finds the port ranges that were expanded into several flows.
 *
 * A TCAM matches masks, so a range of ports takes up to 30 entries.  A "range
 * checker" compares one port field with one range ahead of the lookup.  Its
 * answer is one more bit of the key, so that one entry does. */

struct scenario;

void ranges_print(const struct scenario *, int n_checkers);

#endif /* utilities/tcam/ranges.h */
