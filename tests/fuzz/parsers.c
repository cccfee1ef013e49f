/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "tests/fuzz/parsers.h"

#include <errno.h>
#include <sys/mman.h>
#include <unistd.h>

#include "openvswitch/vlog.h"
#include "util.h"
#include "utilities/cab/carver.h"
#include "utilities/cab/pipeline.h"
#include "utilities/classbench/filter.h"
#include "utilities/common/flow-file.h"
#include "utilities/common/flow-lines.h"
#include "utilities/common/flow-warnings.h"
#include "utilities/common/line-reader.h"
#include "utilities/common/microflow.h"
#include "utilities/common/packet-trace.h"
#include "utilities/netupdate/path-file.h"
#include "utilities/netupdate/path.h"

const char *
fuzz_make_file(const void *data, size_t size)
{
    static char name[32];
    static int fd = -1;

    if (fd < 0) {
        fd = memfd_create("input", 0);
        snprintf(name, sizeof name, "/proc/self/fd/%d", fd);
    }
    if (pwrite(fd, data, size, 0) != size || ftruncate(fd, size)) {
        ovs_fatal(errno, "cannot store the input");
    }
    return name;
}

/* Returns true if there is no 'error'.  Otherwise, it must name the file. */
static bool
is_accepted(char *error, const char *name)
{
    bool is_ok = !error;

    ovs_assert(is_ok || strstr(error, name));
    free(error);
    return is_ok;
}

static void
compare_each_line(const uint8_t *data, size_t size)
{
    struct line_reader reader = { .line = 0 };
    struct flow_syntax syntax = {
        .reader = &reader,
        .command = FLOW_FILE_ANY_COMMAND,
    };
    char *copy = xmemdup0((const char *) data, size);
    char *rest = copy;

    while (rest) {
        compare_flow_parsers(&syntax, strsep(&rest, "\n"));
    }
    free(copy);
    line_reader_destroy(&reader);
}

static void
fuzz_flows(const uint8_t *data, size_t size)
{
    const char *name = fuzz_make_file(data, size);
    struct flow_file file;

    flow_warnings_set_mode(FLOW_WARNINGS_OFF);
    compare_each_line(data, size);
    if (is_accepted(flow_file_read(&file, name, NULL, NULL,
                                   FLOW_FILE_ANY_COMMAND), name)) {
        for (size_t i = 1; i < file.n; i++) {
            ovs_assert(file.lines[i] > file.lines[i - 1]);
        }
        flow_file_destroy(&file);
    }
}

/* The buckets must agree with a linear search, for a packet in each rule. */
static void
fuzz_policy(const uint8_t *data, size_t size)
{
    const char *name = fuzz_make_file(data, size);
    struct rule_syntax syntax = { .last_table = 1, .may_conjoin = true };
    struct bucket_settings settings = { .size = 1, .cut = { 2, 0.5 } };
    struct policy *policy;

    if (!is_accepted(policy_read(name, &syntax, &policy), name)) {
        return;
    }

    struct bucket_tree *tree = bucket_tree_create(policy, &settings);
    struct carver *carver = carver_create(policy);
    for (size_t i = 0; i < policy->n_rules; i++) {
        struct minimatch match;
        struct bucket bucket;
        struct ternary packet[N_WORDS];
        uint32_t plain = 0;
        struct flow flow;

        miniflow_expand(policy_flow_mod(policy, i)->match.flow, &flow);
        while (plain < policy->n_rules
               && !(policy_is_plain(policy, plain)
                    && minimatch_matches_flow(
                        &policy_flow_mod(policy, plain)->match, &flow))) {
            plain++;
        }

        struct verdict verdict = bucket_tree_lookup(tree, &flow, &bucket);
        ovs_assert(MIN(verdict.first_plain, policy->n_rules) == plain);
        if (pipeline_bucket_match(policy, &bucket, &match)) {
            ovs_assert(minimatch_matches_flow(&match, &flow));
            minimatch_destroy(&match);
        }

        region_from_flow(&policy->space.words, &flow, packet);
        struct verdict other = carver_decide(carver, packet);
        ovs_assert(other.winner == verdict.winner);
        ovs_assert(other.first_plain == verdict.first_plain);

        /* Nothing but the verdict's rules may be left in a micro-rule. */
        carver_micro_rule(carver, packet, verdict, &bucket);
        bucket_tree_find_rules(tree, &bucket);
        bucket_simplify(policy, &bucket);
        ovs_assert(bucket.is_direct);
        ovs_assert(bucket.verdict.winner == verdict.winner);
    }
    carver_destroy(carver);
    bucket_tree_destroy(tree);
    policy_destroy(policy);
}

static void
fuzz_classbench(const uint8_t *data, size_t size)
{
    const char *name = fuzz_make_file(data, size);
    struct filter_options options = { .limit = SIZE_MAX };
    struct filter_set set;

    if (is_accepted(filter_set_read(&set, name, &options), name)) {
        for (size_t i = 0; i < set.n; i++) {
            struct match match;

            for (size_t j = 0; j < FILTER_N_FIELDS; j++) {
                ovs_assert(set.filters[i].fields[j].low
                           <= set.filters[i].fields[j].high);
            }
            filter_to_match(&set.filters[i], &match);
        }
    }
    filter_set_destroy(&set);
}

static void
fuzz_trace(const uint8_t *data, size_t size)
{
    const char *name = fuzz_make_file(data, size);
    struct packet_trace_reader *reader = packet_trace_open(name);
    struct ds s = DS_EMPTY_INITIALIZER;
    struct trace_packet packet;

    while (packet_trace_read(reader, &packet)) {
        ovs_assert(packet.usec >= 0
                   && packet.usec / 1000000 <= PACKET_TRACE_MAX_SECONDS);
        ds_clear(&s);
        microflow_format(&packet.flow, &s);
    }
    is_accepted(packet_trace_close(reader), name);
    ds_destroy(&s);
}

static void
fuzz_paths(const uint8_t *data, size_t size)
{
    const char *name = fuzz_make_file(data, size);
    struct path_file file;
    struct nodes nodes;

    nodes_init(&nodes);
    if (is_accepted(path_file_read(&file, name, &nodes), name)) {
        const struct link_line *l;

        LIST_FOR_EACH (l, list_node, &file.links) {
            ovs_assert(l->ends[0].node != l->ends[1].node);
            for (int i = 0; i < 2; i++) {
                ovs_assert(l->ends[i].node && l->ends[i].number);
                ovs_assert(!l->port_names[i]
                           == (l->ends[i].number != OFPP_NONE));
            }
        }
    }
    path_file_destroy(&file);
    nodes_destroy(&nodes);
}

fuzz_func *
fuzz_find_parser(const char *name)
{
    static const struct {
        const char *name;
        fuzz_func *func;
    } parsers[] = {
        { "classbench", fuzz_classbench },
        { "flow-mod", fuzz_flow_mod },
        { "flows", fuzz_flows },
        { "paths", fuzz_paths },
        { "policy", fuzz_policy },
        { "selection", fuzz_selection },
        { "snapshot", fuzz_snapshot },
        { "switch-message", fuzz_switch_message },
        { "trace", fuzz_trace },
    };

    set_program_name("fuzz");
    vlog_set_levels(NULL, VLF_ANY_DESTINATION, VLL_EMER);
    for (size_t i = 0; i < ARRAY_SIZE(parsers); i++) {
        if (!strcmp(name, parsers[i].name)) {
            return parsers[i].func;
        }
    }
    ovs_fatal(0, "no parser is called \"%s\"", name);
}
