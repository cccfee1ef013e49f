/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_FLOW_LISTING_H
#define UTILITIES_FLOW_LISTING_H 1

/* Prints a flow dump as it arrives.
 *
 * Formatting a flow takes longer than the switch takes to send it, so a long
 * dump is formatted on several cores, a reply at a time. */

struct ofpbuf;
struct vconn;

void flow_listing_print(struct vconn *, struct ofpbuf *request, int verbosity);

#endif /* utilities/ofctl/flow-listing.h */
