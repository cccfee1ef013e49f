/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_FLOW_LINES_H
#define UTILITIES_FLOW_LINES_H 1

/* The lines of a file of flows, groups or bundled messages.
 *
 * A line that the library's parser accepts keeps its meaning, and costs no
 * more to read.  Only a line that it refuses is respelled (see
 * flow-spelling.h) and parsed again. */

#include <stddef.h>

#include "openvswitch/compiler.h"
#include "openvswitch/ofp-protocol.h"

struct flow_findings;
struct line_reader;
struct text_file;

/* What each line holds. */
struct flow_syntax {
    /* Parses 'text' into the 'size' bytes at 'result' and returns NULL, or
     * returns a message for the caller to free. */
    char *(*parse)(const struct flow_syntax *, const char *text, void *result,
                   enum ofputil_protocol *usable);
    void (*uninit)(void *result);
    size_t size;

    /* For flow_parser_run(). */
    void (*keep)(void *result); /* If nonnull, called on each result. */
    const char *activity;       /* Shown with the progress. */
    struct line_reader *reader; /* It sets this in each thread's copy. */

    /* If nonnull, a bad line goes here, and does not end the reading. */
    struct flow_findings *findings;

    /* The reply whose headers to skip in a dump, such as "FLOW", if any. */
    const char *reply_name;

    const struct ofputil_port_map *port_map;
    const struct ofputil_table_map *table_map;
    int command;
};

char *flow_syntax_parse(const struct flow_syntax *, const char *text,
                        void *result, enum ofputil_protocol *usable)
    OVS_WARN_UNUSED_RESULT;

struct flow_lines {
    char **texts;               /* These point into the text_file. */
    int *numbers;
    size_t n, allocated;
    char *backslash;            /* Private: where the last is to go on. */
};

void flow_lines_init(struct flow_lines *, struct text_file *,
                     const struct flow_syntax *);
void flow_lines_destroy(struct flow_lines *);

#endif /* utilities/common/flow-lines.h */
