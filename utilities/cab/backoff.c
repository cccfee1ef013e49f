/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/cab/backoff.h"

#include "hash.h"
#include "openvswitch/meta-flow.h"
#include "util.h"
#include "utilities/cab/field-space.h"

#define MIN_PAUSE_MSEC 1000
#define MAX_PAUSE_MSEC 60000

/* Its hash stands for a shape.  At worst, two shapes share a pause. */
struct shape {
    struct hmap_node hmap_node;
    struct backoff backoff;
};

static bool
is_forgotten(const struct backoff *backoff, long long int now)
{
    return !backoff->msec || now > backoff->until + MAX_PAUSE_MSEC;
}

/* Starts the next pause, unless one is under way: then the request was sent
 * before it. */
void
backoff_note_rejection(struct backoff *backoff, long long int now)
{
    if (now >= backoff->until) {
        backoff->msec = (is_forgotten(backoff, now) ? MIN_PAUSE_MSEC
                         : MIN(2 * backoff->msec, MAX_PAUSE_MSEC));
        backoff->until = now + backoff->msec;
    }
}

void
shape_backoffs_init(struct shape_backoffs *backoffs)
{
    hmap_init(&backoffs->shapes);
}

void
shape_backoffs_destroy(struct shape_backoffs *backoffs)
{
    struct shape *shape;

    HMAP_FOR_EACH_SAFE (shape, hmap_node, &backoffs->shapes) {
        hmap_remove(&backoffs->shapes, &shape->hmap_node);
        free(shape);
    }
    hmap_destroy(&backoffs->shapes);
}

static uint32_t
hash_shape(const struct field_space *space, const struct minimatch *match)
{
    struct flow_wildcards wc;
    uint32_t hash = 0;

    minimask_expand(match->mask, &wc);
    for (size_t i = 0; i < space->n_dimensions; i++) {
        const struct mf_field *mf = space->dimensions[i].field;
        union mf_value mask;

        mf_get_mask(mf, &wc, &mask);
        hash = hash_int(2 * is_all_zeros(&mask, mf->n_bytes)
                        + is_all_ones(&mask, mf->n_bytes), hash);
    }
    return hash;
}

static struct shape *
find_shape(const struct shape_backoffs *backoffs, uint32_t hash)
{
    struct hmap_node *node = hmap_first_with_hash(&backoffs->shapes, hash);

    return node ? CONTAINER_OF(node, struct shape, hmap_node) : NULL;
}

/* Starts a pause for all matches with the shape of 'match'. */
void
shape_backoffs_note_rejection(struct shape_backoffs *backoffs,
                              const struct field_space *space,
                              const struct minimatch *match, long long int now)
{
    uint32_t hash = hash_shape(space, match);
    struct shape *shape = find_shape(backoffs, hash);

    if (!shape) {
        shape = xzalloc(sizeof *shape);
        hmap_insert(&backoffs->shapes, &shape->hmap_node, hash);
    }
    backoff_note_rejection(&shape->backoff, now);
}

/* Returns false during a pause for the shape of 'match'. */
bool
shape_backoffs_allow(const struct shape_backoffs *backoffs,
                     const struct field_space *space,
                     const struct minimatch *match, long long int now)
{
    const struct shape *shape = (hmap_is_empty(&backoffs->shapes) ? NULL
                                 : find_shape(backoffs,
                                              hash_shape(space, match)));

    return !shape || now >= shape->backoff.until;
}
