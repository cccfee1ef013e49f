/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_FRAME_H
#define UTILITIES_FRAME_H 1

/* Finds the headers in a captured Ethernet frame.
 *
 * flow_extract() alone gives up on a frame that is shorter than its IP header
 * says.  In a capture that is usual: a snapshot keeps only the first bytes,
 * and with segmentation offload the length in the header may be 0. */

#include <stddef.h>

struct dp_packet;
struct flow;

/* No header lies beyond this, and IP cannot give a greater length. */
#define FRAME_MAX_SIZE 65535

enum frame_status {
    FRAME_OK,
    FRAME_CUT,                  /* The snapshot lacks a field's bytes. */
    FRAME_MALFORMED,            /* Its IP header was never whole. */
};

void frame_extract_whole(struct dp_packet *, struct flow *);
enum frame_status frame_extract(struct dp_packet *, size_t wire_size,
                                struct flow *);

#endif /* utilities/common/frame.h */
