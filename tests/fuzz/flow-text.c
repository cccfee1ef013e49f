/* SPDX-License-Identifier: Apache-2.0 */

/* Our reader of flows against the library's parser. */

#include <config.h>
#include "tests/fuzz/parsers.h"

#include "openvswitch/match.h"
#include "openvswitch/ofp-flow.h"
#include "util.h"
#include "utilities/common/flow-lines.h"
#include "utilities/common/flow-prereqs.h"
#include "utilities/common/line-reader.h"
#include "utilities/common/misread-flow.h"

/* The quick way must skip no warning, and no log message about the match. */
static void
check_findings(const struct flow_syntax *syntax, const char *text,
               const struct ofputil_flow_mod *fm, bool is_plain)
{
    const struct flow_findings *ours = &syntax->reader->findings;
    struct flow_findings all = { .n = 0 };

    misread_flow(text, fm->command, &all, 0);
    ovs_assert(ours->n == all.n);
    for (size_t i = 0; i < all.n; i++) {
        ovs_assert(!strcmp(ours->items[i].message, all.items[i].message));
    }
    flow_findings_destroy(&all);

    if (is_plain || !ours->n) {
        struct match match, sent;

        minimatch_expand(&fm->match, &match);
        sent = match;
        flow_prereqs_drop_fields(&sent);
        ovs_assert(match_equal(&match, &sent));
    }
}

/* Aborts unless the library makes the same of 'text' as the reader in 'syntax'
 * does.  Leaves only the findings for 'text' in the latter. */
void
compare_flow_parsers(const struct flow_syntax *syntax, const char *text)
{
    struct line_reader *reader = syntax->reader;
    enum ofputil_protocol our_usable, their_usable;
    struct ofputil_flow_mod ours, theirs;
    size_t n_plain = reader->n_plain;

    flow_findings_destroy(&reader->findings);
    memset(&reader->findings, 0, sizeof reader->findings);

    char *our_error = line_reader_parse(syntax, LINE_READER_KEEP, text, &ours,
                                        &our_usable);
    char *their_error = parse_ofp_str(&theirs, syntax->command, text,
                                      syntax->port_map, syntax->table_map,
                                      &their_usable);
    ovs_assert(nullable_string_is_equal(our_error, their_error));
    if (our_error) {
        ovs_assert(!reader->findings.n);
    } else {
        ovs_assert(our_usable == their_usable);
        check_same_flow_mod(&ours, &theirs);
        check_findings(syntax, text, &ours, reader->n_plain > n_plain);
        minimatch_destroy(&ours.match);
        minimatch_destroy(&theirs.match);
        free(ours.ofpacts);
        free(theirs.ofpacts);
    }
    free(our_error);
    free(their_error);
}
