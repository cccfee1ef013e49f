/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_FLOW_PARSER_H
#define UTILITIES_FLOW_PARSER_H 1

/* Parses the lines of a file, on several cores if there are many. */

#include "openvswitch/ofp-protocol.h"

struct flow_lines;
struct flow_syntax;
struct text_file;

void *flow_parser_run(struct text_file *, const struct flow_lines *,
                      const struct flow_syntax *,
                      enum ofputil_protocol *usable);
void *flow_parser_check(struct flow_lines *, const struct flow_syntax *,
                        enum ofputil_protocol *usable);

#endif /* utilities/common/flow-parser.h */
