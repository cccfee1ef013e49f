/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_SNAPSHOT_FILE_H
#define OFPROTO_BATCH_SNAPSHOT_FILE_H 1

/* A snapshot as checksummed blocks of records, in memory and on disk.
 *
 * Functions that can fail return NULL, or the cause for the caller to free. */

#include "ofproto-batch/snapshot/format.h"
#include "openvswitch/compiler.h"
#include "openvswitch/ofpbuf.h"

struct snapshot_block {
    enum snapshot_block_type type;
    size_t n_records;
    struct ofpbuf records;
};

struct snapshot_file {
    struct snapshot_block *blocks;
    size_t n_blocks, allocated_blocks;

    /* If it was read. */
    void *data;                 /* What the blocks may point into. */
    unsigned int version;
    long long int modified;     /* In time_wall_msec(). */
};

#define SNAPSHOT_FILE_INITIALIZER { .blocks = NULL }
void snapshot_file_destroy(struct snapshot_file *);

struct ofpbuf *snapshot_file_add_record(struct snapshot_file *,
                                        enum snapshot_block_type);
size_t snapshot_file_count(const struct snapshot_file *,
                           enum snapshot_block_type);

char *snapshot_file_write(struct snapshot_file *, const char *name,
                          const char *writer) OVS_WARN_UNUSED_RESULT;
char *snapshot_file_read(struct snapshot_file *, const char *name)
    OVS_WARN_UNUSED_RESULT;
char *snapshot_file_read_outline(struct snapshot_file *, const char *name)
    OVS_WARN_UNUSED_RESULT;
char *snapshot_file_set_aside(const char *name) OVS_WARN_UNUSED_RESULT;
bool snapshot_file_is_snapshot(const char *name);

#endif /* ofproto-batch/snapshot/file.h */
