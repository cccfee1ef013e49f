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

#define SIZE_STEP 16
#define N_SIZES 64

/* A thread's cache takes and returns half of this many objects at a time. */
#define CACHE_CAPACITY 64

#if defined(__SANITIZE_ADDRESS__) || __has_feature(address_sanitizer)
#define MAX_OBJECT_SIZE 0
#else
#define MAX_OBJECT_SIZE (N_SIZES * SIZE_STEP)
#endif

struct free_object {
    struct free_object *next;
};

/* The header at the start of each slab. */
struct slab {
    struct ovs_list node;       /* In 'open_slabs', unless it is full. */
    struct free_object *freed;
    uint32_t fresh;             /* Offset of the first object never used. */
    uint32_t n_used;

    /* For the whole huge page, in its first slab only. */
    struct ovs_list page_node;  /* In 'open_pages', if 'free_slabs' != 0. */
    uint64_t free_slabs;        /* One bit for each. */
    uint64_t untrimmed;         /* Those freed since slab_trim(). */
    bool has_holes;             /* Trimmed since it was last full? */
};
#define SLAB_HEADER_SIZE ROUND_UP(sizeof(struct slab), CACHE_LINE_SIZE)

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

static struct slab *
slab_create(void)
    OVS_REQUIRES(mutex)
{
    struct slab *page;

    if (ovs_list_is_empty(&open_pages)) {
        page = huge_page_alloc();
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

    slab->freed = NULL;
    slab->fresh = SLAB_HEADER_SIZE;
    slab->n_used = 0;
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
        huge_page_free(page);
    }
}

static size_t
object_size(size_t size_index)
{
    return (size_index + 1) * SIZE_STEP;
}

static bool
slab_has_fresh_room(const struct slab *slab, size_t size_index)
{
    return slab->fresh + object_size(size_index) <= SLAB_SIZE;
}

static bool
slab_is_full(const struct slab *slab, size_t size_index)
{
    return !slab->freed && !slab_has_fresh_room(slab, size_index);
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

    slab = slab_create();
    ovs_list_push_front(open, &slab->node);
    return slab;
}

static void *
take_object(size_t size_index)
    OVS_REQUIRES(mutex)
{
    struct slab *slab = choose_slab(size_index);
    void *object = slab->freed;
    if (object) {
        slab->freed = slab->freed->next;
    } else {
        object = (char *) slab + slab->fresh;
        slab->fresh += object_size(size_index);
    }

    slab->n_used++;
    bytes_in_use += object_size(size_index);
    peak_bytes = MAX(peak_bytes, bytes_in_use);
    if (slab_is_full(slab, size_index)) {
        ovs_list_remove(&slab->node);
    }
    return object;
}

static void
return_object(struct free_object *object, size_t size_index)
    OVS_REQUIRES(mutex)
{
    struct slab *slab = align_down(object, SLAB_SIZE);

    if (slab_is_full(slab, size_index)) {
        ovs_list_push_back(&open_slabs[size_index], &slab->node);
    }
    object->next = slab->freed;
    slab->freed = object;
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

    /* Backward, so that fresh objects come out in ascending order. */
    ovs_mutex_lock(&mutex);
    for (size_t i = cache->n; i-- > 0;) {
        cache->objects[i] = take_object(size_index);
        OVS_PREFETCH_WRITE(cache->objects[i]);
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

static bool
uses_malloc(size_t size)
{
    return !size || size > MAX_OBJECT_SIZE || RUNNING_ON_VALGRIND;
}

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
    return cache->objects[--cache->n];
}

void *
slab_zalloc(size_t size)
{
    return memset(slab_alloc(size), 0, size);
}

/* Frees 'object', if it is nonnull, which was allocated with 'size'. */
void
slab_free(void *object, size_t size)
{
    if (!object || uses_malloc(size)) {
        free(object);
        return;
    }

    size_t size_index = (size - 1) / SIZE_STEP;
    struct cache *cache = get_cache(size_index);
    if (OVS_UNLIKELY(cache->n == CACHE_CAPACITY)) {
        cache_trim(cache, size_index, CACHE_CAPACITY / 2);
    }

    /* Returning it will write to it, with the lock held. */
    OVS_PREFETCH_WRITE(object);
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
