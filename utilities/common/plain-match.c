/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/common/plain-match.h"

#include "ofproto-batch/lib/match/sparse-match.h"
#include "openvswitch/meta-flow.h"
#include "openvswitch/ofp-flow.h"
#include "openvswitch/ofp-parse.h"
#include "util.h"
#include "utilities/common/flow-file.h"
#include "utilities/common/flow-prereqs.h"
#include "utilities/common/misread-values.h"
#include "utilities/common/plain-values.h"

#define MAX_FIELDS 32           /* That have prerequisites, in one line. */

enum name_kind {
    NAME_FIELD,
    NAME_PROTOCOL,
    NAME_FLAG,
    NAME_STATISTIC,
    NAME_ACTIONS,
    NAME_TABLE,
    NAME_PRIORITY,
    NAME_COOKIE,
    NAME_IDLE_TIMEOUT,
    NAME_HARD_TIMEOUT,
    NAME_IMPORTANCE,
};

struct name {
    char text[20];              /* Without a null byte. */
    uint8_t length;             /* 0 in a free slot. */
    enum name_kind kind;

    const struct mf_field *field;
    const struct ofp_protocol *protocol;
    enum ofputil_flow_mod_flags flag;
    enum ofputil_protocol flag_protocols;
};

#define KEYWORD(TEXT, KIND) { TEXT, .kind = (KIND) }
#define FLAG(TEXT, BIT, PROTOCOLS) \
    { TEXT, .kind = NAME_FLAG, .flag = (BIT), .flag_protocols = (PROTOCOLS) }

static const struct name keywords[] = {
    KEYWORD("actions", NAME_ACTIONS),
    KEYWORD("action", NAME_ACTIONS),
    KEYWORD("table", NAME_TABLE),
    KEYWORD("priority", NAME_PRIORITY),
    KEYWORD("cookie", NAME_COOKIE),
    KEYWORD("idle_timeout", NAME_IDLE_TIMEOUT),
    KEYWORD("hard_timeout", NAME_HARD_TIMEOUT),
    KEYWORD("importance", NAME_IMPORTANCE),
    KEYWORD("duration", NAME_STATISTIC),
    KEYWORD("n_packets", NAME_STATISTIC),
    KEYWORD("n_bytes", NAME_STATISTIC),
    KEYWORD("idle_age", NAME_STATISTIC),
    KEYWORD("hard_age", NAME_STATISTIC),
    FLAG("send_flow_rem", OFPUTIL_FF_SEND_FLOW_REM, OFPUTIL_P_ANY),
    FLAG("check_overlap", OFPUTIL_FF_CHECK_OVERLAP, OFPUTIL_P_ANY),
    FLAG("reset_counts", OFPUTIL_FF_RESET_COUNTS, OFPUTIL_P_OF12_UP),
    FLAG("no_packet_counts", OFPUTIL_FF_NO_PKT_COUNTS, OFPUTIL_P_OF13_UP),
    FLAG("no_byte_counts", OFPUTIL_FF_NO_BYT_COUNTS, OFPUTIL_P_OF13_UP),
};

/* The names met so far, in an open hash table.  Only those that we know go in,
 * and a field has two at most, so it cannot fill up. */
#define N_SLOTS 1024
BUILD_ASSERT_DECL(N_SLOTS > MFF_N_IDS * 2 + 100);

struct plain_names {
    struct name slots[N_SLOTS];
};

/* Returns a cache for one thread to use. */
struct plain_names *
plain_names_create(void)
{
    return xzalloc(sizeof(struct plain_names));
}

void
plain_names_destroy(struct plain_names *names)
{
    free(names);
}

/* Fills in 'slot' for the 'length' bytes at 's', if they are a name. */
static bool
learn_name(struct name *slot, const char *s, size_t length)
{
    struct name name = { .kind = NAME_PROTOCOL };

    memcpy(name.text, s, length);
    if (!ofp_parse_protocol(name.text, &name.protocol)) {
        name.kind = NAME_FIELD;
        name.field = mf_from_name(name.text);
        if (name.field) {
            /* Tunnel options and NSH's fields spill into one another. */
            if (name.field->variable_len || name.field->prereqs == MFP_NSH
                || misread_field_loses_zero(name.field)) {
                return false;
            }
        } else {
            size_t i = 0;

            while (strcmp(keywords[i].text, name.text) != 0) {
                if (++i == ARRAY_SIZE(keywords)) {
                    return false;
                }
            }
            name = keywords[i];
        }
    }
    name.length = length;
    *slot = name;
    return true;
}

/* Returns the name at '*sp' and skips it, or returns NULL. */
static const struct name *
take_name(struct plain_names *names, const char **sp)
{
    const char *s = *sp;
    uint32_t hash = 0;
    size_t n;

    for (n = 0; s[n] >= '_' || (s[n] >= '0' && s[n] <= '9'); n++) {
        hash = hash * 31 + s[n];
    }
    if (!n || n >= sizeof names->slots->text) {
        return NULL;
    }

    *sp = s + n;
    for (;; hash++) {
        struct name *slot = &names->slots[hash % N_SLOTS];

        if (slot->length == n && !memcmp(slot->text, s, n)) {
            return slot;
        } else if (!slot->length) {
            return learn_name(slot, s, n) ? slot : NULL;
        }
    }
}

struct parser {
    const struct ofputil_port_map *port_map;
    struct ofputil_flow_mod *fm;
    struct sparse_match *match;
    enum ofputil_protocol usable;
    unsigned int seen;          /* A bit for each "enum name_kind". */

    const struct mf_field *fields[MAX_FIELDS];
    size_t n_fields;
};

static bool
is_separator(char c)
{
    return c == ',' || c == ' ' || c == '\t';
}

static bool
is_delete(int command)
{
    return command == OFPFC_DELETE || command == OFPFC_DELETE_STRICT;
}

/* Returns true if setting 'field' leaves the rest of 'match' as it is. */
static bool
is_free(const struct mf_field *field, const struct match *match)
{
    enum mf_field_id id = field->id;

    if (match->wc.masks.vlans[0].tci
        && (id == MFF_VLAN_TCI || id == MFF_DL_VLAN || id == MFF_VLAN_VID
            || ((id == MFF_DL_VLAN_PCP || id == MFF_VLAN_PCP)
                && !(match->flow.vlans[0].tci & htons(VLAN_CFI))))) {
        return false;
    }
    return mf_is_all_wild(field, &match->wc);
}

static const char *
parse_field(struct parser *p, const struct mf_field *field, const char *s)
{
    union mf_value value, mask;
    bool has_mask;

    s = plain_field(s, field, p->port_map, &value, &mask, &has_mask);
    if (!s || !is_free(field, &p->match->match) || p->n_fields == MAX_FIELDS
        || (!has_mask && misread_vlan_is_untagged(field, &value))) {
        return NULL;
    }
    if (field->prereqs != MFP_NONE) {
        p->fields[p->n_fields++] = field;
    }
    p->usable &= sparse_match_set(p->match, field, &value,
                                  has_mask ? &mask : NULL);
    return s;
}

static bool
set_protocol(struct parser *p, const struct ofp_protocol *protocol)
{
    const struct match *match = &p->match->match;
    union mf_value value;

    value.be16 = htons(protocol->dl_type);
    if ((match->wc.masks.dl_type && match->flow.dl_type != value.be16)
        || (match->wc.masks.nw_proto && protocol->nw_proto)) {
        return false;
    }

    sparse_match_set(p->match, mf_from_id(MFF_ETH_TYPE), &value, NULL);
    if (protocol->nw_proto) {
        value.u8 = protocol->nw_proto;
        sparse_match_set(p->match, mf_from_id(MFF_IP_PROTO), &value, NULL);
    }
    return true;
}

static const char *
parse_setting(struct parser *p, enum name_kind kind, const char *s)
{
    struct ofputil_flow_mod *fm = p->fm;
    uint64_t n;

    if (p->seen & 1u << kind) {
        return NULL;
    }
    p->seen |= 1u << kind;

    if (kind == NAME_TABLE) {
        s = plain_decimal(s, OFPTT_MAX, &n);
        fm->table_id = n;
        p->usable &= OFPUTIL_P_TID;
    } else if (kind == NAME_PRIORITY && fm->command != OFPFC_DELETE) {
        s = plain_number(s, UINT16_MAX, &n);
        fm->priority = n;
    } else if (is_delete(fm->command)
               || (kind == NAME_IMPORTANCE && fm->command != OFPFC_ADD)) {
        return NULL;
    } else if (kind == NAME_COOKIE) {
        s = plain_number(s, UINT64_MAX - 1, &n);
        fm->new_cookie = htonll(n);
        fm->modify_cookie = true;
    } else {
        s = plain_number(s, UINT16_MAX, &n);
        *(kind == NAME_IDLE_TIMEOUT ? &fm->idle_timeout
          : kind == NAME_HARD_TIMEOUT ? &fm->hard_timeout
          : &fm->importance) = n;
    }
    return s;
}

/* 's' is just past 'name'.  Returns the end of the item, or NULL. */
static const char *
parse_item(struct parser *p, const struct name *name, const char *s)
{
    if (name->protocol) {
        return set_protocol(p, name->protocol) ? s : NULL;
    } else if (name->kind == NAME_FLAG) {
        p->fm->flags |= name->flag;
        p->usable &= name->flag_protocols;
        return is_delete(p->fm->command) ? NULL : s;
    } else if (*s++ != '=') {
        return NULL;
    } else if (name->kind == NAME_FIELD) {
        return parse_field(p, name->field, s);
    } else if (name->kind == NAME_STATISTIC) {
        const char *start = s;

        while ((*s >= '0' && *s <= '9') || *s == '.' || *s == 's') {
            s++;
        }
        return s > start ? s : NULL;
    }
    return parse_setting(p, name->kind, s);
}

/* Skips the command at '*sp', if there is one, and returns it. */
static int
take_command(const char **sp)
{
    static const char *const commands[] = {
        [OFPFC_ADD] = "add",
        [OFPFC_MODIFY] = "modify",
        [OFPFC_MODIFY_STRICT] = "modify_strict",
        [OFPFC_DELETE] = "delete",
        [OFPFC_DELETE_STRICT] = "delete_strict",
    };
    const char *s = *sp;

    while (*s == ' ' || *s == '\t') {
        s++;
    }
    for (int i = 0; i < ARRAY_SIZE(commands); i++) {
        if (*s == *commands[i]) {
            size_t n = strlen(commands[i]);

            if (!strncmp(s, commands[i], n) && is_separator(s[n])) {
                *sp = s + n;
                return i;
            }
        }
    }
    return OFPFC_ADD;
}

/* Checks the match as a whole, since a prerequisite may follow its field. */
static bool
finish(struct parser *p)
{
    const struct match *match = &p->match->match;
    const struct flow *masks = &match->wc.masks;
    bool is_icmp = (is_icmpv4(&match->flow, NULL)
                    || is_icmpv6(&match->flow, NULL));

    for (size_t i = 0; i < p->n_fields; i++) {
        if (flow_prereqs_missing(p->fields[i], match)
            || (is_icmp && p->fields[i]->prereqs == MFP_TCP)) {
            return false;
        }
    }

    if (match->flow.dl_type == htons(ETH_TYPE_IPV6)
        && (masks->nw_proto || masks->nw_tos || masks->tp_src
            || masks->tp_dst)) {
        p->usable &= OFPUTIL_P_NXM_OXM_ANY;
    }
    return true;
}

/* Parses 's' up to its actions, as parse_ofp_str() would, into '*usable',
 * 'match', which must be blank, and the other members of 'fm'.  Returns the
 * text of the actions, which is empty in a deletion.
 *
 * Returns NULL if 's' is not plain, perhaps having changed them all. */
const char *
plain_match_parse(struct plain_names *names, const char *s, int command,
                  const struct ofputil_port_map *port_map,
                  struct ofputil_flow_mod *fm, struct sparse_match *match,
                  enum ofputil_protocol *usable)
{
    struct parser p;

    p.port_map = port_map;
    p.fm = fm;
    p.match = match;
    p.usable = OFPUTIL_P_ANY;
    p.seen = 0;
    p.n_fields = 0;

    *fm = (struct ofputil_flow_mod) {
        .priority = OFP_DEFAULT_PRIORITY,
        .table_id = OFPTT_ALL,
        .command = (command == FLOW_FILE_ANY_COMMAND ? take_command(&s)
                    : command),
        .buffer_id = UINT32_MAX,
        .out_port = OFPP_ANY,
        .out_group = OFPG_ANY,
    };

    for (;;) {
        while (is_separator(*s)) {
            s++;
        }
        if (!*s && is_delete(fm->command)) {
            break;
        }

        const struct name *name = take_name(names, &s);
        if (name && name->kind == NAME_ACTIONS) {
            if (*s++ != '=' || is_delete(fm->command)) {
                return NULL;
            }
            break;
        }

        s = name ? parse_item(&p, name, s) : NULL;
        if (!s || (*s && !is_separator(*s))) {
            return NULL;
        }
    }

    s = finish(&p) ? s : NULL;
    *usable = p.usable;
    return s;
}
