/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/common/plain-values.h"

#include "flow.h"
#include "openvswitch/meta-flow.h"
#include "packets.h"
#include "util.h"
#include "utilities/common/misread-values.h"

static bool
is_digit(char c)
{
    return c >= '0' && c <= '9';
}

/* Returns 16 if 'c' is not a hex digit. */
static unsigned int
hex_digit(char c)
{
    unsigned int letter = (c | 0x20) - 'a';

    return is_digit(c) ? c - '0' : letter < 6 ? letter + 10 : 16;
}

static bool
is_hex(const char *s)
{
    return s[0] == '0' && s[1] == 'x';
}

const char *
plain_decimal(const char *s, uint64_t max, uint64_t *valuep)
{
    uint64_t value = 0;
    size_t n;

    for (n = 0; is_digit(s[n]) && n < 19; n++) {
        value = value * 10 + (s[n] - '0');
    }
    *valuep = value;
    return n && (n == 1 || *s != '0') && value <= max ? s + n : NULL;
}

/* For a number in decimal or hex. */
const char *
plain_number(const char *s, uint64_t max, uint64_t *valuep)
{
    if (!is_hex(s)) {
        return plain_decimal(s, max, valuep);
    }

    uint64_t value = 0;
    size_t n;

    s += 2;
    for (n = 0; hex_digit(s[n]) < 16 && n < 16; n++) {
        value = value << 4 | hex_digit(s[n]);
    }
    *valuep = value;
    return n && value <= max ? s + n : NULL;
}

static const char *
parse_integer(const char *s, size_t size, uint8_t *bytes)
{
    uint64_t value;

    s = plain_number(s, size < 8 ? (UINT64_C(1) << size * 8) - 1 : UINT64_MAX,
                     &value);
    while (size--) {
        bytes[size] = value;
        value >>= 8;
    }
    return s;
}

/* Like parse_integer(), for a field of more than 64 bits. */
static const char *
parse_wide_integer(const char *s, size_t size, uint8_t *bytes)
{
    size_t n = is_hex(s) ? strspn(s + 2, "0123456789abcdefABCDEF") : 0;

    if (!n || n > size * 2) {
        return parse_integer(s, size, bytes);
    }

    const char *end = s + 2 + n;

    memset(bytes, 0, size);
    for (size_t i = 0; i < n; i++) {
        bytes[size - 1 - i / 2] |= hex_digit(*(end - 1 - i)) << i % 2 * 4;
    }
    return end;
}

static const char *
parse_ipv4(const char *s, uint8_t *bytes)
{
    for (int i = 0; ; i++) {
        uint64_t octet;

        s = plain_decimal(s, UINT8_MAX, &octet);
        bytes[i] = octet;
        if (!s || i == 3) {
            return s;
        } else if (*s++ != '.') {
            return NULL;
        }
    }
}

static const char *
parse_ipv4_mask(const char *s, union mf_value *mask)
{
    uint64_t prefix;
    const char *end = plain_decimal(s, 32, &prefix);

    if (!end || *end == '.') {
        return parse_ipv4(s, mask->b);
    }
    mask->be32 = be32_prefix_mask(prefix);
    return end;
}

static const char *
parse_mac(const char *s, uint8_t *bytes)
{
    for (int i = 0; ; i++, s += 3) {
        if (hex_digit(s[0]) > 15 || hex_digit(s[1]) > 15) {
            return NULL;
        }
        bytes[i] = hex_digit(s[0]) << 4 | hex_digit(s[1]);
        if (i == ETH_ADDR_LEN - 1) {
            return s + 2;
        } else if (s[2] != ':') {
            return NULL;
        }
    }
}

/* For what the library reads strictly: IPv6 addresses, and names. */
static const char *
parse_in_library(const char *s, const struct mf_field *field,
                 const struct ofputil_port_map *port_map,
                 union mf_value *value, union mf_value *mask)
{
    size_t n = strcspn(s, ", \t\r\n(*");
    char copy[96];

    if (!n || n >= sizeof copy) {
        return NULL;
    }
    memcpy(copy, s, n);
    copy[n] = '\0';

    /* The library starts the actions at "action", even within a name. */
    const char *slash = strchr(copy, '/');
    if (strstr(copy, "action")
        || (slash && (field->string != MFS_IPV6
                      || (!strchr(slash, ':') && (!is_digit(slash[1])
                                                  || strlen(slash) > 4))))) {
        return NULL;
    }

    char *error = mf_parse(field, copy, port_map, value, mask);
    bool ok = !error && !(slash && misread_mask_is_suspect(field, value, mask,
                                                           false));
    free(error);
    return ok ? s + n : NULL;
}

static const char *
parse_part(const char *s, const struct mf_field *field, bool is_mask,
           union mf_value *part)
{
    if (field->string == MFS_IPV4) {
        return is_mask ? parse_ipv4_mask(s, part) : parse_ipv4(s, part->b);
    } else if (field->string == MFS_ETHERNET) {
        return parse_mac(s, part->b);
    } else if (field->n_bytes > 8) {
        return parse_wide_integer(s, field->n_bytes, part->b);
    }
    return parse_integer(s, field->n_bytes, part->b);
}

/* Like mf_parse(), but '*mask' is set only if '*has_mask' is. */
const char *
plain_field(const char *s, const struct mf_field *field,
            const struct ofputil_port_map *port_map, union mf_value *value,
            union mf_value *mask, bool *has_mask)
{
    enum mf_string format = field->string;
    bool is_integer = format == MFS_DECIMAL || format == MFS_HEXADECIMAL;

    *has_mask = false;
    if (format == MFS_OFP_PORT && (is_digit(*s) || *s == '-' || *s == '+')) {
        uint64_t port;

        /* The library has something to log about any higher one. */
        s = plain_decimal(s, ofp_to_u16(OFPP_MAX) - 1, &port);
        value->be16 = htons(port);
        return s;
    } else if (!is_integer && format != MFS_IPV4 && format != MFS_ETHERNET) {
        *has_mask = true;
        return (format == MFS_OFP_PORT_OXM || format == MFS_PACKET_TYPE
                || (format != MFS_IPV6 && is_digit(*s)) ? NULL
                : parse_in_library(s, field, port_map, value, mask));
    }

    s = parse_part(s, field, false, value);
    if (s && *s == '/') {
        bool is_decimal = is_integer && !is_hex(s + 1);

        *has_mask = true;
        s = parse_part(s + 1, field, true, mask);
        if (!s || field->maskable != MFM_FULLY
            || misread_mask_is_suspect(field, value, mask, is_decimal)) {
            return NULL;
        }
    }
    return s && mf_is_value_valid(field, value) ? s : NULL;
}
