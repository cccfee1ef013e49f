/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/pard/record-sink.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include "dirs.h"
#include "fatal-signal.h"
#include "ofproto-batch/base/compat.h"
#include "openvswitch/list.h"
#include "openvswitch/ofpbuf.h"
#include "openvswitch/vlog.h"
#include "ovs-rcu.h"
#include "ovs-thread.h"
#include "socket-util.h"
#include "timeval.h"
#include "util.h"

VLOG_DEFINE_THIS_MODULE(record_sink);

static struct vlog_rate_limit rl = VLOG_RATE_LIMIT_INIT(1, 2);

#define CHUNK_BYTES 65536
#define RETRY_MSEC 1000
#define DRAIN_MSEC 2000
#define DRAIN_STEP_MSEC 5

/* These do not change once the thread runs. */
static enum { SINK_NONE, SINK_FILE, SINK_UNIX, SINK_TCP } kind;
static char *path;
static struct sockaddr_storage address;
static int first_fd = -1;       /* For a file that opened at the start. */
static size_t max_bytes;

static struct ovs_mutex mutex = OVS_MUTEX_INITIALIZER;
static pthread_cond_t has_chunks = PTHREAD_COND_INITIALIZER;
static struct ovs_list chunks OVS_GUARDED_BY(mutex) /* Of whole lines. */
    = OVS_LIST_INITIALIZER(&chunks);
static size_t n_bytes OVS_GUARDED_BY(mutex); /* With the thread's chunk. */
static struct record_sink_status status OVS_GUARDED_BY(mutex);

/* Opening.  Each of these returns a descriptor, or a negative errno value. */

/* A FIFO without a reader fails with ENXIO, instead of waiting for one. */
static int
open_file(void)
{
    int fd = open(path, O_WRONLY | O_APPEND | O_CREAT | O_NONBLOCK | O_NOCTTY,
                  0640);

    return fd < 0 ? -errno : fd;
}

static int
open_tcp(void)
{
    int fd = socket(address.ss_family, SOCK_STREAM, 0);

    if (fd < 0) {
        return -errno;
    } else if (connect(fd, (struct sockaddr *) &address,
                       ss_length(&address))) {
        int error = errno;

        close(fd);
        return -error;
    }
    return fd;
}

static int
open_target(void)
{
    return (kind == SINK_FILE ? open_file()
            : kind == SINK_TCP ? open_tcp()
            : make_unix_socket(SOCK_STREAM, false, NULL, path));
}

/* The thread. */

struct output {
    int fd;                     /* -1 if it is closed. */
    bool is_in_use;             /* Has it been made ready for a first line? */
    size_t n_partial;           /* Bytes that it has of an unfinished line. */
};

static void
close_output(struct output *out)
{
    close(out->fd);
    *out = (struct output) { .fd = -1 };
}

/* Returns true if the file has been renamed or deleted, as in a rotation of
 * logs, or if the peer has hung up.  What was written to it would be lost. */
static bool
is_abandoned(int fd)
{
    if (kind == SINK_FILE) {
        struct stat ours, named;

        return (fstat(fd, &ours) || stat(path, &named)
                || ours.st_dev != named.st_dev || ours.st_ino != named.st_ino);
    } else {
        struct pollfd pfd = { .fd = fd };
        char byte;

        /* Over TCP, a peer that has closed shows only as an end of input. */
        return (poll(&pfd, 1, 0) > 0
                || (kind == SINK_TCP && !recv(fd, &byte, 1, MSG_DONTWAIT)));
    }
}

/* A crash or a full disk may have left half a line, which would spoil the next
 * record too.  Returns 0 or an errno value. */
static int
end_last_line(int fd)
{
    char last = '\n';
    struct stat s;

    if (!fstat(fd, &s) && S_ISREG(s.st_mode) && s.st_size) {
        int reader = open(path, O_RDONLY | O_NONBLOCK | O_NOCTTY);

        if (reader >= 0) {
            ovs_ignore(pread(reader, &last, 1, s.st_size - 1));
            close(reader);
        }
    }
    return last == '\n' || write(fd, "\n", 1) >= 0 ? 0 : errno;
}

/* Pulls from 'chunk' the lines that 'n' more bytes of output have finished. */
static void
note_written(struct output *out, struct ofpbuf *chunk, size_t n)
{
    size_t n_lines = 0, old_size = chunk->size;
    const char *end;

    out->n_partial += n;
    while ((end = memchr(chunk->data, '\n', out->n_partial))) {
        size_t length = end + 1 - (const char *) chunk->data;

        ofpbuf_pull(chunk, length);
        out->n_partial -= length;
        n_lines++;
    }

    ovs_mutex_lock(&mutex);
    n_bytes -= old_size - chunk->size;
    status.n_written += n_lines;
    status.n_queued -= n_lines;
    status.error = 0;
    ovs_mutex_unlock(&mutex);
}

/* Writes some of 'chunk'.  A new file or connection starts with a whole line.
 * Returns 0 or an errno value. */
static int
write_some(struct output *out, struct ofpbuf *chunk)
{
    if (out->fd >= 0 && is_abandoned(out->fd)) {
        close_output(out);
    }
    if (out->fd < 0) {
        int fd = open_target();

        if (fd < 0) {
            return -fd;
        }
        out->fd = fd;
    }
    if (!out->is_in_use) {
        int error = end_last_line(out->fd);

        if (error) {
            return error;
        }
        out->is_in_use = true;
    }

    ssize_t n = write(out->fd, (const char *) chunk->data + out->n_partial,
                      chunk->size - out->n_partial);
    int error = n < 0 ? errno : 0;

    if (!error) {
        note_written(out, chunk, n);
    } else if (error == EAGAIN || error == EINTR) {
        poll(&(struct pollfd) { out->fd, POLLOUT, 0 }, 1, RETRY_MSEC);
        return 0;
    } else if (kind != SINK_FILE || error == EPIPE) {
        /* A full disk keeps its file, so that the line gets finished. */
        close_output(out);
    }
    return error;
}

static struct ofpbuf *
take_chunk(void)
{
    ovs_mutex_lock(&mutex);
    while (ovs_list_is_empty(&chunks)) {
        ovs_mutex_cond_wait(&has_chunks, &mutex);
    }
    struct ofpbuf *chunk = ofpbuf_from_list(ovs_list_pop_front(&chunks));
    ovs_mutex_unlock(&mutex);
    return chunk;
}

static void
note_error(int error)
{
    ovs_mutex_lock(&mutex);
    const char *target = status.target;
    status.error = error;
    ovs_mutex_unlock(&mutex);

    VLOG_WARN_RL(&rl, "%s: cannot write records (%s)", target,
                 ovs_strerror(error));
}

static void *
write_forever(void *aux OVS_UNUSED)
{
    struct output out = { .fd = first_fd };

    ovsrcu_quiesce_start();
    for (;;) {
        struct ofpbuf *chunk = take_chunk();

        while (chunk->size) {
            int error = write_some(&out, chunk);

            if (error) {
                note_error(error);
                poll(NULL, 0, RETRY_MSEC);
            }
        }
        ofpbuf_delete(chunk);
    }
    return NULL;
}

/* The main thread's side. */

static bool
has_prefix(const char *s, const char *prefix)
{
    return !strncmp(s, prefix, strlen(prefix));
}

static char * OVS_WARN_UNUSED_RESULT
init_file(const char *name)
{
    kind = SINK_FILE;
    path = abs_file_name(NULL, name);
    path = path ? path : xstrdup(name);

    int fd = open_file();
    if (fd >= 0) {
        first_fd = fd;
    } else if (fd != -ENXIO) {
        return xasprintf("%s: open failed (%s)", name, ovs_strerror(-fd));
    }
    return NULL;
}

/* Says to write to 'target', which must last, and to queue up to 'max_bytes_'.
 * Returns NULL, or a message for the caller to free.  A socket need not have a
 * listener yet. */
char * OVS_WARN_UNUSED_RESULT
record_sink_init(const char *target, size_t max_bytes_)
{
    ovs_mutex_lock(&mutex);
    status.target = target;
    ovs_mutex_unlock(&mutex);
    max_bytes = max_bytes_;

    if (has_prefix(target, "unix:") && target[strlen("unix:")]) {
        kind = SINK_UNIX;
        path = abs_file_name(ovs_rundir(), target + strlen("unix:"));
        return NULL;
    } else if (has_prefix(target, "tcp:")) {
        kind = SINK_TCP;
        return (inet_parse_active(target + strlen("tcp:"), -1, &address, false,
                                  NULL)
                ? NULL : xasprintf("%s is not tcp:IP:PORT", target));
    } else if (target[strcspn(target, ":/")] == ':' || !target[0]
               || !strcmp(target, "-")) {
        return xasprintf("\"%s\" is not a file, unix:SOCKET or tcp:IP:PORT; "
                         "for a file of that name, put ./ in front", target);
    }
    return init_file(target);
}

bool
record_sink_is_enabled(void)
{
    return kind != SINK_NONE;
}

static void
drain_on_signal(void *aux OVS_UNUSED)
{
    record_sink_drain();
}

/* Starts the thread, if it is wanted and not running.  The process must not
 * fork afterward. */
void
record_sink_start(void)
{
    static bool has_started;

    if (record_sink_is_enabled() && !has_started) {
        has_started = true;
        fatal_signal_add_hook(drain_on_signal, NULL, NULL, false);
        ovs_thread_create("records", write_forever, NULL);
    }
}

/* Queues a copy of 'line', whose only line feed ends it, if there is room. */
void
record_sink_put(const char *line, size_t length)
{
    ovs_mutex_lock(&mutex);
    const char *target = status.target;
    bool fits = n_bytes + length <= max_bytes;

    if (fits) {
        struct ofpbuf *last = (ovs_list_is_empty(&chunks) ? NULL
                               : ofpbuf_from_list(ovs_list_back(&chunks)));

        if (!last || ofpbuf_tailroom(last) < length) {
            last = ofpbuf_new(MAX(length, CHUNK_BYTES));
            ovs_list_push_back(&chunks, &last->list_node);
            xpthread_cond_signal(&has_chunks);
        }
        ofpbuf_put(last, line, length);
        n_bytes += length;
        status.n_queued++;
    } else {
        status.n_dropped++;
    }
    ovs_mutex_unlock(&mutex);

    if (!fits) {
        VLOG_WARN_RL(&rl, "%s: dropping records, because too many are queued",
                     target);
    }
}

struct record_sink_status
record_sink_status(void)
{
    ovs_mutex_lock(&mutex);
    struct record_sink_status copy = status;
    ovs_mutex_unlock(&mutex);
    return copy;
}

/* For the end of the process.  Waits a little while for the queue to empty,
 * and logs what is left. */
void
record_sink_drain(void)
{
    long long int deadline = time_msec() + DRAIN_MSEC;
    struct record_sink_status now;

    while ((now = record_sink_status()).n_queued && time_msec() < deadline) {
        poll(NULL, 0, DRAIN_STEP_MSEC);
    }
    if (now.n_queued) {
        VLOG_WARN("%s: exiting with %"PRIu64" records unwritten", now.target,
                  now.n_queued);
    }
}
