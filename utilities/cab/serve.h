/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_CAB_SERVE_H
#define UTILITIES_CAB_SERVE_H 1

#include "utilities/cab/pipeline.h"

void cab_serve(const struct cab_settings *, const char *policy_file,
               char *targets[], int n_targets);

#endif /* utilities/cab/serve.h */
