/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>

#include <getopt.h>
#include <limits.h>
#include <unistd.h>

#include "command-line.h"
#include "flow.h"
#include "openflow/openflow.h"
#include "util.h"
#include "utilities/classbench/convert.h"
#include "utilities/classbench/mapping.h"
#include "utilities/classbench/rules.h"
#include "utilities/classbench/traffic.h"
#include "utilities/common/packet-trace.h"
#include "utilities/common/program.h"

#define DEFAULT_PACKETS 100000

/* In groups, by the commands that take them. */
enum {
    OPT_ACTIONS = UCHAR_MAX + 1, OPT_OUTPUTS,

    OPT_TABLE, OPT_LIMIT, OPT_IGNORE_FLAGS, OPT_NO_EXPAND,

    OPT_SEED, OPT_PACKETS,

    OPT_FORMAT,

    OPT_FLOWS, OPT_RATE, OPT_FLOW_PACKETS, OPT_PACKET_GAP, OPT_LOCALITY,
    OPT_BLOCKS, OPT_DRIFT
};

static const struct option long_options[] = {
    {"actions", required_argument, NULL, OPT_ACTIONS},
    {"outputs", required_argument, NULL, OPT_OUTPUTS},
    {"table", required_argument, NULL, OPT_TABLE},
    {"limit", required_argument, NULL, OPT_LIMIT},
    {"ignore-flags", no_argument, NULL, OPT_IGNORE_FLAGS},
    {"no-expand", no_argument, NULL, OPT_NO_EXPAND},
    {"seed", required_argument, NULL, OPT_SEED},
    {"packets", required_argument, NULL, OPT_PACKETS},
    {"flows", required_argument, NULL, OPT_FLOWS},
    {"rate", required_argument, NULL, OPT_RATE},
    {"flow-packets", required_argument, NULL, OPT_FLOW_PACKETS},
    {"packet-gap", required_argument, NULL, OPT_PACKET_GAP},
    {"locality", required_argument, NULL, OPT_LOCALITY},
    {"blocks", required_argument, NULL, OPT_BLOCKS},
    {"drift", required_argument, NULL, OPT_DRIFT},
    {"format", required_argument, NULL, OPT_FORMAT},
    {"help", no_argument, NULL, 'h'},
    {"version", no_argument, NULL, 'V'},
    {NULL, 0, NULL, 0},
};
static bool given[OPT_DRIFT + 1];

static struct filter_options filter_options = { .limit = SIZE_MAX };
static struct convert_options convert_options = {
    .table_id = -1,
    .actions = "normal",
};
static struct traffic_options traffic_options = {
    .seed = 1,
    .rate = 10000,
    .flow_packets = 1,
    .packet_gap = 10,
    .n_blocks = 8,
    .drift = 10,
};
static int n_packets;           /* 0 for as many as the flows have. */
static enum packet_trace_format format = PACKET_TRACE_TEXT;

OVS_NO_RETURN static void
usage(void)
{
    printf("%s: makes flows and packet traces for benchmarks\n"
           "usage: %s [OPTION]... COMMAND FILE...\n"
           "\nCommands, which write to stdout:\n"
           "  convert FILTERS      turn a ClassBench filter set into flows\n"
           "  trace FILE           make packets for a filter set or flows\n"
           "  map FILE TRACE       fit a capture's packets to such a file\n"
           "  convert-trace TRACE  rewrite a capture or a text trace\n"
           "\nOptions for convert:\n"
           "  --actions=ACTIONS    each flow's actions (default: normal)\n"
           "  --outputs=N          output to ports 1 to N in turn instead\n"
           "\nOptions for convert, trace and map:\n"
           "  --table=N            the flows' table\n"
           "  --limit=N            take only the first N filters or flows\n"
           "  --ignore-flags       ignore the filters' flags\n"
           "  --no-expand          ignore ports if the protocol is open,\n"
           "                       rather than match TCP, UDP and SCTP\n"
           "\nOptions for trace and map:\n"
           "  --seed=N             which trace to make (default: 1)\n"
           "  --packets=N          stop after N packets (for trace: %d)\n"
           "\nOptions for trace:\n"
           "  --flows=N            stop after N flows\n"
           "  --rate=N             new flows per second (default: 10000)\n"
           "  --flow-packets=N     packets in each flow (default: 1)\n"
           "  --packet-gap=MSEC    mean time between them (default: 10)\n"
           "  --locality=X         from 0, even over the rules (default), to\n"
           "                       1, nearly all flows in hot blocks\n"
           "  --blocks=N           how many hot blocks (default: 8)\n"
           "  --drift=SECONDS      mean time until one moves (default: 10)\n"
           "\nOther options:\n"
           "  --format=FORMAT      write a trace as text (default) or pcap\n"
           "  -h, --help           display this help message\n"
           "  -V, --version        display version information\n",
           program_name, program_name, DEFAULT_PACKETS);
    stdout_flush();
    exit(EXIT_SUCCESS);
}

static int
parse_locality(void)
{
    return (option_real("locality", 0, 1) * 2000000 + 1) / 2;
}

static void
parse_option(int c, const char *name)
{
    static const char *const formats[] = {
        [PACKET_TRACE_TEXT] = "text",
        [PACKET_TRACE_PCAP] = "pcap",
    };

    switch (c) {
    case OPT_ACTIONS:
        convert_options.actions = optarg;
        break;
    case OPT_OUTPUTS:
        convert_options.n_outputs = option_number(name, 1,
                                                  ofp_to_u16(OFPP_MAX) - 1);
        break;
    case OPT_TABLE:
        convert_options.table_id = option_number(name, 0, OFPTT_MAX - 1);
        break;
    case OPT_LIMIT:
        filter_options.limit = option_number(name, 1, INT_MAX);
        break;
    case OPT_IGNORE_FLAGS:
        filter_options.ignore_flags = true;
        break;
    case OPT_NO_EXPAND:
        filter_options.no_expand = true;
        break;
    case OPT_SEED:
        traffic_options.seed = option_number(name, 0, INT_MAX);
        break;
    case OPT_PACKETS:
        n_packets = option_number(name, 1, INT_MAX);
        break;
    case OPT_FLOWS:
        traffic_options.n_flows = option_number(name, 1, INT_MAX);
        break;
    case OPT_RATE:
        traffic_options.rate = option_number(name, 1, TRAFFIC_MAX_RATE);
        break;
    case OPT_FLOW_PACKETS:
        traffic_options.flow_packets = option_number(name, 1, 1000000);
        break;
    case OPT_PACKET_GAP:
        traffic_options.packet_gap = option_number(name, 0, 1000000);
        break;
    case OPT_LOCALITY:
        traffic_options.locality = parse_locality();
        break;
    case OPT_BLOCKS:
        traffic_options.n_blocks = option_number(name, 1, TRAFFIC_MAX_BLOCKS);
        break;
    case OPT_DRIFT:
        traffic_options.drift = option_number(name, 0, 1000000);
        break;
    case OPT_FORMAT:
        format = option_choice(name, formats, ARRAY_SIZE(formats));
        break;
    case 'h':
        usage();
    case 'V':
        ovs_print_version(0, 0);
        stdout_flush();
        exit(EXIT_SUCCESS);
    default:
        exit(EXIT_FAILURE);
    }
    given[c] = true;
}

/* Exits if the user gave an option outside 'first' to 'last'. */
static void
allow_options(const struct ovs_cmdl_context *ctx, int first, int last)
{
    for (const struct option *o = long_options; o->name; o++) {
        if (given[o->val] && (o->val < first || o->val > last)) {
            ovs_fatal(0, "--%s is not for \"%s\"", o->name, ctx->argv[0]);
        }
    }
}

static void
do_convert(struct ovs_cmdl_context *ctx)
{
    struct filter_set set;

    allow_options(ctx, OPT_ACTIONS, OPT_NO_EXPAND);
    if (given[OPT_ACTIONS] && given[OPT_OUTPUTS]) {
        ovs_fatal(0, "give either --actions or --outputs, not both");
    }

    char *error = filter_set_read(&set, ctx->argv[1], &filter_options);
    if (error) {
        ovs_fatal(0, "%s", error);
    }
    convert_print(&set, ctx->argv[1], &convert_options);
    filter_set_destroy(&set);
}

static void
start_output(struct packet_trace_writer *writer)
{
    if (format == PACKET_TRACE_PCAP && isatty(STDOUT_FILENO)) {
        ovs_fatal(0, "not writing pcap to a terminal");
    }
    packet_trace_writer_init(writer, stdout, format);
}

static void
output(struct packet_trace_writer *writer, const struct trace_packet *packet)
{
    static unsigned long long int number;
    static bool warned;

    number++;
    if (!packet_trace_write(writer, packet) && !warned) {
        ovs_error(0, "warning: packet %llu is the first with fields that %s "
                  "cannot hold", number,
                  format == PACKET_TRACE_PCAP ? "pcap" : "text");
        warned = true;
    }
    stdout_check();
}

static void
check_active_flows(const struct traffic_options *o)
{
    double seconds = (o->flow_packets - 1) * (o->packet_gap / 1000.0);
    int most = MIN(o->n_flows ? o->n_flows : INT_MAX,
                   n_packets ? n_packets : INT_MAX);

    if (MIN(o->rate * seconds, most) > TRAFFIC_MAX_ACTIVE) {
        ovs_fatal(0, "more than %d flows would be in progress at once; lower "
                  "--rate, --flow-packets or --packet-gap",
                  TRAFFIC_MAX_ACTIVE);
    }
}

static void
do_trace(struct ovs_cmdl_context *ctx)
{
    struct packet_trace_writer writer;
    struct trace_packet packet;
    struct rule_set rules;

    allow_options(ctx, OPT_TABLE, OPT_DRIFT);
    if (!n_packets && !traffic_options.n_flows) {
        n_packets = DEFAULT_PACKETS;
    }
    check_active_flows(&traffic_options);
    rule_set_read(&rules, ctx->argv[1], convert_options.table_id,
                  &filter_options);

    struct traffic *traffic = traffic_create(&rules, &traffic_options);
    start_output(&writer);
    for (long long int i = 0;
         (!n_packets || i < n_packets) && traffic_next(traffic, &packet);
         i++) {
        output(&writer, &packet);
    }
    packet_trace_writer_destroy(&writer);
    traffic_destroy(traffic);
    rule_set_destroy(&rules);
}

static void
close_trace(struct packet_trace_reader *reader)
{
    char *error = packet_trace_close(reader);

    if (error) {
        ovs_fatal(0, "%s", error);
    }
}

static void
report_mapping(const struct mapping_stats *stats, const char *name,
               unsigned long long int n_not_ip)
{
    if (!stats->n_flows) {
        ovs_fatal(0, "%s: the trace has no IP packets", name);
    }
    if (n_not_ip) {
        ovs_error(0, "%s: warning: left out packets that are not IP (%llu)",
                  name, n_not_ip);
    }
    if (stats->n_displaced) {
        ovs_error(0, "warning: the rules have no room for %"PRIuSIZE" of "
                  "%"PRIuSIZE" flows beside their neighbors",
                  stats->n_displaced, stats->n_flows);
    }
    if (stats->n_merged) {
        ovs_error(0, "warning: the rules are so narrow that %"PRIuSIZE" of "
                  "%"PRIuSIZE" flows repeat another's headers",
                  stats->n_merged, stats->n_flows);
    }
}

static void
do_map(struct ovs_cmdl_context *ctx)
{
    const char *name = ctx->argv[2];
    unsigned long long int n_mapped = 0, n_not_ip = 0;
    struct packet_trace_writer writer;
    struct trace_packet packet;
    struct rule_set rules;

    allow_options(ctx, OPT_TABLE, OPT_FORMAT);
    if (!strcmp(ctx->argv[1], "-") && !strcmp(name, "-")) {
        ovs_fatal(0, "the rules and the trace cannot both be standard input");
    }

    /* The trace comes first, since rules from a pipe take stdin's place. */
    struct packet_trace_reader *reader = packet_trace_open(name);
    rule_set_read(&rules, ctx->argv[1], convert_options.table_id,
                  &filter_options);

    struct mapping *mapping = mapping_create(&rules, traffic_options.seed);
    start_output(&writer);
    while ((!n_packets || n_mapped < n_packets)
           && packet_trace_read(reader, &packet)) {
        if (!is_ip_any(&packet.flow)) {
            n_not_ip++;
        } else if (mapping_apply(mapping, &packet.flow)) {
            output(&writer, &packet);
            n_mapped++;
        } else {
            ovs_fatal(0, "%s: there are more than %d flows; stop before that "
                      "with --packets=%llu", name, MAPPING_MAX_FLOWS,
                      n_mapped);
        }
    }
    packet_trace_writer_destroy(&writer);
    close_trace(reader);

    report_mapping(mapping_get_stats(mapping), name, n_not_ip);
    mapping_destroy(mapping);
    rule_set_destroy(&rules);
}

static void
do_convert_trace(struct ovs_cmdl_context *ctx)
{
    struct packet_trace_writer writer;
    struct trace_packet packet;

    allow_options(ctx, OPT_FORMAT, OPT_FORMAT);

    struct packet_trace_reader *reader = packet_trace_open(ctx->argv[1]);
    start_output(&writer);
    while (packet_trace_read(reader, &packet)) {
        packet.size = 0;        /* Whole frames, which a switch can take. */
        output(&writer, &packet);
    }
    packet_trace_writer_destroy(&writer);
    close_trace(reader);
}

int
main(int argc, char *argv[])
{
    static const struct ovs_cmdl_command commands[] = {
        { "convert", "FILTERS", 1, 1, do_convert, OVS_RO },
        { "trace", "FILE", 1, 1, do_trace, OVS_RO },
        { "map", "FILE TRACE", 2, 2, do_map, OVS_RO },
        { "convert-trace", "TRACE", 1, 1, do_convert_trace, OVS_RO },
        { NULL, NULL, 0, 0, NULL, OVS_RO },
    };
    int c, i = 0;

    set_program_name(argv[0]);
    while ((c = getopt_long(argc, argv, "hV", long_options, &i)) != -1) {
        parse_option(c, long_options[i].name);
    }
    ovs_cmdl_run_command(&(struct ovs_cmdl_context) {
        .argc = argc - optind,
        .argv = argv + optind,
    }, commands);
    stdout_flush();
    return 0;
}
