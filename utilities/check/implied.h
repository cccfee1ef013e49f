/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_CHECK_IMPLIED_H
#define UTILITIES_CHECK_IMPLIED_H 1

/* Some bits of a packet follow from others.  No connection is both untracked
 * and established, for example, so "ct_state=-trk" and "ct_state=+est" do not
 * overlap, although they have no bit in common.  Spelling out what a match
 * implies lets a comparison bit by bit get that right. */

struct match;

void match_add_implied(struct match *);

#endif /* utilities/check/implied.h */
