/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/common/flow-lines.h"

#include <ctype.h>
#include <limits.h>

#include "openflow/openflow.h"
#include "util.h"
#include "utilities/common/bridge-dump.h"
#include "utilities/common/flow-findings.h"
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

enum line_kind {
    LINE_BLANK,
    LINE_ENTRY,

    /* What a dump has besides its entries. */
    LINE_HEADER,                /* "OFPST_FLOW reply (OF1.3) (xid=0x2):". */
    LINE_HEADER_MORE,           /* The same, and then "flags=[more]". */
    LINE_HEX,                   /* A row of the bytes of a reply. */
};

/* 's' must be in lower case, and not blank. */
static enum line_kind
classify_line(const struct flow_syntax *syntax, const char *s)
{
    char name[16];
    int n = 0;

    if (!syntax->reply_name) {
        return LINE_ENTRY;
    }
    if (strspn(s, "0123456789abcdef") == 8) {
        return (ovs_scan(s, "%*8x %*2x%*1[ ]") && strchr(s, '|') ? LINE_HEX
                : LINE_ENTRY);
    } else if (!ovs_scan(s, "nxst_%15s reply%n", name, &n)
               && !ovs_scan(s, "ofpst_%15s reply%n", name, &n)) {
        return LINE_ENTRY;
    }

    ovs_scan_len(s, &n, " (of1.%*d)");
    ovs_scan_len(s, &n, " (xid = %*x)");
    ovs_scan_len(s, &n, " :");

    bool more = ovs_scan_len(s, &n, " flags = [more]");
    return (s[n] || strcasecmp(name, syntax->reply_name) != 0 ? LINE_ENTRY
            : more ? LINE_HEADER_MORE : LINE_HEADER);
}

/* Cuts the comment off 'line', and returns what is left. */
static enum line_kind
trim_line(const struct flow_syntax *syntax, char *line)
{
    *flow_find_comment(line) = '\0';

    const char *s = line + strspn(line, " \t");
    int first = tolower((unsigned char) s[0]);
    if (isalpha(first) && (first != 'n' || strncasecmp(s, "nxst", 4) != 0)
        && (first != 'o' || strncasecmp(s, "ofpst", 5) != 0)) {
        return LINE_ENTRY;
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

    enum line_kind kind = n ? classify_line(syntax, plain) : LINE_BLANK;
    free(plain);
    return kind;
}

/* What a dump has said besides its entries.  It may show that some are
 * missing, and a table must not be replaced by what is left. */
struct dump {
    bool has_entries;           /* Since the last header or reply in hex. */
    unsigned int hex_end;       /* Rows from this offset on are unexplained. */
    int more_line;              /* The last header, if it promises another. */
};

/* Returns the size of the message that starts in the hex 'row' if it is a
 * multipart reply with nothing in it, otherwise 0. */
static unsigned int
empty_reply_size(const char *row)
{
    uint8_t version, type, size;

    if (!ovs_scan(row, " 00000000 %2"SCNx8" %2"SCNx8" 00 %2"SCNx8,
                  &version, &type, &size)) {
        return 0;
    }

    /* OpenFlow 1.0 has a standard header and a longer one for extensions. */
    bool is_empty = (version == OFP10_VERSION
                     ? type == 17 && (size == 12 || size == 24)
                     : type == 19 && size == 16);
    return is_empty ? size : 0;
}

/* Hex may be skipped only if it repeats the entries that come before it. */
static void
check_hex_row(struct dump *dump, struct text_file *file, char *row)
{
    text_normalize_blanks(row);

    unsigned long int offset = strtoul(row, NULL, 16);
    if (!offset || !dump->hex_end) {
        dump->hex_end = dump->has_entries ? UINT_MAX : empty_reply_size(row);
        dump->has_entries = false;
    }
    if (offset >= dump->hex_end) {
        text_file_fail(file, "hex dump of a message whose entries are not "
                       "there as text");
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

/* Lines that end in a backslash. */

/* Returns the backslash at the end of 'text', or NULL. */
static char *
find_backslash(char *text)
{
    char *backslash = strrchr(text, '\\');

    return (backslash && !backslash[1 + strspn(backslash + 1, " \t")]
            ? backslash : NULL);
}

/* Moves 'text' to the end of the last of 'lines', over its backslash. */
static void
continue_line(struct flow_lines *lines, struct text_file *file, char *text)
{
    char *end = lines->backslash;
    size_t n = strlen(text);

    memmove(end, text, n + 1);
    lines->backslash = find_backslash(end);
    if (end + n - lines->texts[lines->n - 1] > TEXT_FILE_MAX_LINE) {
        text_file_fail(file, "continued line is longer than the limit of "
                       "1 MiB");
    }
}

/* An entry that was cut short may parse, as something else. */
static void
check_not_continued(struct flow_lines *lines, struct text_file *file,
                    const struct flow_syntax *syntax)
{
    const char *cause = "nothing follows the backslash that continues this "
                        "line";

    if (lines->backslash && syntax->findings) {
        flow_findings_add(syntax->findings, FINDING_SYNTAX,
                          lines->numbers[--lines->n], "%s", cause);
        lines->backslash = NULL;
    } else if (lines->backslash) {
        file->line = lines->numbers[lines->n - 1];
        text_file_fail(file, "%s", cause);
    }
}

static void
add_line(struct flow_lines *lines, struct dump *dump, struct text_file *file,
         const struct flow_syntax *syntax, char *text)
{
    bool is_comment = lines->backslash && text[strspn(text, " \t")] == '#';
    enum line_kind kind = trim_line(syntax, text);

    if (lines->backslash) {
        if (kind == LINE_ENTRY) {
            continue_line(lines, file, text);
        } else if (!is_comment) {
            check_not_continued(lines, file, syntax);
        }
    } else if (kind == LINE_HEADER || kind == LINE_HEADER_MORE) {
        *dump = (struct dump) {
            .more_line = kind == LINE_HEADER_MORE ? file->line : 0,
        };
    } else if (kind == LINE_HEX) {
        check_hex_row(dump, file, text);
    } else if (kind == LINE_ENTRY && bridge_dump_adapt_line(text)) {
        char *backslash = find_backslash(text);

        /* A port's name may end in one. */
        if (backslash && !parses(syntax, text)) {
            lines->backslash = backslash;
        }
        dump->has_entries = true;
        if (lines->n >= lines->allocated) {
            lines->texts = x2nrealloc(lines->texts, &lines->allocated,
                                      sizeof *lines->texts);
            lines->numbers = xrealloc(
                lines->numbers, lines->allocated * sizeof *lines->numbers);
        }
        lines->texts[lines->n] = text;
        lines->numbers[lines->n++] = file->line;
    }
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
    bool whole_ok = (trim_line(syntax, copy) != LINE_ENTRY
                     || parses(syntax, copy));
    free(copy);
    if (!file->has_line_feeds && !whole_ok) {
        return true;
    }

    size_t n = 0, n_ok = 0, n_ok_in_comment = 0;
    copy = xstrdup(raw);
    char *rest = copy;
    while (rest) {
        char *piece = text_file_split(&rest);

        if (trim_line(syntax, piece) == LINE_ENTRY) {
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
 * their comments.  Reports any error to 'file', including a dump that would
 * otherwise pass for that of an empty table. */
void
flow_lines_init(struct flow_lines *lines, struct text_file *file,
                const struct flow_syntax *syntax)
{
    struct dump dump = { .has_entries = false };
    char *raw;

    memset(lines, 0, sizeof *lines);
    while ((raw = text_file_next_raw(file))) {
        if (text_file_can_split(raw) && should_split(file, syntax, raw)) {
            while (raw) {
                add_line(lines, &dump, file, syntax, text_file_split(&raw));
                file->line += raw != NULL;
            }
        } else {
            add_line(lines, &dump, file, syntax, raw);
        }
    }

    check_not_continued(lines, file, syntax);
    if (!lines->n && dump.more_line) {
        file->line = dump.more_line;
        text_file_fail(file, "the dump breaks off before its first entry");
    }
}

void
flow_lines_destroy(struct flow_lines *lines)
{
    free(lines->texts);
    free(lines->numbers);
}
