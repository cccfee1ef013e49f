/* SPDX-License-Identifier: Apache-2.0 */

#ifndef NETUPDATE_ENTRIES_H
#define NETUPDATE_ENTRIES_H 1

/* The flow entries of a path, one for each hop.
 *
 * The ingress entry matches the path's packets and pushes its tag.  The others
 * match only the input port and the tag, and the last one removes it.  Every
 * entry's cookie has the version's serial number, so a Flow-Mod that deletes
 * one version cannot touch another. */

#include <stddef.h>

struct controller_options;
struct ofputil_flow_mod;
struct path;

void entry_init(struct ofputil_flow_mod *, const struct path *, size_t hop,
                const struct controller_options *);

#endif /* utilities/netupdate/entries.h */
