/* SPDX-License-Identifier: Apache-2.0 */

#ifndef NETUPDATE_SHOW_H
#define NETUPDATE_SHOW_H 1

/* Prints paths, which must be in the order of the hierarchy, and the links of
 * a topology unless that is null. */

#include <stddef.h>

struct nodes;
struct path;
struct topology;

enum show_format { SHOW_TEXT, SHOW_JSON, SHOW_DOT };

void show_paths(enum show_format, const struct nodes *,
                const struct topology *, struct path *const paths[], size_t n);

#endif /* utilities/netupdate/show.h */
