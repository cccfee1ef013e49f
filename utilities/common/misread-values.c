/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/common/misread-values.h"

#include <ctype.h>
#include <errno.h>

#include "openvswitch/dynamic-string.h"
#include "openvswitch/match.h"
#include "openvswitch/meta-flow.h"
#include "openvswitch/ofp-parse.h"
#include "packets.h"
#include "util.h"

#define MAX_QUOTED 60           /* A message has this much of an item. */

/* Starts on the 'length' bytes at 'text', which must outlive 'list'. */
void
misread_list_init(struct misread_list *list, const char *text, size_t length,
                  struct flow_findings *findings, int line)
{
    list->item = (struct misread_item) { .findings = findings, .line = line };
    list->text = text;
    list->copy = length < sizeof list->stub ? list->stub : xmalloc(length + 1);
    list->next = memcpy(list->copy, text, length);
    list->copy[length] = '\0';
}

/* Returns the next item, as the library would find it, or NULL. */
struct misread_item *
misread_list_next(struct misread_list *list)
{
    struct misread_item *item = &list->item;

    if (!ofputil_parse_key_value(&list->next, &item->key, &item->value)) {
        return NULL;
    }

    size_t key_length = strlen(item->key);

    item->has_delimiter = item->value != item->key + key_length;
    item->text = &list->text[item->key - list->copy];
    item->length = item->value + strlen(item->value) - item->key;
    if (item->has_delimiter && item->text[key_length] == '('
        && item->text[item->length] == ')') {
        item->length++;
    }
    return item;
}

void
misread_list_destroy(struct misread_list *list)
{
    if (list->copy != list->stub) {
        free(list->copy);
    }
}

/* Like flow_findings_add(), but starts by quoting 'item'. */
struct flow_finding *
misread_report(const struct misread_item *item, enum flow_finding_kind kind,
               const char *format, ...)
{
    struct ds s = DS_EMPTY_INITIALIZER;
    va_list args;

    for (size_t i = 0; i < MIN(item->length, MAX_QUOTED); i++) {
        char c = item->text[i];

        ds_put_char(&s, c >= ' ' && c <= '~' ? c : '?');
    }
    ds_put_cstr(&s, item->length > MAX_QUOTED ? "...: " : ": ");

    va_start(args, format);
    ds_put_format_valist(&s, format, args);
    va_end(args);

    struct flow_finding *finding = flow_findings_add(
        item->findings, kind, item->line, "%s", ds_cstr(&s));
    ds_destroy(&s);
    return finding;
}

/* For an item that takes no value. */
void
misread_no_value(const struct misread_item *item)
{
    if (*item->value) {
        misread_report(item, FINDING_IGNORED,
                       "this takes no value, so the value is ignored");
    }
}

/* For what is left of a value when the library stops reading it. */
void
misread_rest(const struct misread_item *item, const char *rest)
{
    if (rest[strspn(rest, " \t\r\n")]) {
        misread_report(item, FINDING_IGNORED,
                       "the end of the value is ignored");
    }
}

static const char *
check_integer(const struct misread_item *item, const char *s, int base,
              int n_bits)
{
    s += strspn(s, " \t\r\n");

    const char *digits = s + (*s == '-' || *s == '+');
    bool is_hex = !base && digits[0] == '0' && (digits[1] | 0x20) == 'x';
    char *end;

    if (is_hex && !isxdigit((unsigned char) digits[2])) {
        misread_report(item, FINDING_EMPTY, "0x has no digits, so it is 0");
        return digits + 2;
    }

    errno = 0;
    unsigned long long int value = strtoull(s, &end, base);
    unsigned long long int kept = (n_bits < 64
                                   ? value & ((1ULL << n_bits) - 1) : value);
    int length = MIN(end - s, MAX_QUOTED);

    /* It is usual to write -1 for 64 ones. */
    if (n_bits > 64 && is_hex && *s != '-') {
        return end;
    } else if (errno == ERANGE || (*s == '-' && value && n_bits > 64)) {
        misread_report(item, FINDING_TRUNCATED, "%.*s is cut to %d bits",
                       length, s, MIN(n_bits, 64));
    } else if (kept != value) {
        misread_report(item, FINDING_TRUNCATED, "%.*s does not fit in %d "
                       "bits, and is read as %llu", length, s, n_bits, kept);
    } else if (!base && !is_hex && digits[0] == '0' && value > 7) {
        misread_report(item, FINDING_OCTAL, "%.*s is read as octal, that is, "
                       "as %llu", length, s, value);
    }
    return end;
}

/* For an integer as in C, of which the library keeps 'n_bits'. */
const char *
misread_number(const struct misread_item *item, const char *s, int n_bits)
{
    return check_integer(item, s, 0, n_bits);
}

const char *
misread_decimal(const struct misread_item *item, const char *s, int n_bits)
{
    return check_integer(item, s, 10, n_bits);
}

static const char *
check_bytes(const struct misread_item *item, const char *s, int n, int base,
            char separator)
{
    s = check_integer(item, s, base, 8);
    while (--n && *s == separator) {
        s = check_integer(item, s + 1, base, 8);
    }
    return s;
}

const char *
misread_ipv4(const struct misread_item *item, const char *s)
{
    return check_bytes(item, s, 4, 10, '.');
}

const char *
misread_mac(const struct misread_item *item, const char *s)
{
    return check_bytes(item, s, ETH_ADDR_LEN, 16, ':');
}

/* For a value that goes to atoi(), which refuses nothing. */
void
misread_atoi(const struct misread_item *item, const char *s, int n_bits)
{
    const char *end = misread_decimal(item, s, n_bits);

    if (!*s) {
        misread_report(item, FINDING_EMPTY, "the value is empty, so it is 0");
    } else if (end[strspn(end, " \t\r\n")]) {
        misread_report(item, FINDING_IGNORED, "only decimal digits count "
                       "here, so the value is read as %lld",
                       strtoll(s, NULL, 10));
    }
}

/* For the numbers in each "[START..END]" in 's'. */
void
misread_bit_range(const struct misread_item *item, const char *s)
{
    while ((s = strchr(s, '['))) {
        s = misread_decimal(item, s + 1, 32);
        if (!strncmp(s, "..", 2)) {
            s = misread_decimal(item, s + 2, 32);
        }
    }
}

static bool
is_integer(const struct mf_field *field)
{
    return field->string == MFS_DECIMAL || field->string == MFS_HEXADECIMAL;
}

/* Returns true if 'value'/'mask' looks more like two values, or a range, than
 * like a value and a mask.  'is_decimal' tells how the mask was written.
 *
 * Never true of what a switch prints, which has no bits outside a mask and no
 * mask in decimal. */
bool
misread_mask_is_suspect(const struct mf_field *field,
                        const union mf_value *value,
                        const union mf_value *mask, bool is_decimal)
{
    uint8_t outside = 0, inside = 0;
    bool has_partial_digit = false;
    int n = field->n_bytes;
    int n_ones = 0;

    for (int i = 0; i < n; i++) {
        outside |= value->b[i] & ~mask->b[i];
        inside |= value->b[i] & mask->b[i];
        n_ones += count_1bits(mask->b[i]);
        has_partial_digit |= ((mask->b[i] ^ mask->b[i] >> 1) & 0x77) != 0;
    }
    if (!outside && !is_decimal) {
        return false;
    }

    int low = bitwise_scan(mask, n, true, 0, n * 8);
    int high = bitwise_scan(mask, n, false, low, n * 8);
    bool is_run = high - low == n_ones;

    if (is_run && high >= field->n_bits) {
        /* A prefix, as in 192.0.2.1/24, unless it is empty. */
        return !n_ones && outside && is_integer(field);
    } else if (is_decimal) {
        /* 22 has no bit outside 23, but these fields are not sets of bits. */
        return outside || (n_ones > 1 && (field->string == MFS_DECIMAL
                                          || field->id == MFF_TUN_ID));
    }

    /* Masks such as 255.0.0.1 and 0xff00ff are plainly meant as masks. */
    return (mask->b[0] != UINT8_MAX
            && (field->string == MFS_IPV4 || !inside
                || (!is_run && has_partial_digit)));
}

/* Checks the digits in 's', a value for 'field'. */
static void
check_digits(const struct misread_item *item, const struct mf_field *field,
             const char *s)
{
    const char *slash = strchr(s, '/');

    if (is_integer(field)) {
        misread_number(item, s, field->n_bytes * 8);
        if (slash) {
            misread_number(item, slash + 1, field->n_bytes * 8);
        }
    } else if (field->string == MFS_ETHERNET) {
        misread_mac(item, s);
        if (slash) {
            misread_mac(item, slash + 1);
        }
    } else if (field->string == MFS_IPV4 || field->string == MFS_IPV6) {
        if (field->string == MFS_IPV4) {
            misread_ipv4(item, s);
        }
        if (slash && !strpbrk(slash, ".:")) {
            misread_decimal(item, slash + 1, 32);
        } else if (slash && field->string == MFS_IPV4) {
            misread_ipv4(item, slash + 1);
        }
    } else if (field->string == MFS_PACKET_TYPE) {
        s = misread_number(item, s + 1, 16);
        if (*s) {
            misread_number(item, s + 1, 16);
        }
    } else if (isdigit((unsigned char) *s)) {
        /* Flags, as numbers. */
        s = misread_number(item, s, 32);
        if (*s == '/') {
            misread_rest(item, misread_number(item, s + 1, 32));
        }
        while (*s == '|') {
            s = misread_number(item, s + 1, 32);
        }
    }
}

/* Returns true if the library, which in some releases takes the value of a few
 * tunnel fields for their mask, cannot match 'field' against 0. */
bool
misread_field_loses_zero(const struct mf_field *field)
{
    /* Only this range is worth the time that a try takes. */
    if (field->id < MFF_TUN_ERSPAN_IDX || field->id > MFF_TUN_GTPU_MSGTYPE) {
        return false;
    }

    static const union mf_value zero;
    struct match match = MATCH_CATCHALL_INITIALIZER;

    mf_set_value(field, &zero, &match, NULL);
    return mf_is_all_wild(field, &match.wc);
}

/* Returns true if a match on exactly 'value' names a VLAN, but lacks the bit
 * that says that there is a tag. */
bool
misread_vlan_is_untagged(const struct mf_field *field,
                         const union mf_value *value)
{
    return ((field->id == MFF_VLAN_VID || field->id == MFF_VLAN_TCI)
            && value->be16 && !(value->be16 & htons(VLAN_CFI)));
}

/* Some fields have fewer bits than their bytes do. */
static void
check_width(const struct misread_item *item, const struct mf_field *field,
            const union mf_value *value, const union mf_value *mask)
{
    union mf_value given, kept, kept_mask;

    for (size_t i = 0; i < field->n_bytes; i++) {
        given.b[i] = value->b[i] & mask->b[i];
    }
    if (mf_is_value_valid(field, &given)
        || (field->id == MFF_DL_VLAN
            && given.be16 == htons(OFP10_VLAN_NONE))) {
        return;
    }

    struct match match = MATCH_CATCHALL_INITIALIZER;

    mf_set(field, value, mask, &match, NULL);
    mf_get(field, &match, &kept, &kept_mask);
    if (memcmp(&kept, &given, field->n_bytes) != 0) {
        struct ds s = DS_EMPTY_INITIALIZER;

        mf_format(field, &kept, NULL, NULL, &s);
        misread_report(item, FINDING_TRUNCATED, "the value does not fit in "
                       "the field, and is read as %s", ds_cstr(&s));
        ds_destroy(&s);
    }
}

/* For 's', which goes to mf_parse().  Returns true and stores what it is read
 * as, unless it is a port or a wildcard, or does not parse. */
bool
misread_field(const struct misread_item *item, const struct mf_field *field,
              const char *s, union mf_value *value, union mf_value *mask)
{
    /* Ports are read strictly, and a second time would repeat log messages. */
    if (field->string == MFS_OFP_PORT || field->string == MFS_OFP_PORT_OXM
        || !strcmp(s, "*")) {
        return false;
    }

    char *error = mf_parse(field, s, NULL, value, mask);
    if (error) {
        free(error);
        return false;
    }

    check_digits(item, field, s);
    if (is_integer(field) && !field->variable_len) {
        check_width(item, field, value, mask);
    }

    const char *slash = strchr(s, '/');
    if (slash && misread_mask_is_suspect(
            field, value, mask,
            is_integer(field) && !slash[1 + strspn(slash + 1,
                                                   "0123456789")])) {
        misread_report(item, FINDING_MASK, "what follows the slash is a "
                       "bitwise mask, not a second value or a range");
    }
    return true;
}
