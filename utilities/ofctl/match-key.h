/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_MATCH_KEY_H
#define UTILITIES_MATCH_KEY_H 1

/* Brings matches into a form in which equal ones are equal bit for bit.
 *
 * A switch does not store every match as it is written.  For example, it drops
 * a field whose prerequisite is missing.  And each parsed match lays out its
 * tunnel options in its own way.  Encoding and decoding a match, as it would
 * be on its way to a switch, settles both. */

#include <stdbool.h>

#include "openvswitch/ofp-protocol.h"
#include "utilities/ofctl/flow-source.h"

struct minimatch;
struct tun_table;

struct tun_table *match_key_create_layout(const struct flow_source[2]);
bool match_key_init(struct minimatch *key, int *priority,
                    const struct minimatch *, enum ofputil_protocol,
                    const struct tun_table *layout);
bool match_key_init_whole(struct minimatch *key, int *priority,
                          const struct minimatch *, enum ofputil_protocol,
                          const struct tun_table *layout);

#endif /* utilities/ofctl/match-key.h */
