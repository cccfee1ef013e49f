/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/common/misread-actions.h"

#include <ctype.h>

#include "nx-match.h"
#include "openvswitch/meta-flow.h"
#include "openvswitch/ofp-actions.h"
#include "util.h"
#include "utilities/common/misread-values.h"

typedef void check_func(struct misread_item *, int depth);

static check_func check_item;

/* Calls 'check' on each item in 'text'. */
static void
check_list(const struct misread_item *outer, const char *text,
           check_func *check, int depth)
{
    struct misread_list list;
    struct misread_item *item;

    /* The library goes deeper only in text that it skips. */
    if (depth > MAX_OFPACT_PARSE_DEPTH * 2) {
        return;
    }

    misread_list_init(&list, text, strlen(text), outer->findings, outer->line);
    while ((item = misread_list_next(&list))) {
        check(item, depth + 1);
    }
    misread_list_destroy(&list);
}

/* Cuts "->DESTINATION" off the value of 'item', and returns the latter. */
static const char *
cut_destination(struct misread_item *item)
{
    char *arrow = strstr(item->value, "->");

    if (!arrow) {
        return "";
    }
    *arrow = '\0';
    return arrow + 2;
}

static bool
starts_as_number(const char *s)
{
    return isdigit((unsigned char) s[*s == '-' || *s == '+']);
}

static void
check_nothing(struct misread_item *item OVS_UNUSED, int depth OVS_UNUSED)
{
}

static void
check_flag(struct misread_item *item, int depth OVS_UNUSED)
{
    misread_no_value(item);
}

static void
check_nested(struct misread_item *item, int depth)
{
    check_list(item, item->value, check_item, depth);
}

static void
check_subfields(struct misread_item *item, int depth OVS_UNUSED)
{
    misread_bit_range(item, item->value);
}

static void
check_output(struct misread_item *item, int depth)
{
    (strstr(item->value, "max_len") ? check_nested : check_subfields)(item,
                                                                      depth);
}

static void
check_mac(struct misread_item *item, int depth OVS_UNUSED)
{
    misread_rest(item, misread_mac(item, item->value));
}

static void
check_set_field(struct misread_item *item, int depth OVS_UNUSED)
{
    const struct mf_field *field = mf_from_name(cut_destination(item));
    union mf_value value, mask;

    if (field) {
        misread_field(item, field, item->value, &value, &mask);
    }
}

static void
check_write_metadata(struct misread_item *item, int depth OVS_UNUSED)
{
    union mf_value value, mask;

    /* A switch keeps any bits outside this mask, and lists them. */
    if (strstr(item->value, "/0x")) {
        misread_number(item, item->value, 64);
    } else {
        misread_field(item, mf_from_id(MFF_METADATA), item->value, &value,
                      &mask);
    }
}

static void
check_load(struct misread_item *item, int depth OVS_UNUSED)
{
    misread_bit_range(item, item->value);
    cut_destination(item);
    if (starts_as_number(item->value)) {
        /* The library refuses what is too wide for the destination. */
        const char *end = misread_number(item, item->value,
                                         *item->value == '-' ? 64 : 128);

        misread_rest(item, end + strspn(end, " )"));
    }
}

static void
check_enqueue(struct misread_item *item, int depth OVS_UNUSED)
{
    const char *port_end = strpbrk(item->value, ":q,");

    if (port_end) {
        misread_number(item, port_end + 1, 32);
    }
}

static void
check_controller(struct misread_item *item, int depth)
{
    if (starts_as_number(item->value)) {
        misread_number(item, item->value, 16);
    } else if (*item->value) {
        check_nested(item, depth);
    } else if (item->has_delimiter && item->text[strlen(item->key)] != '(') {
        misread_report(item, FINDING_EMPTY,
                       "the length is empty, so whole packets are sent");
    }
}

static void
check_conjunction(struct misread_item *item, int depth OVS_UNUSED)
{
    const char *comma = strchr(misread_number(item, item->value, 32), ',');
    const char *slash = (comma
                         ? strchr(misread_decimal(item, comma + 1, 8), '/')
                         : NULL);

    if (slash) {
        misread_decimal(item, slash + 1, 8);
    }
}

/* For arguments that are known by their places.  Those that go to atoi() have
 * a width in 'n_bits'.  The last width serves for all the rest. */
static void
check_places(struct misread_item *item, const int n_bits[], size_t n)
{
    char *save_ptr = NULL;
    size_t i = 0;

    misread_bit_range(item, item->value);
    for (char *s = strtok_r(item->value, ", ", &save_ptr); s;
         s = strtok_r(NULL, ", ", &save_ptr)) {
        if (n_bits[i]) {
            misread_atoi(item, s, n_bits[i]);
        }
        i = MIN(i + 1, n - 1);
    }
}

static void
check_dec_ttl(struct misread_item *item, int depth OVS_UNUSED)
{
    static const int n_bits[] = { 16 };

    check_places(item, n_bits, ARRAY_SIZE(n_bits));
}

static void
check_multipath(struct misread_item *item, int depth OVS_UNUSED)
{
    static const int n_bits[] = { 0, 16, 0, 32, 32, 0 };

    check_places(item, n_bits, ARRAY_SIZE(n_bits));
}

static void
check_bundle(struct misread_item *item, int depth OVS_UNUSED)
{
    static const int n_bits[] = { 0, 16, 0 };

    check_places(item, n_bits, ARRAY_SIZE(n_bits));
}

/* "tlv(CLASS,TYPE,DATA)" in "encap". */
static void
check_tlv(struct misread_item *item, int depth OVS_UNUSED)
{
    const char *s = misread_number(item, item->value, 16);

    if (*s == ',') {
        misread_number(item, s + 1, 8);
    }
}

/* "ADDRESS[-ADDRESS][:PORT[-PORT]]" in "nat". */
static void
check_nat_range(struct misread_item *item, int depth OVS_UNUSED)
{
    const char *s = item->value;

    if (!*s && item->has_delimiter) {
        misread_report(item, FINDING_EMPTY,
                       "the value is empty, so there is no address to use");
    } else if (strchr(s, ']')) {
        s = strrchr(s, ']') + 1;
    } else if (s[strcspn(s, ".:")] == '.') {
        s = misread_ipv4(item, s);
        s = *s == '-' ? misread_ipv4(item, s + 1) : s;
    } else {
        return;
    }

    if (*s == ':') {
        s = misread_decimal(item, s + 1, 16);
        if (*s == '-') {
            misread_decimal(item, s + 1, 16);
        }
    }
}

/* In "ct" and "learn", "table" is not the port of that name. */
static void
check_argument(struct misread_item *item, int depth)
{
    if (strcmp(item->key, "table") != 0) {
        check_item(item, depth);
    }
}

static void
check_ct(struct misread_item *item, int depth)
{
    check_list(item, item->value, check_argument, depth);
}

static void
check_learn_item(struct misread_item *item, int depth)
{
    const char *key = item->key;
    union mf_value value, mask;
    struct mf_subfield dst;

    if (!strcmp(key, "priority") || strstr(key, "_timeout")) {
        misread_atoi(item, item->value, 16);
    } else if (!strcmp(key, "limit")) {
        misread_atoi(item, item->value, 32);
    } else if (!strcmp(key, "cookie")) {
        if (!*item->value) {
            misread_atoi(item, "", 64);
        }
        misread_rest(item, misread_number(item, item->value, 64));
    } else {
        char *error = mf_parse_subfield(&dst, key);

        misread_bit_range(item, key);
        if (error) {
            free(error);
            check_argument(item, depth);
        } else if (!*item->value && item->has_delimiter) {
            misread_report(item, FINDING_EMPTY, "the value is empty, so it "
                           "is copied from the packet");
        } else if (dst.n_bits != dst.field->n_bits
                   || !misread_field(item, dst.field, item->value, &value,
                                     &mask)) {
            if (dst.field->string != MFS_OFP_PORT
                && dst.field->string != MFS_OFP_PORT_OXM) {
                check_load(item, depth);
            }
        }
    }
}

static void
check_learn(struct misread_item *item, int depth)
{
    check_list(item, item->value, check_learn_item, depth);
}

/* Most values are integers as in C, and are refused if they do not fit. */
static void
check_other(struct misread_item *item, int depth OVS_UNUSED)
{
    if (starts_as_number(item->key)) {
        misread_no_value(item);     /* An output to a port. */
    } else if (starts_as_number(item->value)) {
        misread_number(item, item->value, 64);
    }
    misread_bit_range(item, item->value);
}

/* The actions, and the arguments of actions and groups, that are not like most
 * others.  In the order of strcmp(). */
static const struct keyword {
    const char *name;
    check_func *check;
} keywords[] = {
    { "actions", check_nested },
    { "all", check_flag },
    { "bucket", check_nested },
    { "bundle", check_bundle },
    { "bundle_load", check_bundle },
    { "clear_actions", check_flag },
    { "clone", check_nested },
    { "commit", check_flag },
    { "conjunction", check_conjunction },
    { "controller", check_controller },
    { "ct", check_ct },
    { "ct_clear", check_flag },
    { "dec_mpls_ttl", check_flag },
    { "dec_nsh_ttl", check_flag },
    { "dec_ttl", check_dec_ttl },
    { "decap", check_nested },
    { "delete_learned", check_flag },
    { "drop", check_flag },
    { "dst", check_nat_range },
    { "egress", check_flag },
    { "encap", check_nested },
    { "enqueue", check_enqueue },
    { "exec", check_nested },
    { "exit", check_flag },
    { "fields", check_nothing },
    { "fin_timeout", check_nested },
    { "flood", check_flag },
    { "force", check_flag },
    { "goto_table", check_nothing },
    { "group_id", check_nothing },
    { "hash", check_flag },
    { "in_port", check_flag },
    { "ingress", check_flag },
    { "learn", check_learn },
    { "load", check_load },
    { "local", check_flag },
    { "mod_dl_dst", check_mac },
    { "mod_dl_src", check_mac },
    { "mod_nw_dst", check_nothing },
    { "mod_nw_src", check_nothing },
    { "move", check_subfields },
    { "multipath", check_multipath },
    { "nat", check_nested },
    { "normal", check_flag },
    { "note", check_nothing },
    { "nsh", check_nested },
    { "output", check_output },
    { "packet_type", check_nested },
    { "pause", check_flag },
    { "persistent", check_flag },
    { "pop_queue", check_flag },
    { "pop_vlan", check_flag },
    { "port", check_nothing },
    { "random", check_flag },
    { "resubmit", check_nothing },
    { "sample", check_nested },
    { "sampling_port", check_nothing },
    { "send_flow_rem", check_flag },
    { "set_field", check_set_field },
    { "src", check_nat_range },
    { "strip_vlan", check_flag },
    { "table", check_flag },
    { "tlv", check_tlv },
    { "userdata", check_nothing },
    { "watch_port", check_nothing },
    { "write_actions", check_nested },
    { "write_metadata", check_write_metadata },
};

static int
compare_keyword(const void *name, const void *keyword)
{
    return strcasecmp(name, ((const struct keyword *) keyword)->name);
}

static void
check_item(struct misread_item *item, int depth)
{
    const struct keyword *keyword = bsearch(item->key, keywords,
                                            ARRAY_SIZE(keywords),
                                            sizeof *keywords, compare_keyword);

    (keyword ? keyword->check : check_other)(item, depth);
}

/* Adds to 'findings' what is misread in 'text', which the library has accepted
 * as actions or as a group. */
void
misread_actions(const char *text, struct flow_findings *findings, int line)
{
    struct misread_item outer = { .findings = findings, .line = line };

    check_list(&outer, text, check_item, 0);
}
