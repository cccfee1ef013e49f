/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/lib/tcam/image.h"

#include "bitmap.h"
#include "ofproto-batch/lib/tcam/tcam-private.h"
#include "ovs-rcu.h"

/* Returns an image of 't'.  'old' is null or the last one that this returned
 * for 't', which the caller must unpublish before it quiesces. */
struct tcam_image *
tcam_image_update(struct tcam_image *old, struct tcam *t,
                  ovs_version_t version)
{
    size_t n = tcam_n_blocks(t);
    struct tcam_image *image = xmalloc(sizeof *image
                                       + n * sizeof image->blocks[0]);

    image->version = version;
    image->older = old;
    image->older_until = version - 1;
    image->n_blocks = n;
    for (size_t i = 0; i < n; i++) {
        if (old && !bitmap_is_set(t->changed_blocks, i)) {
            image->blocks[i] = old->blocks[i];
            continue;
        }

        image->blocks[i] = xmemdup(t->blocks[i],
                                   slot_block_size(t->blocks[i]->n_columns));
        bitmap_set0(t->changed_blocks, i);
        if (old) {
            ovsrcu_postpone(free, old->blocks[i]);
        }
    }
    if (old) {
        ovsrcu_postpone(free, old);
    }
    return image;
}

/* Destroys the last image of a TCAM. */
void
tcam_image_destroy(struct tcam_image *image)
{
    for (size_t i = 0; i < image->n_blocks; i++) {
        free(image->blocks[i]);
    }
    free(image);
}

/* Returns the first slot that matches 'flow', and stores its entry's data in
 * '*datap'.  If there is none, returns -1 and stores NULL. */
int
tcam_image_search(const struct tcam_image *image, const struct flow *flow,
                  const void **datap)
{
    for (size_t i = 0; i < image->n_blocks; i++) {
        const struct slot_block *block = image->blocks[i];
        uint64_t lanes = slot_block_compare(block, UINT64_MAX, flow, NULL);

        if (lanes) {
            *datap = block->data[raw_ctz(lanes)];
            return i * BLOCK_SLOTS + raw_ctz(lanes);
        }
    }
    *datap = NULL;
    return -1;
}

/* Adds enough bits to 'wc' that each packet that agrees with 'flow' on them
 * gets 'slot' too, which is what tcam_image_search() returned. */
void
tcam_image_report(const struct tcam_image *image, int slot,
                  const struct flow *flow, struct flow_wildcards *wc)
{
    size_t end = slot >= 0 ? slot : image->n_blocks * BLOCK_SLOTS;

    /* No bit of the match differs, so this takes them all. */
    if (slot >= 0) {
        slot_block_rule_out(image->blocks[slot / BLOCK_SLOTS],
                            slot % BLOCK_SLOTS, flow, &wc->masks);
    }

    for (size_t base = 0; base < end; base += BLOCK_SLOTS) {
        const struct slot_block *block = image->blocks[base / BLOCK_SLOTS];
        uint64_t lanes = (end - base >= BLOCK_SLOTS ? UINT64_MAX
                          : (UINT64_C(1) << (end - base)) - 1);

        while ((lanes = slot_block_compare(block, lanes, flow, &wc->masks))) {
            slot_block_rule_out(block, raw_ctz(lanes), flow, &wc->masks);
            lanes = zero_rightmost_1bit(lanes);
        }
    }
}
