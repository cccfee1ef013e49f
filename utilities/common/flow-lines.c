/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/common/flow-lines.h"

#include <ctype.h>

#include "util.h"
#include "utilities/common/flow-spelling.h"
#include "utilities/common/text-encoding.h"
#include "utilities/common/text-file.h"

/* Returns true if 'a' and 'b' differ only in blanks and letter case. */
static bool
say_the_same(const char *a, const char *b)
{
    for (;; a++, b++) {
        a += strspn(a, " \t");
        b += strspn(b, " \t");
        if (!*a || strncasecmp(a, b, 1) != 0) {
            return *a == *b;
        }
    }
}

/* Like 'syntax->parse', but tolerant of how 'text' is spelled. */
char * OVS_WARN_UNUSED_RESULT
flow_syntax_parse(const struct flow_syntax *syntax, const char *text,
                  void *result, enum ofputil_protocol *usable)
{
    char *error = syntax->parse(syntax, text, result, usable);

    /* That message comes after every word was understood, and along with a log
     * message that a second try would repeat. */
    if (!error || strstr(error, "actions are invalid")) {
        return error;
    }

    char *respelled = flow_respell(text, syntax->port_map, syntax->table_map);
    if (strcmp(respelled, text) != 0) {
        char *second = syntax->parse(syntax, respelled, result, usable);

        /* The first message quotes the line as it is.  Another one means that
         * the first was only about spelling. */
        if (second && say_the_same(error, second)) {
            free(second);
        } else {
            free(error);
            error = second;
        }
    }
    free(respelled);
    return error;
}

/* Returns true if 's' is a line that a dump has besides its entries, like
 * "OFPST_FLOW reply (OF1.3) (xid=0x2): flags=[more]" or a row of hex bytes.
 * 's' must be in lower case. */
static bool
is_dump_decoration(const struct flow_syntax *syntax, const char *s)
{
    char name[16];
    int n = 0;

    if (!syntax->reply_name) {
        return false;
    }
    if (strspn(s, "0123456789abcdef") == 8) {
        return ovs_scan(s, "%*8x %*2x%*1[ ]") && strchr(s, '|');
    } else if (!ovs_scan(s, "nxst_%15s reply%n", name, &n)
               && !ovs_scan(s, "ofpst_%15s reply%n", name, &n)) {
        return false;
    }

    ovs_scan_len(s, &n, " (of1.%*d)");
    ovs_scan_len(s, &n, " (xid = %*x)");
    ovs_scan_len(s, &n, " :");
    ovs_scan_len(s, &n, " flags = [more]");
    return !s[n] && !strcasecmp(name, syntax->reply_name);
}

/* Cuts the comment off 'line'.  Returns true if anything is left to parse. */
static bool
trim_line(const struct flow_syntax *syntax, char *line)
{
    *flow_find_comment(line) = '\0';

    const char *s = line + strspn(line, " \t");
    if (isalpha((unsigned char) s[0]) && strncasecmp(s, "nxst", 4) != 0
        && strncasecmp(s, "ofpst", 5) != 0) {
        return true;
    }

    char *plain = xstrdup(s);
    size_t n = 0;

    text_normalize_blanks(plain);
    for (s = plain + strspn(plain, " \t"); *s; s++) {
        plain[n++] = tolower((unsigned char) *s);
    }
    while (n && strchr(" \t", plain[n - 1])) {
        n--;
    }
    plain[n] = '\0';

    bool has_entry = n && !is_dump_decoration(syntax, plain);
    free(plain);
    return has_entry;
}

static void
add_line(struct flow_lines *lines, const struct flow_syntax *syntax,
         char *text, int number)
{
    if (trim_line(syntax, text)) {
        if (lines->n >= lines->allocated) {
            lines->texts = x2nrealloc(lines->texts, &lines->allocated,
                                      sizeof *lines->texts);
            lines->numbers = xrealloc(
                lines->numbers, lines->allocated * sizeof *lines->numbers);
        }
        lines->texts[lines->n] = text;
        lines->numbers[lines->n++] = number;
    }
}

static bool
parses(const struct flow_syntax *syntax, const char *text)
{
    if (strlen(text) > TEXT_FILE_MAX_LINE) {
        return false;
    }

    enum ofputil_protocol usable;
    void *result = xmalloc(syntax->size);
    char *error = flow_syntax_parse(syntax, text, result, &usable);
    bool ok = !error;

    if (ok) {
        syntax->uninit(result);
    }
    free(result);
    free(error);
    return ok;
}

/* 'raw' has line ends other than line feeds in it, which the library takes for
 * blanks or for part of a comment.  Returns true if they do end lines. */
static bool
should_split(struct text_file *file, const struct flow_syntax *syntax,
             const char *raw)
{
    const char *comment = flow_find_comment(raw);
    if (!file->has_line_feeds && text_file_can_split(comment)) {
        return true;
    }

    char *copy = xstrdup(raw);
    bool whole_ok = !trim_line(syntax, copy) || parses(syntax, copy);
    free(copy);
    if (!file->has_line_feeds && !whole_ok) {
        return true;
    }

    size_t n = 0, n_ok = 0, n_ok_in_comment = 0;
    copy = xstrdup(raw);
    char *rest = copy;
    while (rest) {
        char *piece = text_file_split(&rest);

        if (trim_line(syntax, piece)) {
            bool ok = parses(syntax, piece);

            n++;
            n_ok += ok;
            n_ok_in_comment += ok && piece - copy > comment - raw;
        }
    }
    free(copy);

    if (n_ok < n) {
        /* Splitting leads to an error, which beats losing a flow. */
        return whole_ok ? n_ok_in_comment : n_ok;
    } else if (whole_ok && file->has_line_feeds
               && (n > 1 || n_ok_in_comment)) {
        text_file_fail(file, "ambiguous line: a carriage return or other line "
                       "separator in it may or may not start a new line "
                       "(replace it by a line feed or a space)");
    }
    return true;
}

/* Initializes 'lines' with those in 'file' that are to be parsed, without
 * their comments.  Reports any error to 'file'. */
void
flow_lines_init(struct flow_lines *lines, struct text_file *file,
                const struct flow_syntax *syntax)
{
    char *raw;

    memset(lines, 0, sizeof *lines);
    while ((raw = text_file_next_raw(file))) {
        if (text_file_can_split(raw) && should_split(file, syntax, raw)) {
            while (raw) {
                add_line(lines, syntax, text_file_split(&raw), file->line);
                file->line += raw != NULL;
            }
        } else {
            add_line(lines, syntax, raw, file->line);
        }
    }
}

void
flow_lines_destroy(struct flow_lines *lines)
{
    free(lines->texts);
    free(lines->numbers);
}
