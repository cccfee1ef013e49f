/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_PARD_WRITER_H
#define UTILITIES_PARD_WRITER_H 1

/* Appends flat records to a string as they come, because a million of them
 * would take too much memory as a struct json. */

#include <stddef.h>

#include "openvswitch/types.h"

struct ds;
struct ofputil_flow_mod;

enum writer_format {
    WRITER_TEXT,                /* A line of NAME=VALUE pairs each. */
    WRITER_JSON_ARRAY,
    WRITER_JSON_LINES,
};

struct writer {
    struct ds *s;
    enum writer_format format;

    /* Private, and 0 at first. */
    size_t n_records;
    size_t n_fields;            /* In the current record. */
};

/* Each of these adds to the current record.  A 'name' needs no escapes. */
void writer_put_number(struct writer *, const char *name, uint64_t);
void writer_put_string(struct writer *, const char *name, const char *);
void writer_put_datapath_id(struct writer *, uint64_t);
void writer_put_aggregate_id(struct writer *, uint64_t);
void writer_put_flow_origin(struct writer *, ovs_be64 cookie);
void writer_put_match(struct writer *, const struct ofputil_flow_mod *);
void writer_put_actions(struct writer *, const struct ofputil_flow_mod *);

void writer_end_record(struct writer *);
void writer_finish(struct writer *);

#endif /* utilities/pard/writer.h */
