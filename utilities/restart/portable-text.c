/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/restart/portable-text.h"

#include <ctype.h>

#include "openvswitch/dynamic-string.h"
#include "packets.h"
#include "util.h"

#define ADDRESS_CHARS "0123456789abcdef:."
#define NAME_CHARS "abcdefghijklmnopqrstuvwxyz0123456789_"

/* "FIELD=VALUE/MASK", or "set_field:VALUE/MASK->FIELD". */
struct masked_address {
    const char *start, *end;
    bool is_action;
    const char *field;
    int field_length;
    struct in6_addr value, mask;
};

static bool
parse_address(const char *start, const char *end, struct in6_addr *address)
{
    char *copy = xmemdup0(start, end - start);
    bool ok = ipv6_parse(copy, address);

    free(copy);
    return ok;
}

/* Returns true if the 'slash' in 'line' is that of a masked IPv6 address. */
static bool
parse_masked(const char *line, const char *slash, struct masked_address *m)
{
    static const char action[] = "set_field:";
    const char *mask_end = slash + 1 + strspn(slash + 1, ADDRESS_CHARS);
    const char *value;

    if (!memchr(slash, ':', mask_end - slash)) {
        return false;
    }

    m->start = slash;
    while (m->start > line && !strchr(", (", m->start[-1])) {
        m->start--;
    }
    if (!strncmp(m->start, "actions=", strlen("actions="))) {
        m->start += strlen("actions=");
    }

    m->is_action = !strncmp(m->start, action, strlen(action));
    if (m->is_action && strncmp(mask_end, "->", 2) != 0) {
        return false;
    }
    m->field = m->is_action ? mask_end + 2 : m->start;
    m->field_length = strspn(m->field, NAME_CHARS);
    m->end = m->is_action ? m->field + m->field_length : mask_end;
    value = m->start + (m->is_action ? strlen(action) : m->field_length + 1);

    return (value < slash && parse_address(value, slash, &m->value)
            && parse_address(slash + 1, mask_end, &m->mask));
}

static void
put_bit_ranges(const struct masked_address *m, struct ds *s)
{
    const unsigned int size = sizeof m->mask, n_bits = size * CHAR_BIT;
    unsigned int start = bitwise_scan(&m->mask, size, true, 0, n_bits);

    while (start < n_bits) {
        unsigned int end = bitwise_scan(&m->mask, size, false, start,
                                        MIN(start + 32, n_bits));
        uint64_t bits = bitwise_get(&m->value, size, start, end - start);

        if (m->is_action) {
            ds_put_format(s, "load:%#"PRIx64"->", bits);
        }
        ds_put_format(s, "%.*s[%u..%u]", m->field_length, m->field, start,
                      end - 1);
        if (!m->is_action) {
            ds_put_format(s, "=%#"PRIx64, bits);
        }
        ds_put_char(s, ',');
        start = bitwise_scan(&m->mask, size, true, end, n_bits);
    }
    ds_chomp(s, ',');
}

/* Replaces each troublesome mask in 'line'. */
void
text_make_portable(struct ds *line)
{
    struct ds out = DS_EMPTY_INITIALIZER;
    const char *text = ds_cstr(line), *done = text;

    for (const char *p = strchr(text, '/'); p; p = strchr(p + 1, '/')) {
        struct masked_address m;

        if (isdigit((unsigned char) p[1]) && parse_masked(text, p, &m)) {
            ds_put_buffer(&out, done, m.start - done);
            put_bit_ranges(&m, &out);
            done = m.end;
        }
    }
    if (done != text) {
        ds_put_cstr(&out, done);
        ds_destroy(line);
        *line = out;
    }
}
