/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/common/text-encoding.h"

#include "openvswitch/dynamic-string.h"
#include "unicode.h"
#include "util.h"

#define BYTE_ORDER_MARK 0xfeff
#define REPLACEMENT_CHARACTER 0xfffd
#define CTRL_Z '\x1a'

/* How much of a text without a byte-order mark to judge its encoding by. */
#define SAMPLE_SIZE 4096

/* UTF-16 or UTF-32. */
struct wide_encoding {
    size_t width;
    bool big_endian;
};

/* UTF-32 is first because its little-endian mark starts with UTF-16's. */
static const struct wide_encoding wide_encodings[] = {
    { 4, false }, { 4, true }, { 2, false }, { 2, true },
};

static uint32_t
get_unit(const struct wide_encoding *e, const char *p)
{
    uint32_t unit = 0;

    for (size_t i = 0; i < e->width; i++) {
        unit = unit << 8 | (uint8_t) p[e->big_endian ? i : e->width - 1 - i];
    }
    return unit;
}

static bool
has_encoding(const struct ds *text, const struct wide_encoding *e)
{
    size_t n_units = MIN(text->length, SAMPLE_SIZE) / e->width;
    size_t n_ascii = 0;

    if (n_units && get_unit(e, text->string) == BYTE_ORDER_MARK) {
        return true;
    }
    for (size_t i = 0; i < n_units; i++) {
        uint32_t unit = get_unit(e, &text->string[i * e->width]);

        n_ascii += unit && unit < 0x80;
    }
    return n_ascii > 1 && n_ascii > n_units / 2;
}

static const char *
decode_wide(struct ds *text, const struct wide_encoding *e)
{
    struct ds utf8 = DS_EMPTY_INITIALIZER;
    const char *p = text->string;
    size_t n = text->length / e->width;

    ds_reserve(&utf8, n);
    for (size_t i = 0; i < n; i++) {
        uint32_t c = get_unit(e, &p[i * e->width]);

        if (uc_is_leading_surrogate(c) && i + 1 < n) {
            uint32_t next = get_unit(e, &p[(i + 1) * e->width]);

            if (uc_is_trailing_surrogate(next)) {
                c = utf16_decode_surrogate_pair(c, next);
                i++;
            }
        }
        if (c > 0x10ffff || uc_is_leading_surrogate(c)
            || uc_is_trailing_surrogate(c)) {
            c = REPLACEMENT_CHARACTER;
        }
        ds_put_utf8(&utf8, c);
    }

    bool truncated = text->length % e->width;
    ds_destroy(text);
    *text = utf8;
    return truncated ? "the file ends in the middle of a character" : NULL;
}

/* Converts 'text' to UTF-8 if it is in UTF-16 or UTF-32, and removes the marks
 * at its start and end.  Returns NULL, or what is wrong with its last line. */
const char * OVS_WARN_UNUSED_RESULT
text_decode(struct ds *text)
{
    const char *problem = NULL;

    for (size_t i = 0; i < ARRAY_SIZE(wide_encodings); i++) {
        if (has_encoding(text, &wide_encodings[i])) {
            problem = decode_wide(text, &wide_encodings[i]);
            break;
        }
    }

    if (!strncmp(ds_cstr(text), "\xef\xbb\xbf", 3)) {
        text->length -= 3;
        memmove(text->string, text->string + 3, text->length);
    }
    ds_chomp(text, CTRL_Z);
    ds_cstr(text);
    return problem;
}

/* Returns the length of the character at 's' if it is a carriage return or
 * one of Unicode's other alternatives to a line feed, otherwise 0. */
size_t
text_line_end_length(const char *s)
{
    return (*s == '\r' ? 1
            : !strncmp(s, "\xc2\x85", 2) ? 2
            : !strncmp(s, "\xe2\x80\xa8", 3) || !strncmp(s, "\xe2\x80\xa9", 3)
            ? 3 : 0);
}

/* Returns the character at 's' and stores its length in '*length'.  A byte
 * that is not part of UTF-8 is taken for Latin-1. */
static uint32_t
get_character(const char *s, size_t *length)
{
    uint8_t first = *s;
    size_t n = first >= 0xf0 ? 4 : first >= 0xe0 ? 3 : first >= 0xc2 ? 2 : 1;
    uint32_t c = first & (0x7f >> n);

    for (size_t i = 1; i < n; i++) {
        if ((s[i] & 0xc0) != 0x80) {
            n = 1;
        }
        c = c << 6 | (s[i] & 0x3f);
    }
    *length = n;
    return n > 1 ? c : first;
}

static bool
is_blank(uint32_t c)
{
    return (c == '\r' || c == '\v' || c == '\f' || c == 0xa0 || c == 0x1680
            || (c >= 0x2000 && c <= 0x200a) || c == 0x202f || c == 0x205f
            || c == 0x3000);
}

static bool
is_invisible(uint32_t c)
{
    return ((c >= 0x200b && c <= 0x200f) || c == 0x2060
            || c == BYTE_ORDER_MARK);
}

/* Returns the length of the terminal color code at 's', if any. */
static size_t
color_length(const char *s)
{
    if (strncmp(s, "\33[", 2) != 0) {
        return 0;
    }

    size_t n = 2 + strspn(s + 2, "0123456789;");
    return s[n] == 'm' || s[n] == 'K' ? n + 1 : 0;
}

/* Turns blanks of any kind in 's', other than tabs, into spaces, and removes
 * what takes no room on a screen.  Leaves text in double quotes alone. */
void
text_normalize_blanks(char *s)
{
    bool quoted = false;
    char *out = s;

    while (*s) {
        size_t n;
        uint32_t c = get_character(s, &n);

        if (c == '"') {
            quoted = !quoted;
        } else if (quoted && c == '\\' && s[1]) {
            n++;
        }

        if (color_length(s)) {
            n = color_length(s);
        } else if (!quoted && is_blank(c)) {
            *out++ = ' ';
        } else if (quoted || !is_invisible(c)) {
            memmove(out, s, n);
            out += n;
        }
        s += n;
    }
    *out = '\0';
}
