/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/pard/history.h"

#include "timeval.h"
#include "util.h"

BUILD_ASSERT_DECL(offsetof(struct history, packet) + sizeof(struct miniflow)
                  == sizeof(struct history));

/* Returns a history that starts now, for free().  'packet' may be NULL. */
struct history *
history_create(const struct flow *packet)
{
    struct miniflow map = { .map = FLOWMAP_EMPTY_INITIALIZER };

    if (packet) {
        miniflow_map_init(&map, packet);
    }

    struct history *history = xzalloc(
        sizeof *history + MINIFLOW_VALUES_SIZE(miniflow_n_values(&map)));
    history->start_time = time_msec();
    if (packet) {
        history->has_packet = true;
        history->packet = map;
        miniflow_init(&history->packet, packet);
    }
    return history;
}
