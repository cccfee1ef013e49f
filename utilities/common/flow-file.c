/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/common/flow-file.h"

#include "ofproto-batch/lib/memory/slab.h"
#include "openvswitch/ofp-match.h"
#include "util.h"
#include "utilities/common/flow-lines.h"
#include "utilities/common/flow-parser.h"
#include "utilities/common/flow-warnings.h"
#include "utilities/common/line-reader.h"
#include "utilities/common/misread-flow.h"
#include "utilities/common/text-file.h"

/* The parser leaves the actions in a buffer with room to spare. */
static void
compact_actions(void *fm_)
{
    struct ofputil_flow_mod *fm = fm_;
    void *parsed = CONST_CAST(struct ofpact *, fm->ofpacts);
    void *compact = fm->ofpacts_len ? slab_alloc(fm->ofpacts_len) : NULL;

    nullable_memcpy(compact, parsed, fm->ofpacts_len);
    fm->ofpacts = compact;
    free(parsed);
}

static char *
parse_flow_mod(const struct flow_syntax *syntax, const char *text, void *fm,
               enum ofputil_protocol *usable)
{
    return line_reader_parse(syntax, LINE_READER_LOG, text, fm, usable);
}

static char *
parse_flow_quietly(const struct flow_syntax *syntax, const char *text,
                   void *fm, enum ofputil_protocol *usable)
{
    return line_reader_parse(syntax, LINE_READER_KEEP, text, fm, usable);
}

static char *
parse_flow_as_sent(const struct flow_syntax *syntax, const char *text,
                   void *fm, enum ofputil_protocol *usable)
{
    return line_reader_parse(syntax, LINE_READER_DROP, text, fm, usable);
}

static void
uninit_flow_mod(void *fm_)
{
    struct ofputil_flow_mod *fm = fm_;

    free(CONST_CAST(struct ofpact *, fm->ofpacts));
    minimatch_destroy(&fm->match);
}

/* Completes 'syntax', and closes 'text'. */
static char * OVS_WARN_UNUSED_RESULT
parse_text(struct flow_file *file, struct text_file *text,
           struct flow_syntax *syntax, size_t max_flows,
           bool (*take_mark)(char *line))
{
    struct flow_lines lines;

    syntax->uninit = uninit_flow_mod;
    syntax->keep = compact_actions;
    syntax->activity = "Reading flows";
    syntax->size = sizeof *file->fms;
    syntax->reply_name = "FLOW";
    flow_lines_init(&lines, text, syntax);
    if (lines.n > max_flows) {
        text->line = lines.numbers[max_flows];
        text_file_fail(text, "more flows than the limit of %"PRIuSIZE,
                       max_flows);
        lines.n = 0;
    }

    file->marks = take_mark ? xmalloc(lines.n * sizeof *file->marks) : NULL;
    for (size_t i = 0; take_mark && i < lines.n; i++) {
        file->marks[i] = take_mark(lines.texts[i]);
    }

    enum ofputil_protocol *usable = &file->usable_protocols;
    file->fms = (syntax->findings ? flow_parser_check(&lines, syntax, usable)
                 : flow_parser_run(text, &lines, syntax, usable));
    file->lines = lines.numbers;
    file->n = lines.n;
    lines.numbers = NULL;
    flow_lines_destroy(&lines);

    char *error = text_file_close(text);
    if (error) {
        flow_file_destroy(file);
    }
    return error;
}

/* Reads 'file_name', or stdin if it is "-", into 'file'.  The other arguments
 * are as for parse_ofp_flow_mod_str().  Warns about lines that are misread.
 *
 * On success, returns NULL, and the caller must destroy 'file'.  Otherwise,
 * returns a message about a bad line, for the caller to free. */
char * OVS_WARN_UNUSED_RESULT
flow_file_read(struct flow_file *file, const char *file_name,
               const struct ofputil_port_map *port_map,
               const struct ofputil_table_map *table_map, int command)
{
    return flow_file_read_limited(file, file_name, port_map, table_map,
                                  command, SIZE_MAX, NULL);
}

/* Like flow_file_read(), but refuses a file of more than 'max_flows' before it
 * parses any.  If 'take_mark' is nonnull, it first gets to take its own words
 * out of each line, and its results go in 'file->marks'. */
char * OVS_WARN_UNUSED_RESULT
flow_file_read_limited(struct flow_file *file, const char *file_name,
                       const struct ofputil_port_map *port_map,
                       const struct ofputil_table_map *table_map, int command,
                       size_t max_flows, bool (*take_mark)(char *line))
{
    struct flow_syntax syntax = {
        .parse = parse_flow_mod,
        .port_map = port_map,
        .table_map = table_map,
        .command = command,
    };
    struct text_file text;

    text_file_open(&text, file_name);
    return parse_text(file, &text, &syntax, max_flows, take_mark);
}

/* Like flow_file_read() with OFPFC_ADD, for flows that are to be compared: the
 * library logs nothing about their prerequisites.  Closes 'text'. */
char * OVS_WARN_UNUSED_RESULT
flow_file_parse(struct flow_file *file, struct text_file *text,
                const struct ofputil_port_map *port_map,
                const struct ofputil_table_map *table_map)
{
    struct flow_syntax syntax = {
        .parse = parse_flow_quietly,
        .port_map = port_map,
        .table_map = table_map,
        .command = OFPFC_ADD,
    };

    return parse_text(file, text, &syntax, SIZE_MAX, NULL);
}

/* Like flow_file_read(), but prints nothing and goes on after a bad line.
 * Adds to 'findings', in the order of the lines, each line that does not parse
 * or does not mean what it says.  'file' gets the flows that parse, without
 * the fields that sending them would drop.
 *
 * Fails only if the file as a whole cannot be read.  Closes 'text'. */
char * OVS_WARN_UNUSED_RESULT
flow_file_check(struct flow_file *file, struct text_file *text,
                const struct ofputil_port_map *port_map,
                const struct ofputil_table_map *table_map, int command,
                struct flow_findings *findings)
{
    struct flow_syntax syntax = {
        .parse = parse_flow_as_sent,
        .port_map = port_map,
        .table_map = table_map,
        .command = command,
        .findings = findings,
    };

    return parse_text(file, text, &syntax, SIZE_MAX, NULL);
}

void
flow_file_destroy(struct flow_file *file)
{
    for (size_t i = 0; file->fms && i < file->n; i++) {
        slab_free(CONST_CAST(struct ofpact *, file->fms[i].ofpacts),
                  file->fms[i].ofpacts_len);
        minimatch_destroy(&file->fms[i].match);
    }
    free(file->fms);
    free(file->lines);
    free(file->marks);
}

/* For a single flow, the library's log message about a dropped field says
 * enough, and upstream's tests allow nothing more. */
static void
defer_to_log(struct flow_findings *findings, const struct minimatch *match)
{
    struct match given, normal;

    minimatch_expand(match, &given);
    normal = given;
    ofputil_normalize_match_quiet(&normal);
    for (size_t i = 0; i < findings->n; i++) {
        if (findings->items[i].kind == FINDING_PREREQUISITE
            && !match_equal(&given, &normal)) {
            findings->items[i].on_request = true;
        }
    }
}

/* Like parse_ofp_flow_mod_str(), but warns if 'text' is misread. */
char * OVS_WARN_UNUSED_RESULT
flow_file_parse_argument(struct ofputil_flow_mod *fm, const char *text,
                         const struct ofputil_port_map *port_map,
                         const struct ofputil_table_map *table_map,
                         int command, enum ofputil_protocol *usable)
{
    char *error = parse_ofp_flow_mod_str(fm, text, port_map, table_map,
                                         command, usable);

    if (!error) {
        struct flow_findings findings = { .n = 0 };

        misread_flow(text, command, &findings, 0);
        defer_to_log(&findings, &fm->match);
        error = flow_warnings_report(&findings, NULL);
        flow_findings_destroy(&findings);
        if (error) {
            uninit_flow_mod(fm);
        }
    }
    return error;
}

/* Like parse_ofp_flow_mod_str(), but takes what a line of a file may hold. */
char * OVS_WARN_UNUSED_RESULT
flow_file_parse_line(struct ofputil_flow_mod *fm, const char *text,
                     const struct ofputil_port_map *port_map, int command)
{
    struct flow_syntax syntax = {
        .parse = parse_flow_mod,
        .uninit = uninit_flow_mod,
        .size = sizeof *fm,
        .port_map = port_map,
        .command = command,
    };
    enum ofputil_protocol usable;

    return flow_syntax_parse(&syntax, text, fm, &usable);
}
