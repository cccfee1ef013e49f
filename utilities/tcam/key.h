/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_TCAM_KEY_H
#define UTILITIES_TCAM_KEY_H 1

/* A table's key: the fields that any of its flows matches on. */

#include "openvswitch/meta-flow.h"

struct ds;
struct minimatch;

struct key {
    struct flow_wildcards used; /* The union of the masks. */
};

void key_add(struct key *, const struct minimatch *);
int key_bits(const struct key *);
void key_format(const struct key *, size_t max_fields, struct ds *);

#endif /* utilities/tcam/key.h */
