/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_TRACE_STREAM_H
#define UTILITIES_TRACE_STREAM_H 1

/* The bytes of a trace, from a file or a pipe, with any gzip undone.
 *
 * Only its first bytes tell what a trace is, and a pipe cannot be rewound.  So
 * they are read ahead into 'head', and 'stream' then starts with them. */

#include <stdint.h>
#include <stdio.h>

struct trace_stream {
    FILE *stream;

    /* The caller may change these bytes before it reads 'stream'. */
    uint8_t head[24];           /* Padded with zeros. */
    size_t head_size;

    /* Why a read failed, or NULL.  It says more than the stream's 'errno'. */
    char *problem;

    /* Private. */
    size_t head_read;
    int fd;
    struct gzFile_s *gz;
};

void trace_stream_open(struct trace_stream *, const char *name);
void trace_stream_destroy(struct trace_stream *);

#endif /* utilities/common/trace-stream.h */
