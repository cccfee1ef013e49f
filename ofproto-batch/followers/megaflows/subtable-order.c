/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/followers/megaflows/subtable-order.h"

#include "classifier.h"
#include "hmapx.h"
#include "util.h"

static bool
is_same(const struct subtable_order *order, const struct pvector_cursor *now)
{
    if (order->n != now->size) {
        return false;
    }
    for (size_t i = 0; i < order->n; i++) {
        if (order->subtables[i] != now->vector[i].ptr) {
            return false;
        }
    }
    return true;
}

/* Returns the first entry in 'now' that another has overtaken, if any. */
static const struct pvector_entry *
find_overtaken(const struct subtable_order *order,
               const struct pvector_cursor *now)
{
    struct hmapx ahead = HMAPX_INITIALIZER(&ahead);
    const struct pvector_entry *overtaken = NULL;
    size_t old = 0;

    for (size_t i = 0; i < order->n; i++) {
        hmapx_add(&ahead, CONST_CAST(void *, order->subtables[i]));
    }

    /* Follow the old order.  What that passes over is gone or overtaken. */
    struct hmapx passed = HMAPX_INITIALIZER(&passed);
    for (size_t i = 0; i < now->size && !overtaken; i++) {
        const void *subtable = now->vector[i].ptr;

        if (hmapx_contains(&passed, subtable)) {
            overtaken = &now->vector[i];
        } else if (hmapx_contains(&ahead, subtable)) {
            while (order->subtables[old] != subtable) {
                hmapx_add(&passed,
                          CONST_CAST(void *, order->subtables[old++]));
            }
        }
    }
    hmapx_destroy(&passed);
    hmapx_destroy(&ahead);
    return overtaken;
}

/* Makes 'order' that of 'cls', whose writer the caller must be.  Returns true
 * if some tie may now go the other way, and stores in '*priority' the highest
 * at which one can. */
bool
subtable_order_update(struct subtable_order *order,
                      const struct classifier *cls, int *priority)
{
    struct pvector_cursor now = pvector_cursor_init(&cls->subtables, 0, 0);

    if (is_same(order, &now)) {
        return false;
    }

    const struct pvector_entry *overtaken = find_overtaken(order, &now);
    if (overtaken) {
        *priority = overtaken->priority;
    }

    order->n = now.size;
    order->subtables = xrealloc(order->subtables,
                                order->n * sizeof *order->subtables);
    for (size_t i = 0; i < order->n; i++) {
        order->subtables[i] = now.vector[i].ptr;
    }
    return overtaken != NULL;
}

void
subtable_order_destroy(struct subtable_order *order)
{
    free(order->subtables);
}
