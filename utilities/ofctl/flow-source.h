/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_FLOW_SOURCE_H
#define UTILITIES_FLOW_SOURCE_H 1

/* One side of a comparison: the flows in a file or those in a switch. */

#include <pthread.h>

#include "openvswitch/tun-metadata.h"
#include "utilities/common/flow-file.h"

struct vconn;

struct flow_source {
    struct flow_file flows;     /* For a switch, 'lines' is null. */

    /* For a switch.  All zeros for a file. */
    enum ofputil_protocol protocol;
    bool has_other_tables;      /* Has a flow outside table 0? */
    size_t n_oversize;          /* Flows whose actions are a placeholder (see
                                 * oversize-notice.h). */
    uint8_t tlv_lengths[TUN_METADATA_NUM_OPTS]; /* If any flow needs them. */

    /* Private. */
    struct vconn *vconn;
    pthread_t thread;
    size_t allocated;
    int error;
};

char *flow_source_parse(struct flow_source *, struct text_file *,
                        const struct ofputil_port_map *,
                        const struct ofputil_table_map *)
    OVS_WARN_UNUSED_RESULT;
void flow_source_start_dump(struct flow_source *, struct vconn *,
                            enum ofputil_protocol);
void flow_source_finish_dump(struct flow_source *);
void flow_source_destroy(struct flow_source *);

#endif /* utilities/ofctl/flow-source.h */
