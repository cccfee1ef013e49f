/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/check/hidden.h"

#include "fatal-signal.h"
#include "utilities/check/replay.h"
#include "utilities/check/table.h"
#include "utilities/common/flow-findings.h"

/* Each finding names the highest flow that hides it, which nothing hides.  A
 * clause may be hidden but hides nothing, because it takes no packet alone. */
void
find_hidden_flows(const struct table *table, struct flow_findings *findings)
{
    if (!flow_findings_wants(findings, FINDING_HIDDEN)) {
        return;
    }

    for (size_t i = 0; i < table->n; i++) {
        size_t id = table_shuffle(i, table->n);
        struct overlap_query query = {
            .target = table_region(table, id),
            .relation = OVERLAP_COVERS,
            .end = table->flows[id].n_higher,
        };
        uint32_t hider = overlap_index_first(table->takers, &query);

        fatal_signal_run();
        if (hider != OVERLAP_NONE) {
            const struct loaded_flow *other = table->flows[hider].loaded;

            flow_findings_add(
                findings, FINDING_HIDDEN, table->flows[id].loaded->line,
                "no packet reaches this flow, because line %d hides it with "
                "priority %d", other->line, other->priority
            )->other_line = other->line;
        }
    }
}
