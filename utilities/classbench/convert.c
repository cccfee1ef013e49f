/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/classbench/convert.h"

#include "openvswitch/dynamic-string.h"
#include "openvswitch/match.h"
#include "util.h"
#include "utilities/classbench/filter.h"
#include "utilities/classbench/priorities.h"
#include "utilities/common/program.h"

/* Takes the longest run that one prefix covers off the start of 'ports'.
 * Returns false if 'ports' is empty. */
static bool
take_prefix(struct range *ports, ovs_be16 *value, ovs_be16 *mask)
{
    if (ports->low > ports->high) {
        return false;
    }

    uint32_t fitting = 1u << log_2_floor(ports->high - ports->low + 1);
    uint32_t size = rightmost_1bit(ports->low | fitting);

    *value = htons(ports->low);
    *mask = htons(~(size - 1));
    ports->low += size;
    return true;
}

static void
print_flow(const char *before, const struct match *match, const char *actions)
{
    char *s = match_to_string(match, NULL, OFP_DEFAULT_PRIORITY);

    printf("%s,%s,actions=%s\n", before, s, actions);
    stdout_check();
    free(s);
}

/* Prints 'match' for each pair of prefixes that the ports of 'f' take. */
static void
print_ports(const struct filter *f, const char *before, struct match *match,
            const char *actions)
{
    struct range src = f->fields[FILTER_SPORT];
    struct flow *mask = &match->wc.masks;

    while (take_prefix(&src, &match->flow.tp_src, &mask->tp_src)) {
        struct range dst = f->fields[FILTER_DPORT];

        while (take_prefix(&dst, &match->flow.tp_dst, &mask->tp_dst)) {
            print_flow(before, match, actions);
        }
    }
}

static void
print_filter(const struct filter *f, const char *before, const char *actions)
{
    static const uint8_t protocols_with_ports[] = {
        IPPROTO_TCP, IPPROTO_UDP, IPPROTO_SCTP
    };
    struct match match;

    filter_to_match(f, &match);
    if (!filter_has_ports(f)) {
        print_flow(before, &match, actions);
    } else if (filter_has_protocol(f)) {
        print_ports(f, before, &match, actions);
    } else {
        for (size_t i = 0; i < ARRAY_SIZE(protocols_with_ports); i++) {
            match_set_nw_proto(&match, protocols_with_ports[i]);
            print_ports(f, before, &match, actions);
        }
    }
}

void
convert_print(const struct filter_set *set, const char *file_name,
              const struct convert_options *options)
{
    uint16_t *priorities = priorities_assign(set, file_name);
    struct ds before = DS_EMPTY_INITIALIZER;
    struct ds actions = DS_EMPTY_INITIALIZER;

    for (size_t i = 0; i < set->n; i++) {
        ds_clear(&before);
        if (options->table_id >= 0) {
            ds_put_format(&before, "table=%d,", options->table_id);
        }
        ds_put_format(&before, "cookie=%"PRIuSIZE",priority=%"PRIu16,
                      i + 1, priorities[i]);

        ds_clear(&actions);
        if (options->n_outputs) {
            ds_put_format(&actions, "output:%"PRIuSIZE,
                          i % options->n_outputs + 1);
        } else {
            ds_put_cstr(&actions, options->actions);
        }

        print_filter(&set->filters[i], ds_cstr(&before), ds_cstr(&actions));
    }
    ds_destroy(&before);
    ds_destroy(&actions);
    free(priorities);
}
