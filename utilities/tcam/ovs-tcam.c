/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>

#include <getopt.h>
#include <limits.h>

#include "command-line.h"
#include "openflow/openflow.h"
#include "util.h"
#include "utilities/common/program.h"
#include "utilities/tcam/commands.h"
#include "utilities/tcam/fit.h"
#include "utilities/tcam/ranges.h"
#include "utilities/tcam/renumber.h"

#define EXIT_DOES_NOT_FIT 2

#define MAX_POOL_SLOTS (1 << 24)    /* With --width or --shared. */
#define MAX_WIDTH 65536
#define MAX_CHECKERS 1024

static struct scenario scenario = {
    .max_span = INT_MAX,
    .layout = LAYOUT_SPREAD,
    .batch = 1,
};
static bool has_table_option;
static int n_checkers;
static struct report_options options = { .algorithm = -1, .write_usec = 600 };

OVS_NO_RETURN static void
usage(void)
{
    printf("%s: plans the updates of a TCAM\n"
           "usage: %s --size=SLOTS [OPTION]... COMMAND FLOWS [UPDATES]\n"
           "\nFLOWS is a file for \"ovs-ofctl add-flows\".  UPDATES is\n"
           "another, or the output of \"ovs-ofctl diff-flows\".\n"
           "\nCommands:\n"
           "  fit                say whether the flows fit throughout, and\n"
           "                     where the slots go\n"
           "  plan               print the writes that the updates take\n"
           "  compare            count them for each algorithm\n"
           "  graph              draw the final overlaps, for Graphviz\n"
           "\nThe hardware:\n"
           "  --size=SLOTS       size of each table's TCAM, up to %d\n"
           "  --shared           the tables share one pool of that size\n"
           "  --width=BITS       width of a slot (default: any key fits)\n"
           "  --max-span=N       most slots for one flow (default: any)\n"
           "  --range-checkers=N fit: say what that many would save\n"
           "  --write-time=USEC  how long a write takes (default: 600)\n"
           "\nOptions:\n"
           "  --replace          UPDATES is the whole new policy\n"
           "  --table=TABLES     which to take, such as 3 or 0,8-15 or all\n"
           "                     (default: all, but 0 for graph and to plan\n"
           "                     Flow-Mods without --shared)\n"
           "  --layout=LAYOUT    where the free slots start out: spread\n"
           "                     (default), packed (at the end) or random\n"
           "  --algorithm=NAME   fastup (default), dp or priority\n"
           "  --batch=N          plan N updates at a time (default: 1)\n"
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
choose_tables(int first, int last)
{
    for (int id = first; id <= last; id++) {
        scenario.chosen[id] = true;
    }
}

/* Returns -1 if 's' is not the number of a table. */
static int
parse_table(const char *s)
{
    int id;

    return str_to_int(s, 10, &id) && id >= 0 && id <= OFPTT_MAX ? id : -1;
}

static void
parse_tables(const char *list)
{
    char *copy = xstrdup(list);
    char *rest = copy;

    memset(scenario.chosen, 0, sizeof scenario.chosen);
    if (!strcmp(copy, "all")) {
        choose_tables(0, OFPTT_MAX);
        rest = NULL;
    }
    while (rest) {
        char *item = strsep(&rest, ",");
        int first = parse_table(strsep(&item, "-"));
        int last = item ? parse_table(item) : first;

        if (first < 0 || last < first) {
            ovs_fatal(0, "--table must be an integer from 0 to %d, a list "
                      "such as 0,8-15, or \"all\"", OFPTT_MAX);
        }
        choose_tables(first, last);
    }
    free(copy);
    has_table_option = true;
}

static void
parse_options(int argc, char *argv[])
{
    enum {
        OPT_SIZE = UCHAR_MAX + 1, OPT_TABLE, OPT_LAYOUT, OPT_ALGORITHM,
        OPT_BATCH, OPT_WRITE_TIME, OPT_OPTIMAL, OPT_JSON, OPT_SHARED,
        OPT_WIDTH, OPT_MAX_SPAN, OPT_RANGE_CHECKERS, OPT_REPLACE
    };
    static const struct option long_options[] = {
        {"size", required_argument, NULL, OPT_SIZE},
        {"shared", no_argument, NULL, OPT_SHARED},
        {"width", required_argument, NULL, OPT_WIDTH},
        {"max-span", required_argument, NULL, OPT_MAX_SPAN},
        {"range-checkers", required_argument, NULL, OPT_RANGE_CHECKERS},
        {"replace", no_argument, NULL, OPT_REPLACE},
        {"table", required_argument, NULL, OPT_TABLE},
        {"layout", required_argument, NULL, OPT_LAYOUT},
        {"algorithm", required_argument, NULL, OPT_ALGORITHM},
        {"batch", required_argument, NULL, OPT_BATCH},
        {"write-time", required_argument, NULL, OPT_WRITE_TIME},
        {"optimal", optional_argument, NULL, OPT_OPTIMAL},
        {"json", no_argument, NULL, OPT_JSON},
        {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'V'},

        /* Abbreviations that were unique in an earlier release.  An exact
         * match keeps newer options from making them ambiguous. */
        {"s", required_argument, NULL, OPT_SIZE},
        {"w", required_argument, NULL, OPT_WRITE_TIME},
        {NULL, 0, NULL, 0},
    };
    static const char *const layouts[] = {
        [LAYOUT_PACKED] = "packed",
        [LAYOUT_SPREAD] = "spread",
        [LAYOUT_RANDOM] = "random",
    };
    char *size = NULL;
    int c;

    while ((c = getopt_long(argc, argv, "hV", long_options, NULL)) != -1) {
        switch (c) {
        case OPT_SIZE:
            size = optarg;
            break;
        case OPT_SHARED:
            scenario.shared = true;
            break;
        case OPT_WIDTH:
            scenario.width = option_number("width", 1, MAX_WIDTH);
            break;
        case OPT_MAX_SPAN:
            scenario.max_span = option_number("max-span", 1, MAX_WIDTH);
            break;
        case OPT_RANGE_CHECKERS:
            n_checkers = option_number("range-checkers", 1, MAX_CHECKERS);
            break;
        case OPT_REPLACE:
            scenario.replace = true;
            break;
        case OPT_TABLE:
            parse_tables(optarg);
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

    /* Its limit depends on other options. */
    if (size) {
        optarg = size;
        scenario.n_slots = option_number(
            "size", 1, scenario.shared || scenario.width ? MAX_POOL_SLOTS
                                                         : TCAM_MAX_SLOTS);
    }
}

static void
check_options(const struct ovs_cmdl_context *ctx, command_func *print)
{
    if (!scenario.n_slots) {
        ovs_fatal(0, "--size is required; use --help for help");
    } else if (print != print_comparison
               && (options.optimal_msec || options.json)) {
        ovs_fatal(0, "--optimal and --json are only for \"compare\"");
    } else if (options.optimal_msec && scenario.batch > 1) {
        ovs_fatal(0, "--optimal takes one update at a time, not --batch");
    } else if (print && n_checkers) {
        ovs_fatal(0, "--range-checkers is only for \"fit\"");
    } else if (scenario.max_span != INT_MAX && !scenario.width) {
        ovs_fatal(0, "--max-span needs --width");
    } else if (scenario.replace && ctx->argc < 3) {
        ovs_fatal(0, "--replace needs an old policy and a new one");
    } else if (ctx->argc > 2 && !strcmp(ctx->argv[1], "-")
               && !strcmp(ctx->argv[2], "-") && scenario.replace) {
        ovs_fatal(0, "only one of the policies can come from stdin");
    }
}

/* Takes only table 0, and says so if the updates name others. */
static void
choose_table_0(void)
{
    const struct input *updates = &scenario.updates;
    size_t n = 0;

    choose_tables(0, 0);
    for (size_t i = 0; i < updates->n; i++) {
        uint8_t id = updates->lines[i].fm.table_id;

        n += id && id != OFPTT_ALL;
    }
    if (n) {
        ovs_error(0, "%s: leaving out %"PRIuSIZE" line%s for tables other "
                  "than 0; see --table", updates->name, n, n > 1 ? "s" : "");
    }
}

static void
load(const struct ovs_cmdl_context *ctx, command_func *print)
{
    input_read(&scenario.flows, ctx->argv[1], false);
    if (ctx->argc > 2) {
        input_read(&scenario.updates, ctx->argv[2], !scenario.replace);
    }

    bool changes_policy = scenario_changes_policy(&scenario);
    if (changes_policy && (options.optimal_msec || scenario.batch > 1)) {
        ovs_fatal(0, "a change of policy is planned as a whole, without "
                  "--batch or --optimal");
    }

    if (!has_table_option) {
        if (!print || scenario.shared
            || (changes_policy && print != print_graph)) {
            choose_tables(0, OFPTT_MAX);
            scenario.chosen_by_default = true;
        } else {
            choose_table_0();
        }
    }
    scenario_load(&scenario);
    fit_allot(&scenario);
}

/* Gets 't', which fits, ready to be replayed. */
static void
prepare_table(struct policy_table *t)
{
    if (t->peak.n > TCAM_MAX_SLOTS) {
        const struct table_flow *flow = t->peak.flows[TCAM_MAX_SLOTS];

        ovs_fatal(0, "%s:%d: planning is limited to %d flows in a table",
                  flow->input->name, flow->line, TCAM_MAX_SLOTS);
    }

    int bits = key_bits(&t->key);
    if (scenario.width && t->initial_key_bits && bits > t->initial_key_bits) {
        ovs_error(0, "the updates widen the key of table %d from %d to %d "
                  "bits; assuming that it is that wide from the start",
                  t->id, t->initial_key_bits, bits);
    }

    if (scenario_changes_policy(&scenario)) {
        renumber(t);
    }
}

/* Calls 'print' for the files in 'ctx', or does "fit" if it is null. */
static void
run(const struct ovs_cmdl_context *ctx, command_func *print)
{
    check_options(ctx, print);
    load(ctx, print);

    if (!print) {
        fit_print(&scenario);
        ranges_print(&scenario, n_checkers);
        stdout_flush();
    }
    if (!fit_check(&scenario)) {
        exit(EXIT_DOES_NOT_FIT);
    }
    if (print) {
        for (size_t i = 0; i < scenario.n_tables; i++) {
            prepare_table(scenario.tables[i]);
        }
        print(&scenario, &options);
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
