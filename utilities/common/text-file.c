/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/common/text-file.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <sys/stat.h>

#include "ofproto-batch/lib/memory/huge-page.h"
#include "ofproto-batch/snapshot/format.h"
#include "util.h"
#include "utilities/common/text-encoding.h"

/* In any encoding, this much without a line end is a line that is too long. */
#define READ_SIZE (8 * TEXT_FILE_MAX_LINE)

#define TOO_LONG "line is longer than the limit of 1 MiB"
BUILD_ASSERT_DECL(TEXT_FILE_MAX_LINE == 1 << 20);

/* Reads all of 'stream', or up to a line that does not seem to end. */
static void
read_stream(struct text_file *file, FILE *stream)
{
    struct ds *text = &file->text;
    struct stat s;

    if (!fstat(fileno(stream), &s) && S_ISREG(s.st_mode)) {
        ds_reserve(text, MIN(s.st_size, INT_MAX / 2) + READ_SIZE);
        huge_page_advise(text->string, text->allocated);
    }

    size_t n;
    do {
        ds_reserve(text, text->length + READ_SIZE);

        char *p = &text->string[text->length];
        n = fread(p, 1, READ_SIZE, stream);
        text->length += n;
        if (n == READ_SIZE && !memchr(p, '\n', n) && !memchr(p, '\r', n)) {
            file->problem_at_end = TOO_LONG;
            break;
        }
    } while (n == READ_SIZE);

    if (ferror(stream)) {
        file->error = xasprintf("%s: read failed (%s)",
                                file->name, ovs_strerror(errno));
    }
}

/* Reads the file called 'name', or stdin if that is "-".  'name' and the lines
 * that 'file' returns stay in use until text_file_close(). */
void
text_file_open(struct text_file *file, const char *name)
{
    FILE *stream = !strcmp(name, "-") ? stdin : fopen(name, "rb");
    if (!stream) {
        *file = (struct text_file) {
            .name = name,
            .error = xasprintf("%s: open failed (%s)",
                               name, ovs_strerror(errno)),
        };
        return;
    }
    text_file_open_stream(file, name, stream);
    if (stream != stdin) {
        fclose(stream);
    }
}

/* Like text_file_open(), but reads 'stream', and leaves that open. */
void
text_file_open_stream(struct text_file *file, const char *name, FILE *stream)
{
    *file = (struct text_file) { .name = name };
    read_stream(file, stream);

    if (file->text.length > sizeof SNAPSHOT_MAGIC && !file->error
        && !memcmp(file->text.string, SNAPSHOT_MAGIC, sizeof SNAPSHOT_MAGIC)) {
        file->error = xasprintf(
            "%s: this is a flow snapshot, not text; print it with "
            "\"ovs-snapshot dump-flows\", or load it with \"ovs-appctl "
            "flow-snapshot/restore\"", name);
        return;
    }

    const char *problem = text_decode(&file->text);
    if (!file->problem_at_end) {
        file->problem_at_end = problem;
    }
    file->next = file->text.string;
    file->has_line_feeds = (file->text.length
                            && memchr(file->next, '\n',
                                      file->text.length - 1));
}

/* Returns NULL, or a message about the first error for the caller to free. */
char * OVS_WARN_UNUSED_RESULT
text_file_close(struct text_file *file)
{
    ds_destroy(&file->text);
    return file->error;
}

/* Reports an error in line 'file->line', unless there already was one. */
void
text_file_fail(struct text_file *file, const char *format, ...)
{
    if (!file->error) {
        va_list args;

        va_start(args, format);
        char *cause = xvasprintf(format, args);
        va_end(args);

        file->error = xasprintf("%s:%d: %s", file->name, file->line, cause);
        free(cause);
    }
}

/* Returns the length of the line at 's', given that it is within a raw one. */
static size_t
line_length(const char *s)
{
    size_t n = 0;

    for (;;) {
        n += strcspn(&s[n], "\r\xc2\xe2");
        if (!s[n] || text_line_end_length(&s[n])) {
            return n;
        }
        n++;
    }
}

bool
text_file_can_split(const char *raw)
{
    return raw[line_length(raw)] != '\0';
}

/* Cuts the first line off '*raw' and returns it.  Sets '*raw' to NULL if that
 * was the last. */
char *
text_file_split(char **raw)
{
    char *line = *raw;
    char *end = line + line_length(line);

    *raw = *end ? end + text_line_end_length(end) : NULL;
    *end = '\0';
    return line;
}

/* Fails, in the line at fault, unless the 'n' bytes at 'raw' are text. */
static void
check_raw(struct text_file *file, const char *raw, size_t n, bool is_last)
{
    size_t length = strlen(raw);
    const char *problem = is_last ? file->problem_at_end : NULL;

    /* Null bytes do no harm as padding, or in a comment. */
    if (!problem && length < n && !is_all_zeros(&raw[length], n - length)
        && (!strchr(raw, '#') || memchr(raw, '\r', n))) {
        problem = "line contains a null byte, so this is not a text file";
    }
    if (!problem && length <= TEXT_FILE_MAX_LINE) {
        return;
    }

    for (int line = file->line; ; line++) {
        length = line_length(raw);
        if (length > TEXT_FILE_MAX_LINE || (problem && !raw[length])) {
            file->line = line;
            text_file_fail(file, "%s",
                           length > TEXT_FILE_MAX_LINE ? TOO_LONG : problem);
            return;
        } else if (!raw[length]) {
            return;
        }
        raw += length + text_line_end_length(&raw[length]);
    }
}

/* Returns the text up to the next line feed, without the carriage returns at
 * either end of it, or NULL at the end of the file or after an error. */
char *
text_file_next_raw(struct text_file *file)
{
    char *raw = file->next;
    if (file->error || !raw) {
        return NULL;
    }

    char *text_end = &file->text.string[file->text.length];
    char *end = memchr(raw, '\n', text_end - raw);
    file->next = end ? end + 1 : NULL;
    end = end ? end : text_end;

    while (end > raw && *(end - 1) == '\r') {
        end--;
    }
    *end = '\0';
    if (file->line && *raw == '\r') {
        raw++;
    }

    if (++file->line >= INT_MAX / 2) {
        text_file_fail(file, "too many lines");
    }
    check_raw(file, raw, end - raw, !file->next);
    return file->error ? NULL : raw;
}

/* Returns the next line that has more than blanks and a comment, which starts
 * at "#", without the comment and the blanks around it.  Returns NULL at the
 * end of the file or after an error. */
char *
text_file_next(struct text_file *file)
{
    while (!file->error) {
        if (file->rest) {
            file->line++;
        } else {
            file->rest = text_file_next_raw(file);
            if (!file->rest) {
                break;
            }
        }

        char *line = text_file_split(&file->rest);
        line[strcspn(line, "#")] = '\0';
        text_normalize_blanks(line);
        line += strspn(line, " \t");

        char *end = line + strlen(line);
        while (end > line && strchr(" \t", end[-1])) {
            *--end = '\0';
        }
        if (*line) {
            return line;
        }
    }
    return NULL;
}
