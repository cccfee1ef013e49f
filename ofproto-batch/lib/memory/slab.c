/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/lib/memory/slab.h"

#include "ofproto-batch/lib/memory/huge-page.h"
#include "openvswitch/list.h"
#include "ovs-thread.h"
#include "util.h"
#include "valgrind.h"

#define SLABS_PER_PAGE 64
#define SLAB_SIZE (HUGE_PAGE_SIZE / SLABS_PER_PAGE)

#define SIZE_STEP 8
#define N_SIZES 64

/* A thread's cache takes and returns half of this many objects at a time. */
#define CACHE_CAPACITY 64

#define PREFETCH_AHEAD 2        /* In objects. */

#define MAX_OBJECT_SIZE (N_SIZES * SIZE_STEP)

#if defined(__SANITIZE_ADDRESS__) || __has_feature(address_sanitizer)
#include <malloc.h>
#include <sanitizer/asan_interface.h>
#include <sanitizer/lsan_interface.h>
#define SANITIZED 1
#else
#define SANITIZED 0
#define ASAN_POISON_MEMORY_REGION(P, SIZE) ((void) 0)
#define ASAN_UNPOISON_MEMORY_REGION(P, SIZE) ((void) 0)
#endif

/* The header at the start of each slab. */
struct slab {
    struct ovs_list node;       /* In 'open_slabs', unless it is full. */
    uint32_t fresh;             /* Offset of the first object never used. */
    uint16_t n_used;
    uint16_t n_freed;           /* Bits that are set in 'freed'. */
    uint16_t size_index;

    /* For the whole huge page, in its first slab only. */
    struct ovs_list page_node;  /* In 'open_pages', if 'free_slabs' != 0. */
    uint64_t free_slabs;        /* One bit for each. */
    uint64_t untrimmed;         /* Those freed since slab_trim(). */
    bool has_holes;             /* Trimmed since it was last full? */

    /* A bit for each object that was used and is free again, numbered by its
     * offset over its size.  A list through them would take a cache miss for
     * each one. */
    uint64_t freed[];
};

struct cache {
    size_t n;
    void *objects[CACHE_CAPACITY];
};

static struct ovs_mutex mutex = OVS_MUTEX_INITIALIZER;
static struct ovs_list open_slabs[N_SIZES] OVS_GUARDED_BY(mutex);
static struct ovs_list open_pages OVS_GUARDED_BY(mutex)
    = OVS_LIST_INITIALIZER(&open_pages);
static size_t bytes_in_use OVS_GUARDED_BY(mutex);
static size_t peak_bytes OVS_GUARDED_BY(mutex);
static bool skip_gaps OVS_GUARDED_BY(mutex);

/* Points to N_SIZES caches.  The key is only there for its destructor. */
DEFINE_STATIC_PER_THREAD_DATA(struct cache *, thread_caches, NULL)
static pthread_key_t thread_caches_key;

static struct slab *
align_down(void *p, size_t alignment)
{
    return (void *) ((char *) p - (uintptr_t) p % alignment);
}

static size_t
object_size(size_t size_index)
{
    return (size_index + 1) * SIZE_STEP;
}

static struct slab *
slab_create(size_t size_index)
    OVS_REQUIRES(mutex)
{
    struct slab *page;

    if (ovs_list_is_empty(&open_pages)) {
        page = huge_page_alloc();
#if SANITIZED
        __lsan_register_root_region(page, HUGE_PAGE_SIZE);
#endif
        page->free_slabs = page->untrimmed = UINT64_MAX;
        page->has_holes = false;
        ovs_list_push_back(&open_pages, &page->page_node);
    }

    page = CONTAINER_OF(ovs_list_front(&open_pages), struct slab, page_node);
    struct slab *slab = (void *) ((char *) page
                                  + raw_ctz(page->free_slabs) * SLAB_SIZE);
    page->free_slabs = zero_rightmost_1bit(page->free_slabs);
    page->untrimmed &= page->free_slabs;
    if (!page->free_slabs) {
        ovs_list_remove(&page->page_node);
        if (page->has_holes) {
            page->has_holes = false;
            huge_page_advise(page, HUGE_PAGE_SIZE);
        }
    }

    size_t size = object_size(size_index);
    size_t map_bytes = DIV_ROUND_UP(SLAB_SIZE / size, 64) * sizeof(uint64_t);

    ASAN_UNPOISON_MEMORY_REGION(slab, sizeof *slab + map_bytes);
    memset(slab->freed, 0, map_bytes);
    slab->fresh = ROUND_UP(sizeof *slab + map_bytes, size);
    slab->n_used = slab->n_freed = 0;
    slab->size_index = size_index;
    ASAN_POISON_MEMORY_REGION((char *) slab + slab->fresh,
                              SLAB_SIZE - slab->fresh);
    return slab;
}

static void
slab_destroy(struct slab *slab)
    OVS_REQUIRES(mutex)
{
    struct slab *page = align_down(slab, HUGE_PAGE_SIZE);
    size_t index = ((char *) slab - (char *) page) / SLAB_SIZE;

    if (!page->free_slabs) {
        ovs_list_push_back(&open_pages, &page->page_node);
    }
    page->free_slabs |= UINT64_C(1) << index;
    page->untrimmed |= UINT64_C(1) << index;

    /* Keeping the last one avoids mapping it again and again. */
    if (page->free_slabs == UINT64_MAX
        && !ovs_list_is_singleton(&open_pages)) {
        ovs_list_remove(&page->page_node);
#if SANITIZED
        __lsan_unregister_root_region(page, HUGE_PAGE_SIZE);
#endif
        ASAN_UNPOISON_MEMORY_REGION(page, HUGE_PAGE_SIZE);
        huge_page_free(page);
    }
}

static bool
slab_has_fresh_room(const struct slab *slab, size_t size_index)
{
    return slab->fresh + object_size(size_index) <= SLAB_SIZE;
}

static bool
slab_is_full(const struct slab *slab, size_t size_index)
{
    return !slab->n_freed && !slab_has_fresh_room(slab, size_index);
}

static struct slab *
choose_slab(size_t size_index)
    OVS_REQUIRES(mutex)
{
    struct ovs_list *open = &open_slabs[size_index];
    struct slab *slab;

    if (!ovs_list_is_empty(open)) {
        slab = CONTAINER_OF(ovs_list_front(open), struct slab, node);
        if (!skip_gaps || slab_has_fresh_room(slab, size_index)) {
            return slab;
        }
    }

    slab = slab_create(size_index);
    ovs_list_push_front(open, &slab->node);
    return slab;
}

/* Takes as many as it can of 'n' objects from one slab, and stores them
 * backward from 'end', so that fresh ones leave a cache in ascending order.
 * Returns how many it took. */
static size_t
take_objects(size_t size_index, void **end, size_t n)
    OVS_REQUIRES(mutex)
{
    struct slab *slab = choose_slab(size_index);
    size_t n_taken = 0;

    for (size_t i = 0; n_taken < n && slab->n_freed; i++) {
        for (; n_taken < n && slab->freed[i]; n_taken++, slab->n_freed--) {
            size_t number = i * 64 + raw_ctz(slab->freed[i]);

            slab->freed[i] = zero_rightmost_1bit(slab->freed[i]);
            *--end = (char *) slab + number * object_size(size_index);
            OVS_PREFETCH_WRITE(*end);
        }
    }
    for (; n_taken < n && slab_has_fresh_room(slab, size_index); n_taken++) {
        *--end = (char *) slab + slab->fresh;
        slab->fresh += object_size(size_index);
    }

    slab->n_used += n_taken;
    bytes_in_use += n_taken * object_size(size_index);
    peak_bytes = MAX(peak_bytes, bytes_in_use);
    if (slab_is_full(slab, size_index)) {
        ovs_list_remove(&slab->node);
    }
    return n_taken;
}

static void
return_object(void *object, size_t size_index)
    OVS_REQUIRES(mutex)
{
    struct slab *slab = align_down(object, SLAB_SIZE);
    uint32_t number = ((uint32_t) ((char *) object - (char *) slab)
                       / (uint32_t) object_size(size_index));
    uint64_t bit = UINT64_C(1) << number % 64;

    ovs_assert(slab->size_index == size_index
               && !(slab->freed[number / 64] & bit));
    if (slab_is_full(slab, size_index)) {
        ovs_list_push_back(&open_slabs[size_index], &slab->node);
    }
    slab->freed[number / 64] |= bit;
    slab->n_freed++;
    bytes_in_use -= object_size(size_index);

    if (!--slab->n_used) {
        ovs_list_remove(&slab->node);
        slab_destroy(slab);
    }
}

static void
cache_fill(struct cache *cache, size_t size_index)
{
    cache->n = CACHE_CAPACITY / 2;

    ovs_mutex_lock(&mutex);
    for (size_t n = cache->n; n;) {
        n -= take_objects(size_index, &cache->objects[n], n);
    }
    ovs_mutex_unlock(&mutex);
}

static void
cache_trim(struct cache *cache, size_t size_index, size_t n_kept)
{
    ovs_mutex_lock(&mutex);
    while (cache->n > n_kept) {
        return_object(cache->objects[--cache->n], size_index);
    }
    ovs_mutex_unlock(&mutex);
}

static void
destroy_thread_caches(void *caches_)
{
    struct cache *caches = caches_;

    for (size_t i = 0; i < N_SIZES; i++) {
        cache_trim(&caches[i], i, 0);
    }
    free(caches);
    *thread_caches_get() = NULL;
}

static struct cache *
create_thread_caches(void)
{
    static struct ovsthread_once once = OVSTHREAD_ONCE_INITIALIZER;

    if (ovsthread_once_start(&once)) {
        xpthread_key_create(&thread_caches_key, destroy_thread_caches);

        ovs_mutex_lock(&mutex);
        for (size_t i = 0; i < N_SIZES; i++) {
            ovs_list_init(&open_slabs[i]);
        }
        ovs_mutex_unlock(&mutex);

        ovsthread_once_done(&once);
    }

    struct cache *caches = xcalloc(N_SIZES, sizeof *caches);
    xpthread_setspecific(thread_caches_key, caches);
    return caches;
}

static struct cache *
get_cache(size_t size_index)
{
    struct cache **caches = thread_caches_get();

    if (OVS_UNLIKELY(!*caches)) {
        *caches = create_thread_caches();
    }
    return &(*caches)[size_index];
}

/* Checkers know more about malloc()'s objects than they can about ours. */
static bool
is_checked(void)
{
    static atomic_int answer = -1;
    int checked;

    atomic_read_relaxed(&answer, &checked);
    if (OVS_UNLIKELY(checked < 0)) {
        checked = ((SANITIZED || RUNNING_ON_VALGRIND)
                   && !getenv("OVS_BATCH_SLABS"));
        atomic_store_relaxed(&answer, checked);
    }
    return checked;
}

static bool
uses_malloc(size_t size)
{
    return !size || size > MAX_OBJECT_SIZE || is_checked();
}

/* Returns 'size' bytes, aligned to 64 bits, for slab_free(). */
void *
slab_alloc(size_t size)
{
    if (uses_malloc(size)) {
        return xmalloc(size);
    }

    size_t size_index = (size - 1) / SIZE_STEP;
    struct cache *cache = get_cache(size_index);
    if (OVS_UNLIKELY(!cache->n)) {
        cache_fill(cache, size_index);
    }

    void *object = cache->objects[--cache->n];
    ASAN_UNPOISON_MEMORY_REGION(object, size);

    /* A page that another thread cleared is not in this core's cache. */
    if (cache->n >= PREFETCH_AHEAD) {
        const char *later = cache->objects[cache->n - PREFETCH_AHEAD];

        for (size_t i = 0; i < size; i += CACHE_LINE_SIZE) {
            OVS_PREFETCH_WRITE(later + i);
        }
    }
    return object;
}

void *
slab_memdup(const void *bytes, size_t size)
{
    return memcpy(slab_alloc(size), bytes, size);
}

void *
slab_zalloc(size_t size)
{
    return memset(slab_alloc(size), 0, size);
}

#if SANITIZED
/* Aborts unless 'object' is in use, and has 'size' bytes. */
static void
check_size(void *object, size_t size)
{
    if (uses_malloc(size)) {
        ovs_assert(malloc_usable_size(object) == MAX(size, 1));
    } else {
        ovs_assert(align_down(object, SLAB_SIZE)->size_index
                   == (size - 1) / SIZE_STEP);
        ovs_assert(!__asan_region_is_poisoned(object, size));
    }
}
#endif

/* Frees 'object', if it is nonnull, which was allocated with 'size'. */
void
slab_free(void *object, size_t size)
{
    if (!object) {
        return;
    }
#if SANITIZED
    check_size(object, size);
#endif
    if (uses_malloc(size)) {
        free(object);
        return;
    }
    ASAN_POISON_MEMORY_REGION(object, ROUND_UP(size, SIZE_STEP));

    size_t size_index = (size - 1) / SIZE_STEP;
    struct cache *cache = get_cache(size_index);
    if (OVS_UNLIKELY(cache->n == CACHE_CAPACITY)) {
        cache_trim(cache, size_index, CACHE_CAPACITY / 2);
    }
    cache->objects[cache->n++] = object;
}

/* While 'skip' is true, new objects stay out of the gaps among the old ones.
 * That is for replacing most objects, whose slabs can then become empty. */
void
slab_skip_gaps(bool skip)
{
    ovs_mutex_lock(&mutex);
    skip_gaps = skip;
    ovs_mutex_unlock(&mutex);
}

/* Returns the total size of the objects in slabs, and stores in '*peak' the
 * most that it has been since slab_trim(). */
size_t
slab_bytes_in_use(size_t *peak)
{
    ovs_mutex_lock(&mutex);
    size_t bytes = bytes_in_use;
    *peak = peak_bytes;
    ovs_mutex_unlock(&mutex);

    return bytes;
}

/* Returns the total size of the slabs that have emptied since slab_trim(). */
size_t
slab_bytes_untrimmed(void)
{
    const struct slab *page;
    size_t n_slabs = 0;

    ovs_mutex_lock(&mutex);
    LIST_FOR_EACH (page, page_node, &open_pages) {
        n_slabs += count_1bits(page->untrimmed);
    }
    ovs_mutex_unlock(&mutex);

    return n_slabs * SLAB_SIZE;
}

static void
page_trim(struct slab *page)
    OVS_REQUIRES(mutex)
{
    /* The first slab has the page's header. */
    uint64_t slabs = page->untrimmed & ~UINT64_C(1);

    while (slabs) {
        int first = raw_ctz(slabs);
        int n = raw_ctz(~(slabs >> first));

        huge_page_discard(page, first * SLAB_SIZE, n * SLAB_SIZE);
        page->has_holes = true;
        slabs &= ~(((UINT64_C(1) << n) - 1) << first);
    }
    page->untrimmed = 0;
}

/* Returns the memory of empty slabs to the system. */
void
slab_trim(void)
{
    ovs_mutex_lock(&mutex);
    peak_bytes = bytes_in_use;
    size_t n_pages = ovs_list_size(&open_pages);
    ovs_mutex_unlock(&mutex);

    /* A page at a time, so that other threads can allocate meanwhile.  Going
     * once around leaves the list in its order. */
    while (n_pages--) {
        ovs_mutex_lock(&mutex);
        if (!ovs_list_is_empty(&open_pages)) {
            struct ovs_list *node = ovs_list_pop_front(&open_pages);

            ovs_list_push_back(&open_pages, node);
            page_trim(CONTAINER_OF(node, struct slab, page_node));
        }
        ovs_mutex_unlock(&mutex);
    }
}
