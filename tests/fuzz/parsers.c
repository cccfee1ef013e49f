/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "tests/fuzz/parsers.h"

#include <errno.h>
#include <sys/mman.h>
#include <unistd.h>

#include "openvswitch/vlog.h"
#include "util.h"
#include "utilities/cab/pipeline.h"
#include "utilities/classbench/filter.h"
#include "utilities/common/flow-file.h"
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
fuzz_flows(const uint8_t *data, size_t size)
{
    const char *name = fuzz_make_file(data, size);
    struct flow_file file;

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
    struct rule_syntax syntax = { .last_table = 1 };
    struct bucket_settings settings = { .size = 1, .cut = { 2, 0.5 } };
    struct policy *policy;

    if (!is_accepted(policy_read(name, &syntax, &policy), name)) {
        return;
    }

    struct bucket_tree *tree = bucket_tree_create(policy, &settings);
    for (size_t i = 0; i < policy->n_rules; i++) {
        struct minimatch match;
        struct bucket bucket;
        uint32_t winner = 0;
        struct flow flow;

        miniflow_expand(policy_flow_mod(policy, i)->match.flow, &flow);
        while (!minimatch_matches_flow(&policy_flow_mod(policy, winner)->match,
                                       &flow)) {
            winner++;
        }
        ovs_assert(bucket_tree_lookup(tree, &flow, &bucket) == winner);
        if (pipeline_bucket_match(policy, &bucket, &match)) {
            ovs_assert(minimatch_matches_flow(&match, &flow));
            minimatch_destroy(&match);
        }
    }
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
        ovs_assert(packet.usec >= 0);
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
    is_accepted(path_file_read(&file, name, &nodes), name);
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
        { "snapshot", fuzz_snapshot },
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
