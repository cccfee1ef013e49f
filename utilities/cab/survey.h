/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_CAB_SURVEY_H
#define UTILITIES_CAB_SURVEY_H 1

#include "utilities/cab/bucket-tree.h"

bool cab_survey(const struct policy *, const struct bucket_settings *,
                int max_buckets, bool list);

#endif /* utilities/cab/survey.h */
