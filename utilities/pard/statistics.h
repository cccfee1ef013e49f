/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_PARD_STATISTICS_H
#define UTILITIES_PARD_STATISTICS_H 1

/* What the commands print: lines of text, or a JSON array of flat objects. */

#include <stdbool.h>

struct ds;

typedef void statistics_func(struct ds *, bool as_json);

statistics_func statistics_list_aggregates;
statistics_func statistics_show_switches;
statistics_func statistics_show_records;

/* How many flows the last pipeline_for_selected() found in each switch. */
statistics_func statistics_show_selected;

/* These have the switches' counters as of the last controller_after_dump(). */
statistics_func statistics_dump_aggregates;
statistics_func statistics_dump_flows;

#endif /* utilities/pard/statistics.h */
