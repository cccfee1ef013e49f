/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/lib/plain-format.h"

#include "openvswitch/dynamic-string.h"
#include "util.h"

/* The text is put together on the stack, so that giving up leaves no trace. */
#define MAX_TEXT 256

/* The most that an integer takes: 64 bits in decimal, or a one-digit width. */
#define MAX_INTEGER 20

/* What comes between "%" and the letter of a conversion. */
struct modifiers {
    bool alternate;             /* "#". */
    int width;                  /* "0" and one digit, or 0. */
    int n_longs;                /* "l" or "ll". */
};

static const char *
parse_modifiers(const char *format, struct modifiers *m)
{
    *m = (struct modifiers) { .alternate = false };
    if (format[0] == '#') {
        m->alternate = true;
        format++;
    } else if (format[0] == '0' && format[1] >= '1' && format[1] <= '9') {
        m->width = format[1] - '0';
        format += 2;
    }
    for (; *format == 'l' && m->n_longs < 2; format++) {
        m->n_longs++;
    }
    return format;
}

/* Writes 'value' at 'out' in at least 'width' digits, and returns the end.
 * Inlining turns the divisions by 'base' into cheaper operations. */
static inline ALWAYS_INLINE char *
put_digits(char *out, unsigned long long int value, unsigned int base,
           int width)
{
    int n = 1;

    for (unsigned long long int rest = value / base; rest; rest /= base) {
        n++;
    }
    n = MAX(n, width);
    for (int i = n - 1; i >= 0; i--) {
        out[i] = "0123456789abcdef"[value % base];
        value /= base;
    }
    return out + n;
}

/* Writes the next of 'args' at 'out' as conversion 'letter' would, and returns
 * the end.  Returns NULL unless that is a plain conversion of an integer. */
static char *
put_integer(char *out, char letter, const struct modifiers *m, va_list *args)
{
    if (letter == 'd' && !m->alternate) {
        long long int value = (m->n_longs == 2 ? va_arg(*args, long long int)
                               : m->n_longs ? va_arg(*args, long int)
                               : va_arg(*args, int));

        return value < 0 ? NULL : put_digits(out, value, 10, m->width);
    } else if (letter == 'x' || (letter == 'u' && !m->alternate)) {
        unsigned long long int value
            = (m->n_longs == 2 ? va_arg(*args, unsigned long long int)
               : m->n_longs ? va_arg(*args, unsigned long int)
               : va_arg(*args, unsigned int));

        if (m->alternate && value) {
            *out++ = '0';
            *out++ = 'x';
        }
        return (letter == 'x' ? put_digits(out, value, 16, m->width)
                : put_digits(out, value, 10, m->width));
    }
    return NULL;
}

/* Writes 's' at 'out' and returns the end, or NULL if that is past 'limit'. */
static char *
put_string(char *out, const char *limit, const char *s)
{
    if (!s) {
        return NULL;
    }
    while (*s && out < limit) {
        *out++ = *s++;
    }
    return *s ? NULL : out;
}

/* Appends to 'ds' what vsnprintf() would make of 'format' and 'args_', and
 * returns true, if the result is short and has only "%s", and "%d", "%u" or
 * "%x" of a number that is not negative, with "struct modifiers".  Otherwise,
 * returns false and leaves 'ds' alone.  Does not consume 'args_'. */
bool
ds_put_plain_format(struct ds *ds, const char *format, va_list args_)
{
    char text[MAX_TEXT + MAX_INTEGER];
    const char *limit = &text[MAX_TEXT];
    char *out = text;
    va_list args;

    va_copy(args, args_);
    for (; *format && out && out < limit; format++) {
        if (*format != '%') {
            *out++ = *format;
        } else if (format[1] == 's') {
            out = put_string(out, limit, va_arg(args, const char *));
            format++;
        } else {
            struct modifiers m;

            format = parse_modifiers(format + 1, &m);
            out = put_integer(out, *format, &m, &args);
            if (!out) {
                break;
            }
        }
    }
    va_end(args);

    if (!out || *format) {
        return false;
    }
    ds_put_buffer(ds, text, out - text);
    return true;
}
