/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/classbench/filter.h"

#include <ctype.h>

#include "openvswitch/match.h"
#include "packets.h"
#include "util.h"
#include "utilities/common/microflow.h"
#include "utilities/common/text-file.h"

/* Each of these parsers skips blanks, then advances '*s' past what it takes.
 * ovs_scan() would let a number that is too large wrap around. */

static bool
parse_char(const char **s, char c)
{
    *s += strspn(*s, " \t");
    if (**s != c) {
        return false;
    }
    *s += 1;
    return true;
}

static bool
parse_uint(const char **s, int base, uint32_t max, uint32_t *value)
{
    char *end;

    *s += strspn(*s, " \t");
    if (!isdigit((unsigned char) **s)
        || (base == 16 && strncasecmp(*s, "0x", 2) != 0)) {
        return false;
    }

    unsigned long long int number = strtoull(*s, &end, base);
    *s = end;
    *value = number;
    return number <= max;
}

static bool
at_end_of_column(const char *s)
{
    return !*s || *s == ' ' || *s == '\t';
}

static bool
parse_prefix(const char **s, struct range *range)
{
    uint32_t address = 0, byte, length;

    for (const char *after = ".../"; *after; after++) {
        if (!parse_uint(s, 10, UINT8_MAX, &byte) || !parse_char(s, *after)) {
            return false;
        }
        address = address << 8 | byte;
    }
    if (!parse_uint(s, 10, 32, &length)) {
        return false;
    }

    uint32_t mask = ntohl(be32_prefix_mask(length));
    *range = (struct range) { address & mask, address | ~mask };
    return at_end_of_column(*s);
}

static bool
parse_ports(const char **s, struct range *range)
{
    return (parse_uint(s, 10, UINT16_MAX, &range->low) && parse_char(s, ':')
            && parse_uint(s, 10, UINT16_MAX, &range->high)
            && range->low <= range->high && at_end_of_column(*s));
}

static bool
parse_masked(const char **s, uint32_t max, uint32_t *value, uint32_t *mask)
{
    return (parse_uint(s, 16, max, value) && parse_char(s, '/')
            && parse_uint(s, 16, max, mask) && at_end_of_column(*s));
}

static bool
parse_protocol(const char **s, struct range *range)
{
    uint32_t value, mask;

    if (!parse_masked(s, UINT8_MAX, &value, &mask)) {
        return false;
    }
    *range = (struct range) { value & mask, value | (UINT8_MAX & ~mask) };
    return !mask || mask == UINT8_MAX;
}

/* Returns NULL, or what is wrong with 's'. */
static const char *
parse_filter(const char *s, struct filter *f)
{
    uint32_t flags = 0, mask = 0;

    if (!parse_char(&s, '@')) {
        return "a ClassBench filter starts with \"@\"";
    } else if (!parse_prefix(&s, &f->fields[FILTER_SRC])) {
        return "the source is not an IPv4 ADDRESS/LENGTH";
    } else if (!parse_prefix(&s, &f->fields[FILTER_DST])) {
        return "the destination is not an IPv4 ADDRESS/LENGTH";
    } else if (!parse_ports(&s, &f->fields[FILTER_SPORT])) {
        return "the source ports are not LOW : HIGH, within 0 : 65535";
    } else if (!parse_ports(&s, &f->fields[FILTER_DPORT])) {
        return "the destination ports are not LOW : HIGH, within 0 : 65535";
    } else if (!parse_protocol(&s, &f->fields[FILTER_PROTOCOL])) {
        return "the protocol is not 0xNN/0xFF or 0x00/0x00";
    } else if (*s && !parse_masked(&s, UINT16_MAX, &flags, &mask)) {
        return "the flags are not 0xNNNN/0xNNNN";
    } else if (*s) {
        return "there are more columns after the flags";
    }
    f->flags = flags & mask;
    f->flags_mask = mask;
    return NULL;
}

static bool
is_all_ports(struct range range)
{
    return !range.low && range.high == UINT16_MAX;
}

/* Returns true if 'f' rules out some port. */
bool
filter_has_ports(const struct filter *f)
{
    return (!is_all_ports(f->fields[FILTER_SPORT])
            || !is_all_ports(f->fields[FILTER_DPORT]));
}

bool
filter_has_protocol(const struct filter *f)
{
    return f->fields[FILTER_PROTOCOL].low == f->fields[FILTER_PROTOCOL].high;
}

/* Returns the bits of the flags in 'f' that OpenFlow can match. */
static uint16_t
usable_flags(const struct filter *f)
{
    uint16_t upper = f->flags_mask & 0xff00;
    uint16_t lower = f->flags_mask & 0x00ff;

    /* An open protocol starts at 0, which has no flags. */
    switch (f->fields[FILTER_PROTOCOL].low) {
    case IPPROTO_TCP:
        return upper;
    case IPPROTO_ICMP:
        return (upper == 0xff00 ? upper : 0) | (lower == 0x00ff ? lower : 0);
    default:
        return 0;
    }
}

/* The filters that had to be made wider in one way. */
struct widened {
    const char *what;
    size_t n;
    int first_line;
};

static void
widened_add(struct widened *w, const struct filter *f)
{
    if (!w->n++) {
        w->first_line = f->line;
    }
}

static void
widened_warn(const struct widened *w, const char *file_name)
{
    if (w->n) {
        ovs_error(0, "%s:%d: warning: ignoring %s (%"PRIuSIZE" filter%s)",
                  file_name, w->first_line, w->what, w->n,
                  w->n > 1 ? "s" : "");
    }
}

/* Drops what OpenFlow cannot match, and says so unless the user asked. */
static void
widen(struct filter_set *set, const char *file_name,
      const struct filter_options *options)
{
    struct widened ports = { .what = "the ports of a protocol that has none" };
    struct widened flags = { .what = "flags that OpenFlow cannot match" };

    for (struct filter *f = set->filters; f < &set->filters[set->n]; f++) {
        bool portless = (filter_has_protocol(f) && !ip_proto_has_ports(
                             f->fields[FILTER_PROTOCOL].low));

        if (portless && filter_has_ports(f)) {
            widened_add(&ports, f);
        }
        if (portless || (options->no_expand && !filter_has_protocol(f))) {
            f->fields[FILTER_SPORT] = RANGE_ALL_PORTS;
            f->fields[FILTER_DPORT] = RANGE_ALL_PORTS;
        }

        uint16_t mask = options->ignore_flags ? 0 : usable_flags(f);
        if (mask != f->flags_mask && !options->ignore_flags) {
            widened_add(&flags, f);
        }
        f->flags &= mask;
        f->flags_mask = mask;
    }
    widened_warn(&ports, file_name);
    widened_warn(&flags, file_name);
}

/* Reads the file called 'name'.  Returns NULL, or a message for the caller to
 * free.  The caller must destroy 'set' either way. */
char * OVS_WARN_UNUSED_RESULT
filter_set_read(struct filter_set *set, const char *name,
                const struct filter_options *options)
{
    struct text_file file;
    size_t allocated = 0;
    const char *line;

    *set = (struct filter_set) { .n = 0 };
    text_file_open(&file, name);
    while (set->n < options->limit && (line = text_file_next(&file))) {
        struct filter f = { .line = file.line };
        const char *problem = parse_filter(line, &f);

        if (problem) {
            text_file_fail(&file, "%s", problem);
        } else if (set->n >= FILTER_SET_MAX) {
            text_file_fail(&file, "more filters than the limit of %d",
                           FILTER_SET_MAX);
        } else {
            if (set->n >= allocated) {
                set->filters = x2nrealloc(set->filters, &allocated, sizeof f);
            }
            set->filters[set->n++] = f;
        }
    }

    char *error = text_file_close(&file);
    if (error) {
        return error;
    } else if (!set->n) {
        return xasprintf("%s: there are no filters", name);
    }
    widen(set, name, options);
    return NULL;
}

void
filter_set_destroy(struct filter_set *set)
{
    free(set->filters);
}

static ovs_be32
prefix_mask(struct range prefix)
{
    return htonl(~(prefix.low ^ prefix.high));
}

/* Makes 'match' all of 'f' but its ports. */
void
filter_to_match(const struct filter *f, struct match *match)
{
    struct range src = f->fields[FILTER_SRC];
    struct range dst = f->fields[FILTER_DST];

    match_init_catchall(match);
    match_set_dl_type(match, htons(ETH_TYPE_IP));
    match_set_nw_src_masked(match, htonl(src.low), prefix_mask(src));
    match_set_nw_dst_masked(match, htonl(dst.low), prefix_mask(dst));
    if (filter_has_protocol(f)) {
        match_set_nw_proto(match, f->fields[FILTER_PROTOCOL].low);
    }

    if (match->flow.nw_proto == IPPROTO_TCP) {
        match_set_tcp_flags_masked(match, htons(f->flags >> 8),
                                   htons(f->flags_mask >> 8));
    } else {
        if (f->flags_mask & 0xff00) {
            match_set_icmp_type(match, f->flags >> 8);
        }
        if (f->flags_mask & 0x00ff) {
            match_set_icmp_code(match, f->flags & 0xff);
        }
    }
}
