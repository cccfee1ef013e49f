/* SPDX-License-Identifier: Apache-2.0 */

#ifndef NETUPDATE_INGRESS_MATCH_H
#define NETUPDATE_INGRESS_MATCH_H 1

/* What a path matches at its ingress, in ovs-ofctl's syntax. */

#include <stdbool.h>
#include <stddef.h>

#include "openvswitch/compiler.h"

struct minimatch;
struct path;

char *ingress_match_parse(const char *, struct minimatch *, int *priority)
    OVS_WARN_UNUSED_RESULT;
bool ingress_match_find_overlap(const struct path *paths[], size_t n,
                                const struct path *pair[2]);

#endif /* utilities/netupdate/ingress-match.h */
