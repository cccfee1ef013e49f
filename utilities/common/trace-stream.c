/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/common/trace-stream.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <unistd.h>
#ifdef HAVE_ZLIB
#include <zlib.h>
#endif

#include "util.h"

static char *
read_problem(int error)
{
    return xasprintf("read failed (%s)", ovs_strerror(error));
}

#ifdef HAVE_ZLIB
/* zlib passes on as it is whatever is not gzip. */
static ssize_t
read_source(struct trace_stream *s, void *data, size_t size)
{
    if (!s->gz && !(s->gz = gzdopen(s->fd, "rb"))) {
        out_of_memory();
    }

    int n = gzread(s->gz, data, MIN(size, INT_MAX));
    int status;

    gzerror(s->gz, &status);
    if (n > 0 || status == Z_OK) {
        return n;
    }
    s->problem = (status == Z_ERRNO ? read_problem(errno)
                  : status == Z_BUF_ERROR ? xstrdup("the file is cut short")
                  : xstrdup("the gzip data is damaged"));
    return -1;
}

static void
close_source(struct trace_stream *s)
{
    gzclose(s->gz);
}
#else
static ssize_t
read_source(struct trace_stream *s, void *data, size_t size)
{
    ssize_t n = read(s->fd, data, size);

    if (n < 0) {
        s->problem = read_problem(errno);
    }
    return n;
}

static void
close_source(struct trace_stream *s)
{
    close(s->fd);
}
#endif

static ssize_t
read_stream(void *s_, char *data, size_t size)
{
    struct trace_stream *s = s_;

    if (s->head_read < s->head_size) {
        size = MIN(size, s->head_size - s->head_read);
        memcpy(data, &s->head[s->head_read], size);
        s->head_read += size;
        return size;
    }
    return s->problem ? -1 : read_source(s, data, size);
}

static void
refuse_compressed(struct trace_stream *s)
{
    static const struct {
        const char *magic;
        const char *program;
    } formats[] = {
        { "\x1f\x8b", "gzip" },     /* Without zlib, or compressed twice. */
        { "BZh", "bzip2" },
        { "\xfd" "7zXZ", "xz" },
        { "\x28\xb5\x2f\xfd", "zstd" },
        { "\x04\x22\x4d\x18", "lz4" },
    };

    for (size_t i = 0; i < ARRAY_SIZE(formats) && !s->problem; i++) {
        if (!memcmp(s->head, formats[i].magic, strlen(formats[i].magic))) {
            s->problem = xasprintf("this is compressed; pipe it through "
                                   "\"%s -dc\"", formats[i].program);
        }
    }
}

/* Opens the file called 'name', or stdin if that is "-".  Sets 's->problem' on
 * failure, and otherwise 's->stream', which the caller must close before
 * trace_stream_destroy().  's' must stay in place until then. */
void
trace_stream_open(struct trace_stream *s, const char *name)
{
    *s = (struct trace_stream) {
        .fd = !strcmp(name, "-") ? dup(STDIN_FILENO) : open(name, O_RDONLY),
    };
    if (s->fd < 0) {
        s->problem = xasprintf("open failed (%s)", ovs_strerror(errno));
        return;
    }

    ssize_t n;
    do {
        n = read_source(s, &s->head[s->head_size],
                        sizeof s->head - s->head_size);
        s->head_size += MAX(n, 0);
    } while (n > 0 && s->head_size < sizeof s->head);

    refuse_compressed(s);
    if (!s->problem) {
        s->stream = fopencookie(s, "rb", (cookie_io_functions_t) {
            .read = read_stream,
        });
        if (!s->stream) {
            out_of_memory();
        }
    }
}

void
trace_stream_destroy(struct trace_stream *s)
{
    if (s->fd >= 0) {
        close_source(s);
    }
    free(s->problem);
}
