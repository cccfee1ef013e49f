/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/snapshot/file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "byte-order.h"
#include "ofproto-batch/lib/memory/discard.h"
#include "ofproto-batch/lib/memory/huge-page.h"
#include "ofproto-batch/snapshot/checksum.h"
#include "socket-util.h"
#include "util.h"

/* A block ends with the record that reaches this.  Blocks are the unit of work
 * for the threads that decode them. */
#define BLOCK_SIZE (60 * 1024)
BUILD_ASSERT_DECL(BLOCK_SIZE / SNAPSHOT_ALIGN <= UINT16_MAX);

/* The memory of this many blocks is left to malloc() for reuse. */
#define N_KEPT_BLOCKS 32

void
snapshot_file_destroy(struct snapshot_file *file)
{
    for (size_t i = 0; i < file->n_blocks; i++) {
        struct ofpbuf *records = &file->blocks[i].records;

        /* malloc() would hold on to much of a large snapshot. */
        if (i >= N_KEPT_BLOCKS && !file->data) {
            discard_memory(records->base, records->allocated);
        }
        ofpbuf_uninit(records);
    }
    free(file->blocks);
    free(file->data);
    *file = (struct snapshot_file) SNAPSHOT_FILE_INITIALIZER;
}

static struct snapshot_block *
add_block(struct snapshot_file *file, enum snapshot_block_type type)
{
    if (!file->blocks || file->n_blocks >= file->allocated_blocks) {
        file->blocks = x2nrealloc(file->blocks, &file->allocated_blocks,
                                  sizeof *file->blocks);
    }

    struct snapshot_block *block = &file->blocks[file->n_blocks++];
    *block = (struct snapshot_block) { .type = type };
    return block;
}

/* Returns the buffer to append one more record of the given 'type' to. */
struct ofpbuf *
snapshot_file_add_record(struct snapshot_file *file,
                         enum snapshot_block_type type)
{
    struct snapshot_block *block = (file->n_blocks
                                    ? &file->blocks[file->n_blocks - 1]
                                    : NULL);

    if (!block || block->type != type || block->records.size >= BLOCK_SIZE) {
        block = add_block(file, type);
        ofpbuf_init(&block->records, BLOCK_SIZE + BLOCK_SIZE / 16);
        ofpbuf_reserve(&block->records, sizeof(struct snapshot_block_header));
    }
    block->n_records++;
    return &block->records;
}

size_t
snapshot_file_count(const struct snapshot_file *file,
                    enum snapshot_block_type type)
{
    size_t n = 0;

    for (size_t i = 0; i < file->n_blocks; i++) {
        n += file->blocks[i].type == type ? file->blocks[i].n_records : 0;
    }
    return n;
}

static ovs_be32
header_crc(const struct snapshot_header *header)
{
    return snapshot_checksum(&header->length, sizeof header->length);
}

static ovs_be32
block_crc(const struct snapshot_block_header *bh)
{
    return snapshot_checksum((const uint8_t *) bh + sizeof bh->crc,
                             ntohl(bh->length) - sizeof bh->crc);
}

static char *
failure(const char *operation, int error)
{
    return xasprintf("%s failed (%s)", operation, ovs_retval_to_string(error));
}

/* Writing. */

static int
write_blocks(struct snapshot_file *file, int fd)
{
    struct snapshot_header header = { .version = htonl(SNAPSHOT_VERSION) };
    struct snapshot_block_header *bh;
    uint64_t length = sizeof header;
    size_t n;

    for (size_t i = 0; i < file->n_blocks; i++) {
        length += sizeof *bh + file->blocks[i].records.size;
    }
    memcpy(header.magic, SNAPSHOT_MAGIC, sizeof header.magic);
    header.length = htonll(length);
    header.crc = header_crc(&header);

    int error = write_fully(fd, &header, sizeof header, &n);
    for (size_t i = 0; i < file->n_blocks && !error; i++) {
        struct snapshot_block *block = &file->blocks[i];

        bh = ofpbuf_push_uninit(&block->records, sizeof *bh);
        bh->length = htonl(block->records.size);
        bh->index = htonl(i);
        bh->type = htons(block->type);
        bh->n_records = htons(block->n_records);
        bh->crc = block_crc(bh);
        error = write_fully(fd, bh, block->records.size, &n);
        ofpbuf_pull(&block->records, sizeof *bh);
    }
    return error;
}

static char *
write_and_rename(struct snapshot_file *file, const char *temp_name,
                 const char *name)
{
    /* A crash may have left it behind. */
    unlink(temp_name);

    int fd = open(temp_name, O_WRONLY | O_CREAT | O_EXCL, 0600);
    if (fd < 0) {
        return failure("create", errno);
    }

    int error = write_blocks(file, fd);
    if (!error && fsync(fd)) {
        error = errno;
    }
    if (close(fd) && !error) {
        error = errno;
    }

    char *cause = (error ? failure("write", error)
                   : rename(temp_name, name) ? failure("rename", errno)
                   : NULL);
    if (cause) {
        unlink(temp_name);
        return cause;
    }

    error = fsync_parent_dir(name);
    return error ? failure("sync", error) : NULL;
}

/* A slip in a file's name must not cost the database beside it, say. */
static char *
check_replaceable(const char *name)
{
    char magic[sizeof SNAPSHOT_MAGIC - 1];
    struct stat s;
    size_t n = 0;

    if (stat(name, &s)) {
        return NULL;
    } else if (!S_ISREG(s.st_mode)) {
        return xstrdup("not a regular file");
    }

    int fd = open(name, O_RDONLY);
    if (fd < 0) {
        return failure("open", errno);
    }
    read_fully(fd, magic, sizeof magic, &n);
    close(fd);
    return (memcmp(magic, SNAPSHOT_MAGIC, n)
            ? xstrdup("not a flow snapshot, so not replacing it") : NULL);
}

/* Replaces the file called 'name' by 'file', or else leaves it as it is.
 * Threads that may write at the same time must differ in 'writer'. */
char * OVS_WARN_UNUSED_RESULT
snapshot_file_write(struct snapshot_file *file, const char *name,
                    const char *writer)
{
    char *target = follow_symlinks(name);
    char *temp_name = xasprintf("%s.%s.tmp", target, writer);

    char *error = check_replaceable(target);
    if (!error) {
        error = write_and_rename(file, temp_name, target);
    }
    free(temp_name);
    free(target);
    return error;
}

/* Reading. */

/* Opens 'name' as '*fd', which the caller must close if it is not negative.
 * Stores the '*length' that it should have, and the '*size' that it has. */
static char *
open_snapshot(struct snapshot_file *file, const char *name, int *fd,
              uint64_t *length, uint64_t *size)
{
    struct snapshot_header header = { .version = 0 };
    struct stat s;
    size_t n;

    *length = *size = 0;
    *fd = open(name, O_RDONLY | O_NONBLOCK);
    if (*fd < 0 || fstat(*fd, &s)) {
        return failure("open", errno);
    } else if (!S_ISREG(s.st_mode)) {
        return xstrdup("not a regular file");
    }
    *size = s.st_size;

    int error = read_fully(*fd, &header, sizeof header, &n);
    if (error && error != EOF) {
        return failure("read", error);
    } else if (memcmp(header.magic, SNAPSHOT_MAGIC,
                      MIN(n, sizeof header.magic)) != 0) {
        return xstrdup("not a flow snapshot");
    } else if (error) {
        return xasprintf("truncated to %"PRIuSIZE" bytes", n);
    } else if (ntohl(header.version) > SNAPSHOT_VERSION) {
        return xasprintf("format version %"PRIu32" is newer than this "
                         "switch's version %d",
                         ntohl(header.version), SNAPSHOT_VERSION);
    } else if (!header.version || header.crc != header_crc(&header)) {
        return xstrdup("damaged in its header");
    }

    *length = ntohll(header.length);
    file->version = ntohl(header.version);
    file->modified = s.st_mtime * 1000LL;
    return NULL;
}

static char *
split_blocks(struct snapshot_file *file, size_t size)
{
    enum snapshot_block_type min_type = SNAPSHOT_ORIGIN;
    enum snapshot_block_type max_type = (file->version < 2 ? SNAPSHOT_FLOWS
                                         : SNAPSHOT_LAST_TYPE);

    for (size_t ofs = 0; ofs < size;) {
        const struct snapshot_block_header *bh
            = (const void *) ((const char *) file->data + ofs);
        size_t length = size - ofs >= sizeof *bh ? ntohl(bh->length) : 0;

        if (length < sizeof *bh || length > size - ofs
            || length % SNAPSHOT_ALIGN || bh->crc != block_crc(bh)
            || ntohl(bh->index) != file->n_blocks
            || ntohs(bh->type) < min_type || ntohs(bh->type) > max_type
            || ntohs(bh->n_records) > length / SNAPSHOT_ALIGN) {
            return xasprintf("damaged in the block at byte %"PRIuSIZE,
                             sizeof(struct snapshot_header) + ofs);
        }
        min_type = ntohs(bh->type);

        struct snapshot_block *block = add_block(file, min_type);
        block->n_records = ntohs(bh->n_records);
        ofpbuf_use_const(&block->records, bh + 1, length - sizeof *bh);
        ofs += length;
    }
    return NULL;
}

static char *
read_blocks(struct snapshot_file *file, int fd, uint64_t length, uint64_t size)
{
    if (size != length) {
        return xasprintf("%s: it has %"PRIu64" bytes instead of %"PRIu64,
                         size < length ? "truncated" : "damaged",
                         size, length);
    }
    size -= sizeof(struct snapshot_header);

    /* A bad file is no reason to abort. */
    if (size >= SIZE_MAX
        || posix_memalign(&file->data, SNAPSHOT_ALIGN, size + 1)) {
        return failure("read", ENOMEM);
    }
    huge_page_advise(file->data, size);

    size_t n;
    int error = read_fully(fd, file->data, size, &n);
    return error ? failure("read", error) : split_blocks(file, size);
}

/* Reads only the origin and the ports.  It checks less than read_blocks(). */
static char *
read_outline(struct snapshot_file *file, int fd, uint64_t length,
             uint64_t size)
{
    struct snapshot_block_header bh;

    size = MIN(size, length);
    for (uint64_t ofs = sizeof(struct snapshot_header); ofs < size;
         ofs += ntohl(bh.length)) {
        if (pread(fd, &bh, sizeof bh, ofs) != sizeof bh
            || ntohl(bh.length) < sizeof bh || ntohl(bh.length) > size - ofs) {
            return xstrdup("damaged");
        } else if (ntohs(bh.type) != SNAPSHOT_ORIGIN
                   && ntohs(bh.type) != SNAPSHOT_PORTS) {
            continue;
        }

        struct snapshot_block *block = add_block(file, ntohs(bh.type));
        size_t n = MIN(ntohl(bh.length), (size_t) 4 * BLOCK_SIZE);

        ofpbuf_init(&block->records, n);
        struct snapshot_block_header *all
            = ofpbuf_put_uninit(&block->records, n);
        if (pread(fd, all, n, ofs) != n || ntohl(all->length) != n
            || all->crc != block_crc(all)) {
            return xstrdup("damaged");
        }
        ofpbuf_pull(&block->records, sizeof bh);
        block->n_records = MIN(ntohs(bh.n_records), n / SNAPSHOT_ALIGN);
    }
    return NULL;
}

static char *
read_file(struct snapshot_file *file, const char *name, bool outline)
{
    uint64_t length, size;
    int fd;

    char *error = open_snapshot(file, name, &fd, &length, &size);
    if (!error) {
        error = (outline ? read_outline : read_blocks)(file, fd, length, size);
    }
    if (fd >= 0) {
        close(fd);
    }
    return error;
}

/* Reads the file called 'name' into 'file', which must be empty, and verifies
 * its checksums.  The caller must destroy 'file' even on failure. */
char * OVS_WARN_UNUSED_RESULT
snapshot_file_read(struct snapshot_file *file, const char *name)
{
    return read_file(file, name, false);
}

/* Like snapshot_file_read(), for the origin and the ports alone.  It takes
 * little time even if the file is large. */
char * OVS_WARN_UNUSED_RESULT
snapshot_file_read_outline(struct snapshot_file *file, const char *name)
{
    return read_file(file, name, true);
}

/* Adds ".old" to the name of the file called 'name', if it is a snapshot. */
char * OVS_WARN_UNUSED_RESULT
snapshot_file_set_aside(const char *name)
{
    struct snapshot_file file = SNAPSHOT_FILE_INITIALIZER;
    uint64_t length, size;
    int fd;

    char *error = open_snapshot(&file, name, &fd, &length, &size);
    if (!error) {
        char *target = follow_symlinks(name);
        char *old_name = xasprintf("%s.old", target);

        error = rename(target, old_name) ? failure("rename", errno) : NULL;
        free(old_name);
        free(target);
    }
    if (fd >= 0) {
        close(fd);
    }
    return error;
}

/* Returns true if the file called 'name' has a snapshot's header. */
bool
snapshot_file_is_snapshot(const char *name)
{
    struct snapshot_file file = SNAPSHOT_FILE_INITIALIZER;
    uint64_t length, size;
    int fd;

    char *error = open_snapshot(&file, name, &fd, &length, &size);
    bool is_snapshot = !error;

    free(error);
    if (fd >= 0) {
        close(fd);
    }
    return is_snapshot;
}
