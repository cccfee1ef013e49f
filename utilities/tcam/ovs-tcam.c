/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>

#include <getopt.h>
#include <limits.h>

#include "command-line.h"
#include "openflow/openflow.h"
#include "util.h"
#include "utilities/common/program.h"
#include "utilities/tcam/commands.h"

#define EXIT_DOES_NOT_FIT 2

static struct scenario scenario = { .layout = LAYOUT_SPREAD, .batch = 1 };
static struct report_options options = { .algorithm = -1, .write_usec = 600 };

OVS_NO_RETURN static void
usage(void)
{
    printf("%s: plans the updates of a TCAM\n"
           "usage: %s --size=SLOTS [OPTION]... COMMAND FLOWS [UPDATES]\n"
           "\nFLOWS and UPDATES are files for \"ovs-ofctl add-flows\".\n"
           "\nCommands:\n"
           "  fit                say whether the flows fit throughout\n"
           "  plan               print the writes that the updates take\n"
           "  compare            count them for each algorithm\n"
           "  graph              draw the final overlaps, for Graphviz\n"
           "\nOptions:\n"
           "  --size=SLOTS       size of the TCAM, up to %d\n"
           "  --table=N          which table's flows to take (default: 0)\n"
           "  --layout=LAYOUT    where the free slots start out: spread\n"
           "                     (default), packed (at the end) or random\n"
           "  --algorithm=NAME   fastup (default), dp or priority\n"
           "  --batch=N          plan N updates at a time (default: 1)\n"
           "  --write-time=USEC  how long a write takes (default: 600)\n"
           "  --optimal[=MSEC]   compare: also find the fewest moves, taking\n"
           "                     up to MSEC for each update (default: 1000)\n"
           "  --json             compare: print JSON\n"
           "  -h, --help         display this help message\n"
           "  -V, --version      display version information\n"
           "\nThe exit status is %d if the flows do not fit.\n",
           program_name, program_name, TCAM_MAX_SLOTS, EXIT_DOES_NOT_FIT);
    exit(EXIT_SUCCESS);
}

static void
parse_options(int argc, char *argv[])
{
    enum {
        OPT_SIZE = UCHAR_MAX + 1, OPT_TABLE, OPT_LAYOUT, OPT_ALGORITHM,
        OPT_BATCH, OPT_WRITE_TIME, OPT_OPTIMAL, OPT_JSON
    };
    static const struct option long_options[] = {
        {"size", required_argument, NULL, OPT_SIZE},
        {"table", required_argument, NULL, OPT_TABLE},
        {"layout", required_argument, NULL, OPT_LAYOUT},
        {"algorithm", required_argument, NULL, OPT_ALGORITHM},
        {"batch", required_argument, NULL, OPT_BATCH},
        {"write-time", required_argument, NULL, OPT_WRITE_TIME},
        {"optimal", optional_argument, NULL, OPT_OPTIMAL},
        {"json", no_argument, NULL, OPT_JSON},
        {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'V'},
        {NULL, 0, NULL, 0},
    };
    static const char *const layouts[] = {
        [LAYOUT_PACKED] = "packed",
        [LAYOUT_SPREAD] = "spread",
        [LAYOUT_RANDOM] = "random",
    };
    int c;

    while ((c = getopt_long(argc, argv, "hV", long_options, NULL)) != -1) {
        switch (c) {
        case OPT_SIZE:
            scenario.n_slots = option_number("size", 1, TCAM_MAX_SLOTS);
            break;
        case OPT_TABLE:
            scenario.table_id = option_number("table", 0, OFPTT_MAX);
            break;
        case OPT_LAYOUT:
            scenario.layout = option_choice("layout", layouts,
                                            ARRAY_SIZE(layouts));
            break;
        case OPT_ALGORITHM:
            options.algorithm = option_choice("algorithm",
                                              tcam_algorithm_names,
                                              TCAM_N_ALGORITHMS);
            break;
        case OPT_BATCH:
            scenario.batch = option_number("batch", 1, INT_MAX);
            break;
        case OPT_WRITE_TIME:
            options.write_usec = option_number("write-time", 0, 1000000);
            break;
        case OPT_OPTIMAL:
            options.optimal_msec = (optarg ? option_number("optimal", 1,
                                                           INT_MAX) : 1000);
            break;
        case OPT_JSON:
            options.json = true;
            break;
        case 'h':
            usage();
        case 'V':
            ovs_print_version(0, 0);
            exit(EXIT_SUCCESS);
        default:
            exit(EXIT_FAILURE);
        }
    }
}

static void
read_input(struct input *input, const char *name)
{
    char *error = flow_file_read(&input->file, name, NULL, NULL,
                                 FLOW_FILE_ANY_COMMAND);

    if (error) {
        ovs_fatal(0, "%s", error);
    }
    input->name = name;
}

/* Calls 'print', if it is nonnull, for the files in 'ctx'. */
static void
run(const struct ovs_cmdl_context *ctx, command_func *print)
{
    size_t n_flows, peak;

    if (!scenario.n_slots) {
        ovs_fatal(0, "--size is required; use --help for help");
    } else if (print != print_comparison
               && (options.optimal_msec || options.json)) {
        ovs_fatal(0, "--optimal and --json are only for \"compare\"");
    } else if (options.optimal_msec && scenario.batch > 1) {
        ovs_fatal(0, "--optimal takes one update at a time, not --batch");
    }

    read_input(&scenario.flows, ctx->argv[1]);
    if (ctx->argc > 2) {
        read_input(&scenario.updates, ctx->argv[2]);
    }

    char *overflow = scenario_count(&scenario, &n_flows, &peak);
    if (overflow) {
        ovs_error(0, "%s", overflow);
        exit(EXIT_DOES_NOT_FIT);
    } else if (print) {
        print(&scenario, &options);
    } else {
        printf("table %d fits in %"PRIuSIZE" slots: %"PRIuSIZE" flows at "
               "most, and %"PRIuSIZE" in the end\n",
               scenario.table_id, scenario.n_slots, peak, n_flows);
    }
}

static void
do_fit(struct ovs_cmdl_context *ctx)
{
    run(ctx, NULL);
}

static void
do_plan(struct ovs_cmdl_context *ctx)
{
    run(ctx, print_plan);
}

static void
do_compare(struct ovs_cmdl_context *ctx)
{
    run(ctx, print_comparison);
}

static void
do_graph(struct ovs_cmdl_context *ctx)
{
    run(ctx, print_graph);
}

int
main(int argc, char *argv[])
{
    static const struct ovs_cmdl_command commands[] = {
        { "fit", "FLOWS [UPDATES]", 1, 2, do_fit, OVS_RO },
        { "plan", "FLOWS UPDATES", 2, 2, do_plan, OVS_RO },
        { "compare", "FLOWS UPDATES", 2, 2, do_compare, OVS_RO },
        { "graph", "FLOWS [UPDATES]", 1, 2, do_graph, OVS_RO },
        { NULL, NULL, 0, 0, NULL, OVS_RO },
    };

    set_program_name(argv[0]);
    parse_options(argc, argv);
    ovs_cmdl_run_command(&(struct ovs_cmdl_context) {
        .argc = argc - optind,
        .argv = argv + optind,
    }, commands);
    stdout_flush();
    return 0;
}
