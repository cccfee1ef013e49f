/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_FLOW_FORECAST_H
#define UTILITIES_FLOW_FORECAST_H 1

/* Works out from a dump what a switch would hold after a file of Flow-Mods,
 * for a switch that cannot do a dry run.  It assumes that all are accepted,
 * and that no table fills up. */

#include "utilities/ofctl/flow-source.h"

void flow_forecast(struct flow_file *result, const struct flow_source[2],
                   enum ofputil_protocol);

#endif /* utilities/ofctl/flow-forecast.h */
