/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_RESTART_PORTABLE_TEXT_H
#define UTILITIES_RESTART_PORTABLE_TEXT_H 1

/* Rewrites a line of a dump so that a stock ovs-ofctl reads it too.
 *
 * Stock takes an IPv6 mask that starts with a digit for a prefix length, and
 * has no other way to spell one.  It does take ranges of a field's bits. */

struct ds;

void text_make_portable(struct ds *line);

#endif /* utilities/restart/portable-text.h */
