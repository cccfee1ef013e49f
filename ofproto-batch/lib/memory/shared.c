/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/lib/memory/shared.h"

#include "ofproto-batch/lib/hash-mix.h"
#include "ofproto-batch/lib/memory/byte-mutex.h"
#include "ofproto-batch/lib/memory/slab.h"
#include "util.h"

#define N_SETS 1024
#define N_WAYS 4

#define SIZE_BITS 21
#define SET_BITS (32 - SIZE_BITS)
#define NO_SET N_SETS
BUILD_ASSERT_DECL(NO_SET < 1 << SET_BITS);

/* The 'size' of an object that is too large to share.  It is from malloc(). */
#define OVERSIZE ((1u << SIZE_BITS) - 1)

/* Comes just before an object. */
struct header {
    uint32_t n_refs;            /* Under the mutex of 'set'. */
    unsigned int size : SIZE_BITS;
    unsigned int set : SET_BITS;    /* NO_SET if it has a single owner. */
};
BUILD_ASSERT_DECL(sizeof(struct header) == sizeof(uint64_t));

/* The latest objects whose hashes pick this set, the most recent first.  Being
 * here does not count as a reference. */
struct set {
    struct header *headers[N_WAYS];
    uint32_t hashes[N_WAYS];
    struct byte_mutex mutex;
};

static struct set sets[N_SETS];

static struct header *
get_header(void *object)
{
    return (struct header *) object - 1;
}

static void
free_header(struct header *header)
{
    if (header->size == OVERSIZE) {
        free(header);
    } else {
        slab_free(header, sizeof *header + header->size);
    }
}

/* hash_words64() is slow unless the whole build requires SSE 4.2. */
static uint32_t
hash_object(const uint64_t *words, size_t size)
{
    uint64_t hash = size;

    for (size_t i = 0; i < size / sizeof *words; i++) {
        hash = hash_mix64(hash, words[i]);
    }
    return hash_mix64(hash, 0) >> 32;
}

/* Puts 'header' first, in place of whatever is at 'way'. */
static void
remember(struct set *set, size_t way, struct header *header, uint32_t hash)
{
    for (; way; way--) {
        set->headers[way] = set->headers[way - 1];
        set->hashes[way] = set->hashes[way - 1];
    }
    set->headers[0] = header;
    set->hashes[0] = hash;
}

/* Returns a reference to an object like the 'size' bytes at 'bytes'.  If it
 * knows of none, that is 'fresh', or else a new copy. */
static struct header *
find_or_add(const void *bytes, size_t size, struct header *fresh)
{
    uint32_t hash = hash_object(bytes, size);
    struct set *set = &sets[hash % N_SETS];
    struct header *header = NULL;
    size_t way;

    ovs_mutex_lock(&set->mutex);
    for (way = 0; way < N_WAYS; way++) {
        header = set->headers[way];
        if (set->hashes[way] == hash && header && header->size == size
            && header->n_refs < UINT32_MAX
            && !memcmp(header + 1, bytes, size)) {
            header->n_refs++;
            break;
        }
    }
    if (way == N_WAYS) {
        way--;
        header = (fresh ? fresh
                  : get_header(memcpy(shared_alloc(size), bytes, size)));
        header->set = hash % N_SETS;
    }
    remember(set, way, header, hash);
    ovs_mutex_unlock(&set->mutex);

    return header;
}

/* Returns an object of 'size' bytes, whose first 8 are zeros for the sake of
 * padding.  It is the caller's alone, and writable, until shared_merge(). */
void *
shared_alloc(size_t size)
{
    struct header *header = (size < OVERSIZE ? slab_alloc : xmalloc)(
        sizeof *header + size);

    *header = (struct header) {
        .n_refs = 1,
        .size = MIN(size, OVERSIZE),
        .set = NO_SET,
    };
    memset(header + 1, 0, MIN(size, sizeof(uint64_t)));
    return header + 1;
}

/* Takes 'object', which is from shared_alloc(), and returns a reference to it
 * or to an equal one. */
const void *
shared_merge(void *object)
{
    struct header *fresh = get_header(object);
    struct header *header = (fresh->size == OVERSIZE ? fresh
                             : find_or_add(object, fresh->size, fresh));

    if (header != fresh) {
        free_header(fresh);
    }
    return header + 1;
}

/* Returns a reference to a copy of the 'size' bytes at 'bytes', which must be
 * aligned to 64 bits. */
const void *
shared_copy(const void *bytes, size_t size)
{
    return (size < OVERSIZE ? find_or_add(bytes, size, NULL) + 1
            : memcpy(shared_alloc(size), bytes, size));
}

/* Gives up a reference to 'object', which came from one of the above. */
void
shared_release(void *object)
{
    struct header *header = get_header(object);
    bool is_last = true;

    if (header->set != NO_SET) {
        struct set *set = &sets[header->set];

        ovs_mutex_lock(&set->mutex);
        is_last = !--header->n_refs;
        for (size_t way = 0; is_last && way < N_WAYS; way++) {
            if (set->headers[way] == header) {
                set->headers[way] = NULL;
            }
        }
        ovs_mutex_unlock(&set->mutex);
    }

    if (is_last) {
        free_header(header);
    }
}
