/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_TEXT_FILE_H
#define UTILITIES_TEXT_FILE_H 1

/* Reads a text file line by line, however it was saved: in UTF-8, UTF-16,
 * UTF-32 or a code page, and with any line ends.
 *
 *     struct text_file file;
 *     char *line;
 *
 *     text_file_open(&file, name);
 *     while ((line = text_file_next(&file))) {
 *         if (...'line' is bad...) {
 *             text_file_fail(&file, "...why...");
 *         }
 *     }
 *     return text_file_close(&file);
 *
 * After an error there are no more lines, and text_file_close() returns the
 * message. */

#include <stdbool.h>
#include <stdio.h>

#include "openvswitch/compiler.h"
#include "openvswitch/dynamic-string.h"

/* The flow with the longest text that fits in OpenFlow is shorter. */
#define TEXT_FILE_MAX_LINE (1024 * 1024)

struct text_file {
    const char *name;
    int line;                   /* Number of the line last returned. */
    bool has_line_feeds;        /* Other than as the last character. */
    char *error;                /* The first, which text_file_close() gives. */

    /* Private. */
    struct ds text;
    char *next;
    char *rest;                 /* For text_file_split(), or NULL. */
    const char *problem_at_end;
};

void text_file_open(struct text_file *, const char *name);
void text_file_open_stream(struct text_file *, const char *name, FILE *);
char *text_file_close(struct text_file *) OVS_WARN_UNUSED_RESULT;

char *text_file_next(struct text_file *);
void text_file_fail(struct text_file *, const char *format, ...)
    OVS_PRINTF_FORMAT(2, 3);

/* For a format in which only a line feed is sure to end a line. */
char *text_file_next_raw(struct text_file *);
bool text_file_can_split(const char *raw);
char *text_file_split(char **raw);

/* Returns what is yet to be read, as UTF-8, up to any null byte. */
static inline const char *
text_file_peek(const struct text_file *file)
{
    return file->next && !file->error ? file->next : "";
}

#endif /* utilities/common/text-file.h */
