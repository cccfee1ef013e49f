/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_PARD_RECORDS_H
#define UTILITIES_PARD_RECORDS_H 1

/* One record for each detailed entry that leaves a switch.
 *
 * Only the switch's notice of the removal has the final counters, and only the
 * daemon has the actions.  So an entry that the daemon deletes, or finds
 * missing, waits among its tally's 'leaving' for that notice.  If none comes,
 * the record has the counters of the last listing. */

#include "utilities/controller/flow-set.h"

struct ofputil_flow_removed;
struct tally;

void records_expect(struct tally *, struct flow_set *from, struct flow_entry *,
                    const char *reason);
void records_write(const struct tally *, const struct ofputil_flow_mod *key,
                   const struct flow_entry *,
                   const struct ofputil_flow_removed *);
void records_give_up(struct tally *, long long int before);

#endif /* utilities/pard/records.h */
