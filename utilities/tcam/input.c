/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/tcam/input.h"

#include "util.h"
#include "utilities/common/flow-file.h"
#include "utilities/common/flow-lines.h"
#include "utilities/common/flow-parser.h"
#include "utilities/common/line-reader.h"
#include "utilities/common/text-file.h"

static char *
parse_line(const struct flow_syntax *syntax, const char *text, void *line_,
           enum ofputil_protocol *usable)
{
    const char *start = text + strspn(text, " \t");
    struct input_line *line = line_;
    struct flow_syntax rest = *syntax;

    line->sign = *start == '+' || *start == '-' ? *start : 0;
    rest.command = line->sign ? OFPFC_ADD : FLOW_FILE_ANY_COMMAND;
    return line_reader_parse(&rest, LINE_READER_LOG,
                             line->sign ? start + 1 : text, &line->fm, usable);
}

static void
uninit_line(void *line_)
{
    struct input_line *line = line_;

    minimatch_destroy(&line->fm.match);
    free(CONST_CAST(struct ofpact *, line->fm.ofpacts));
}

/* Reads file 'name', or stdin if it is "-", for the life of the program.
 * Exits if a line is bad. */
void
input_read(struct input *input, const char *name, bool may_be_diff)
{
    static const struct flow_syntax syntax = {
        .parse = parse_line,
        .uninit = uninit_line,
        .size = sizeof(struct input_line),
        .activity = "Reading flows",
        .reply_name = "FLOW",
    };
    enum ofputil_protocol usable;
    struct flow_lines texts;
    struct text_file file;

    text_file_open(&file, name);
    flow_lines_init(&texts, &file, &syntax);
    *input = (struct input) {
        .name = name,
        .lines = flow_parser_run(&file, &texts, &syntax, &usable),
        .numbers = texts.numbers,
        .n = texts.n,
    };
    texts.numbers = NULL;
    flow_lines_destroy(&texts);

    char *error = text_file_close(&file);
    if (error) {
        ovs_fatal(0, "%s", error);
    }

    input->is_diff = may_be_diff && input->n && input->lines[0].sign;
    for (size_t i = 0; i < input->n; i++) {
        if (input->is_diff != (input->lines[i].sign != 0)) {
            ovs_fatal(0, "%s:%d: %s", name, input->numbers[i],
                      may_be_diff
                      ? "either every line starts with + or -, or none"
                      : "a line of diff-flows can only be an update, without "
                        "--replace");
        }
    }
}
