/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_SNAPSHOT_CONTENTS_H
#define UTILITIES_SNAPSHOT_CONTENTS_H 1

/* What a snapshot file holds, as lines that ovs-ofctl takes. */

#include "ofproto-batch/snapshot/file.h"
#include "ofproto-batch/snapshot/records.h"

struct contents {
    struct snapshot_file file;
    struct snapshot_records records;
    size_t n_flows;
};

struct line_style {
    bool names;                 /* Of ports, in place of their numbers. */
    bool stats;                 /* The counters and ages of flows. */
};

typedef void line_func(const char *line, void *aux);

char *contents_read(struct contents *, const char *file_name)
    OVS_WARN_UNUSED_RESULT;
void contents_destroy(struct contents *);
void contents_list(const struct contents *, enum snapshot_block_type,
                   struct line_style, line_func *, void *aux);

#endif /* utilities/snapshot/contents.h */
