/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_PARD_PIPELINE_H
#define UTILITIES_PARD_PIPELINE_H 1

/* Brings one switch in line with one policy, and gives each flow that the
 * switch reports a detailed entry. */

#include "utilities/pard/pipeline-state.h"

struct selection;

/* For struct controller_class. */
void *pipeline_create(struct switch_conn *, struct flow_set *found);
void pipeline_destroy(void *);
bool pipeline_proceed(void *);
void pipeline_handle(void *, const struct switch_event *);
bool pipeline_knows(const void *, const struct flow_entry *listed);
void pipeline_run(void *);
void pipeline_refresh(void *, struct flow_set *found);
void pipeline_clean_up(struct switch_conn *);

void pipeline_expect_dump(struct pipeline *);

/* May free the flow. */
typedef void pipeline_flow_func(struct pipeline *, struct flow_entry *);

void pipeline_for_selected(struct pipeline *, const struct selection *,
                           const struct pard_rule *aggregate,
                           pipeline_flow_func *);

#endif /* utilities/pard/pipeline.h */
