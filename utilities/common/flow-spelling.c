/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/common/flow-spelling.h"

#include <ctype.h>

#include "openvswitch/dynamic-string.h"
#include "openvswitch/ofp-port.h"
#include "openvswitch/ofp-table.h"
#include "util.h"
#include "utilities/common/text-encoding.h"

#define BLANKS " \t"

/* What ends a name, and what ends any other word.  So does "->". */
#define NAME_ENDS BLANKS ",)"
#define WORD_ENDS NAME_ENDS "=:([]/|\""

/* No port or table has a longer name.  Looking no further for the end of one
 * keeps the time in proportion to the length of the line. */
#define MAX_NAME_LENGTH 256

struct speller {
    const struct ofputil_port_map *port_map;
    const struct ofputil_table_map *table_map;
    struct ds out;
    int depth;                  /* Of parentheses. */
    bool in_actions;
    bool after_name;
    bool quote_is_open;         /* No quote from here on is closed. */
};

static bool
is_one_of(int c, const char *set)
{
    return c > 0 && strchr(set, c);
}

static size_t
word_length(const char *s, const char *ends, size_t max)
{
    size_t n = 0;

    while (n < max && !strchr(ends, s[n])
           && (s[n] != '-' || s[n + 1] != '>')) {
        n++;
    }
    return n;
}

/* Returns the length of the text in double quotes at 's', if any. */
static size_t
quoted_length(const char *s)
{
    for (size_t n = 1; s[0] == '"' && s[n]; n++) {
        if (s[n] == '"') {
            return n + 1;
        }
        n += s[n] == '\\' && s[n + 1];
    }
    return 0;
}

static void
change_case(char *s, int (*change)(int))
{
    for (; *s; s++) {
        *s = change((unsigned char) *s);
    }
}

/* Returns true if the 'n' bytes at 's' are the name of a port or a table, or
 * would be taken for one in lower case. */
static bool
is_name(const struct speller *sp, const char *s, size_t n)
{
    char *name = xmemdup0(s, n);
    bool found = false;

    for (int i = 0; i < 2 && !found; i++) {
        found = (ofputil_port_map_get_number(sp->port_map, name) != OFPP_NONE
                 || (ofputil_table_map_get_number(sp->table_map, name)
                     != UINT8_MAX));
        change_case(name, tolower);
    }
    free(name);
    return found;
}

/* Returns the length of the name at 's', or 0.  A port may be called "tcp", so
 * this looks for a name only where one may stand. */
static size_t
name_length(const struct speller *sp, const char *s)
{
    if ((!sp->port_map && !sp->table_map)
        || (!sp->in_actions && !is_one_of(ds_last(&sp->out), "=:("))) {
        return 0;
    }

    size_t n = word_length(s, NAME_ENDS, MAX_NAME_LENGTH);
    if (n < MAX_NAME_LENGTH && is_name(sp, s, n)) {
        return n;
    }
    n = word_length(s, WORD_ENDS, SIZE_MAX);
    return (!is_one_of(s[n + strspn(&s[n], BLANKS)], "=([")
            && is_name(sp, s, n) ? n : 0);
}

/* The parsers look for delimiters, and for "action", even within quotes.  JSON
 * escapes hide those in the 'n' bytes at 's'. */
static void
put_quoted(struct speller *sp, const char *s, size_t n)
{
    ds_put_char(&sp->out, '"');
    for (size_t i = 0; i < n; i++) {
        if (s[i] == '\\' && i + 1 < n) {
            ds_put_buffer(&sp->out, &s[i++], 2);
        } else if (strchr(BLANKS ",=:()>", s[i])
                   || !strncmp(&s[i], "action", 6)) {
            ds_put_format(&sp->out, "\\u%04x", s[i]);
        } else {
            ds_put_char(&sp->out, s[i]);
        }
    }
    ds_put_char(&sp->out, '"');
}

static void
put_name(struct speller *sp, const char *s, size_t n)
{
    char *name = xmemdup0(s, n);

    if (!sp->in_actions && strstr(name, "action")) {
        put_quoted(sp, s, n);
    } else {
        ds_put_buffer(&sp->out, s, n);
    }
    free(name);
}

static void
put_word(struct speller *sp, const char *s, size_t n)
{
    size_t start = sp->out.length;

    /* A dump has "gtpu_flags" for "tun_gtpu_flags". */
    if (!sp->in_actions && !strncmp(s, "gtpu_", 5)) {
        ds_put_cstr(&sp->out, "tun_");
    }
    ds_put_buffer(&sp->out, s, n);

    char *word = ds_cstr(&sp->out) + start;
    change_case(word, tolower);
    if (!strncmp(word, "nxm_", 4) || strstr(word, "oxm_")) {
        change_case(word, toupper);
    } else if (!strncmp(word, "action", 6) || !strcmp(word, "bucket")) {
        sp->in_actions = true;
    }
}

/* Returns true if blanks between the output so far and 'next' are just for
 * looks.  Others separate two items, as a comma does. */
static bool
blanks_are_padding(struct speller *sp, const char *next)
{
    const char *out = ds_cstr(&sp->out);
    size_t n = sp->out.length;

    if (!n || !*next || strchr("=:()[]/|+-.", *next)) {
        return true;
    } else if (*next == ',' || out[n - 1] == ',') {
        return sp->depth > 0;
    } else if (n > 1 && !strcmp(&out[n - 2], "::")) {
        return false;           /* The end of an IPv6 address. */
    } else {
        return !sp->after_name && strchr("=:([/|+-.>", out[n - 1]);
    }
}

/* Puts out the first item of 's', and returns its length. */
static size_t
put_item(struct speller *sp, const char *s)
{
    size_t n = strspn(s, BLANKS);
    if (n) {
        if (!blanks_are_padding(sp, &s[n])) {
            ds_put_buffer(&sp->out, s, n);
        }
        return n;
    }

    sp->after_name = false;
    if (!sp->quote_is_open && (n = quoted_length(s))) {
        put_quoted(sp, s + 1, n - 2);
    } else if (!word_length(s, WORD_ENDS, 1)) {
        sp->quote_is_open |= *s == '"';
        n = *s == '-' ? 2 : 1;
        sp->depth += (*s == '(') - (*s == ')');
        ds_put_buffer(&sp->out, s, n);
    } else if ((n = name_length(sp, s))) {
        put_name(sp, s, n);
        sp->after_name = true;
    } else {
        n = word_length(s, WORD_ENDS, SIZE_MAX);
        put_word(sp, s, n);
    }
    return n;
}

/* Returns 'text' without stray blanks and with its keywords in the case that
 * the parsers expect, for the caller to free.  The maps, which may be null,
 * tell which words are names and keep their case. */
char *
flow_respell(const char *text, const struct ofputil_port_map *port_map,
             const struct ofputil_table_map *table_map)
{
    struct speller sp = { .port_map = port_map, .table_map = table_map };
    char *plain = xstrdup(text);
    size_t n = 0;

    text_normalize_blanks(plain);
    while (plain[n]) {
        n += put_item(&sp, &plain[n]);
    }
    free(plain);
    return ds_steal_cstr(&sp.out);
}

/* Returns the first "#" in 's' that is not within a quoted name, or the end of
 * 's' if there is none. */
char *
flow_find_comment(const char *s)
{
    for (;;) {
        s += strcspn(s, "#\"");
        if (*s != '"') {
            return CONST_CAST(char *, s);
        }

        size_t n = quoted_length(s);
        if (!n) {
            /* No later quote is closed either. */
            return CONST_CAST(char *, s + strcspn(s, "#"));
        }
        s += n;
    }
}
