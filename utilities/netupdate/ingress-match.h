/* SPDX-License-Identifier: Apache-2.0 */

#ifndef NETUPDATE_INGRESS_MATCH_H
#define NETUPDATE_INGRESS_MATCH_H 1

/* Parses what a path matches at its ingress, in ovs-ofctl's syntax. */

#include "openvswitch/compiler.h"

struct minimatch;

char *ingress_match_parse(const char *, struct minimatch *, int *priority)
    OVS_WARN_UNUSED_RESULT;

#endif /* utilities/netupdate/ingress-match.h */
