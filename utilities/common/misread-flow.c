/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/common/misread-flow.h"

#include "flow.h"
#include "hash.h"
#include "nx-match.h"
#include "openvswitch/match.h"
#include "openvswitch/meta-flow.h"
#include "openvswitch/ofp-parse.h"
#include "util.h"
#include "utilities/common/flow-prereqs.h"
#include "utilities/common/misread-actions.h"
#include "utilities/common/misread-values.h"

/* What a flow has besides fields, and whether it is an integer as in C. */
static const struct {
    const char *name;
    bool is_number;
} settings[] = {
    { "priority", true }, { "cookie", true }, { "idle_timeout", true },
    { "hard_timeout", true }, { "importance", true }, { "table", false },
    { "out_port", false }, { "out_group", false },
};

struct named_field {
    const struct mf_field *field;
    struct misread_item item;
};

/* The items before a flow's actions, so far. */
struct head {
    struct match match;
    const char *settings[ARRAY_SIZE(settings) * 2]; /* Then with a mask. */

    struct named_field *fields;
    size_t n_fields, allocated_fields;
};

static void
report_override(const struct misread_item *item)
{
    misread_report(item, FINDING_IGNORED,
                   "this overrides something earlier in the line");
}

/* Returns true if 'match' still requires all that 'old' does. */
static bool
implies(const struct match *match, const struct flow *old,
        const struct flow *old_masks)
{
    uint64_t lost = 0;

    for (size_t i = 0; i < FLOW_U64S; i++) {
        uint64_t mask = flow_u64_value(old_masks, i);

        if (mask) {
            lost |= mask & ~flow_u64_value(&match->wc.masks, i);
            lost |= mask & (flow_u64_value(&match->flow, i)
                            ^ flow_u64_value(old, i));
        }
    }
    return !lost;
}

static void
set_field(struct head *head, const struct misread_item *item,
          const struct mf_field *field, const union mf_value *value,
          const union mf_value *mask)
{
    char *error = NULL;

    mf_set(field, value, mask, &head->match, &error);
    free(error);
    if (misread_field_loses_zero(field)
        && !is_all_zeros(mask, field->n_bytes)) {
        union mf_value kept;

        mf_get_value(field, &head->match.flow, &kept);
        if (is_all_zeros(&kept, field->n_bytes)) {
            misread_report(item, FINDING_IGNORED, "this field cannot be "
                           "matched against 0, so any value matches");
        }
    }

    if (head->n_fields >= head->allocated_fields) {
        head->fields = x2nrealloc(head->fields, &head->allocated_fields,
                                  sizeof *head->fields);
    }
    head->fields[head->n_fields++] = (struct named_field) { field, *item };
}

static void
check_field(struct head *head, const struct misread_item *item,
            const struct mf_field *field)
{
    union mf_value value, mask;

    if (!*item->value) {
        /* A tunnel option may be matched just for being there. */
        if (!field->variable_len) {
            misread_report(item, FINDING_EMPTY,
                           "the value is empty, so any value matches");
        }
    } else if (misread_field(item, field, item->value, &value, &mask)) {
        /* A dump has "vlan_tci=0x...", and never draws a warning. */
        if (!strchr(item->value, '/')
            && (field->id != MFF_VLAN_TCI || !strchr(item->value, 'x'))
            && misread_vlan_is_untagged(field, &value)) {
            misread_report(item, FINDING_PREREQUISITE, "without bit 0x1000, "
                           "this matches no tagged frame; use dl_vlan");
        }
        set_field(head, item, field, &value, &mask);
    } else if (!strcmp(item->value, "*")) {
        if (!field->variable_len) {
            mf_set_wild(field, &head->match, NULL);
        }
    } else if (field->id == MFF_IN_PORT || field->id == MFF_IN_PORT_OXM) {
        /* All that matters is whether two ports are written alike. */
        match_set_in_port(&head->match,
                          u16_to_ofp(hash_string(item->value, 0)));
    }
}

static void
check_subfield(struct head *head, const struct misread_item *item)
{
    union mf_value bits, value, mask;
    struct mf_subfield sf;
    char *error = mf_parse_subfield(&sf, item->key);
    char *end;

    misread_bit_range(item, item->key);
    if (!error
        && !parse_int_string(item->value, bits.b, sf.field->n_bytes, &end)) {
        unsigned int n = sf.field->n_bytes;

        misread_number(item, item->value, n * 8);
        mf_get(sf.field, &head->match, &value, &mask);
        bitwise_copy(&bits, n, 0, &value, n, sf.ofs, sf.n_bits);
        bitwise_one(&mask, n, sf.ofs, sf.n_bits);
        if (sf.field->string != MFS_OFP_PORT_OXM) {
            set_field(head, item, sf.field, &value, &mask);
        }
    }
    free(error);
}

static void
check_setting(struct head *head, const struct misread_item *item)
{
    for (size_t i = 0; i < ARRAY_SIZE(settings); i++) {
        if (!strcmp(item->key, settings[i].name)) {
            const char *slash = strchr(item->value, '/');
            const char **old = &head->settings[i * 2 + (slash != NULL)];

            if (settings[i].is_number) {
                misread_number(item, item->value, 64);
                if (slash) {
                    misread_number(item, slash + 1, 64);
                }
            }
            if (*old && strcmp(*old, item->value) != 0) {
                report_override(item);
            }
            *old = item->value;
            return;
        }
    }

    /* Apart from a dump's statistics, only flags are left. */
    if (strcmp(item->key, "duration") != 0 && strncmp(item->key, "n_", 2) != 0
        && !strstr(item->key, "_age")) {
        misread_no_value(item);
    }
}

static void
check_item(struct head *head, const struct misread_item *item)
{
    struct flow old_masks = head->match.wc.masks;
    struct flow old = head->match.flow;
    const struct ofp_protocol *protocol;
    const struct mf_field *field;

    if (ofp_parse_protocol(item->key, &protocol)) {
        misread_no_value(item);
        if (protocol->nw_proto && old.dl_type == htons(ETH_TYPE_IP)) {
            old_masks.dl_type = htons(0);   /* "ip,udp6" is clear enough. */
        }
        match_set_dl_type(&head->match, htons(protocol->dl_type));
        if (protocol->nw_proto) {
            match_set_nw_proto(&head->match, protocol->nw_proto);
        }
    } else if ((field = mf_from_name(item->key))) {
        check_field(head, item, field);
    } else if (!strcmp(item->key, "eth")) {
        misread_no_value(item);
        match_set_packet_type(&head->match, htonl(PT_ETH));
    } else if (strchr(item->key, '[')) {
        check_subfield(head, item);
    } else {
        check_setting(head, item);
        return;
    }

    if (!implies(&head->match, &old, &old_masks)) {
        report_override(item);
    }
}

/* ICMP's type and code are kept in the ports, but have only 8 bits. */
static void
check_icmp_port(const struct named_field *named, const struct match *match)
{
    union mf_value value, mask;

    mf_get(named->field, match, &value, &mask);
    if (mask.be16 && (value.b[0] || mask.b[1] != UINT8_MAX)) {
        misread_report(&named->item, FINDING_TRUNCATED, "in ICMP this is the "
                       "%s, and is read as exactly %d",
                       named->field->id == MFF_TCP_SRC ? "type" : "code",
                       value.b[1]);
    }
}

static void
check_prereqs(const struct named_field *named, const struct match *match)
{
    const struct mf_field *field = named->field;
    const char *missing = flow_prereqs_missing(field, match);

    if (missing) {
        struct match sent = *match;

        flow_prereqs_drop_fields(&sent);

        struct flow_finding *finding = misread_report(
            &named->item, FINDING_PREREQUISITE,
            "this field %s its prerequisite (%s)",
            (mf_is_all_wild(field, &sent.wc) ? "is dropped for want of"
             : "lacks"), missing);

        /* Upstream's tests load such a flow, and allow nothing on stderr. */
        if (finding && field->id == MFF_CT_TP_SRC
            && match->wc.masks.ct_tp_src != OVS_BE16_MAX) {
            finding->on_request = true;
        }
    } else if ((field->id == MFF_TCP_SRC || field->id == MFF_TCP_DST)
               && (is_icmpv4(&match->flow, NULL)
                   || is_icmpv6(&match->flow, NULL))) {
        check_icmp_port(named, match);
    }
}

static void
check_head(const char *text, size_t length, struct flow_findings *findings,
           int line)
{
    struct head head = { .match = MATCH_CATCHALL_INITIALIZER };
    const struct misread_item *item;
    struct misread_list list;

    misread_list_init(&list, text, length, findings, line);
    while ((item = misread_list_next(&list))) {
        check_item(&head, item);
    }

    struct flow *flow = &head.match.flow;
    if (head.match.wc.masks.packet_type
        && pt_ns(flow->packet_type) == OFPHTN_ETHERTYPE) {
        flow->dl_type = pt_ns_type_be(flow->packet_type);
    }
    for (size_t i = 0; i < head.n_fields; i++) {
        check_prereqs(&head.fields[i], &head.match);
    }
    misread_list_destroy(&list);
    free(head.fields);
}

/* For 'text', which parse_ofp_str() has accepted with 'command'. */
void
misread_flow(const char *text, int command, struct flow_findings *findings,
             int line)
{
    /* A command at the start of 'text' passes for a flag. */
    bool deletes = command == OFPFC_DELETE || command == OFPFC_DELETE_STRICT;
    const char *word = deletes ? NULL : strstr(text, "action");
    const char *equals = word ? strchr(word, '=') : NULL;

    check_head(text, word ? word - text : strlen(text), findings, line);
    if (equals) {
        /* The library skips all that is between "action" and "=". */
        const char *skipped = word + strlen("action");

        if (skipped + strspn(skipped, "s \t\r") != equals) {
            struct misread_item item = {
                .findings = findings,
                .line = line,
                .text = word,
                .length = equals + 1 - word,
            };

            misread_report(&item, FINDING_IGNORED,
                           "all of this is read as \"actions=\"");
        }
        misread_actions(equals + 1, findings, line);
    }
}
