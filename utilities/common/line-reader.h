/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_LINE_READER_H
#define UTILITIES_LINE_READER_H 1

/* Parses one flow after another, and notes those that are misread.
 *
 * The results are those of parse_ofp_str().  But plain matches do not go
 * through it (see plain-match.h), and actions that come again are not parsed
 * again.  A reader is for one thread, and one set of names. */

#include "openvswitch/compiler.h"
#include "openvswitch/ofp-protocol.h"
#include "utilities/common/flow-findings.h"

struct flow_syntax;
struct ofputil_flow_mod;

/* All zeros is a new reader. */
struct line_reader {
    struct flow_findings findings;
    int line;                   /* For the next findings. */
    size_t n_plain;             /* Flows that went the quick way. */

    struct line_reader_caches *caches; /* Private. */
};

void line_reader_destroy(struct line_reader *);

/* What to do about a field that lacks its prerequisite, besides noting it. */
enum line_reader_mode {
    LINE_READER_LOG,            /* As parse_ofp_flow_mod_str() does. */
    LINE_READER_KEEP,           /* Nothing. */
    LINE_READER_DROP,           /* Take it out, as sending the flow would. */
};

char *line_reader_parse(const struct flow_syntax *, enum line_reader_mode,
                        const char *text, struct ofputil_flow_mod *,
                        enum ofputil_protocol *usable)
    OVS_WARN_UNUSED_RESULT;

#endif /* utilities/common/line-reader.h */
