/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>

#include <limits.h>

#include "command-line.h"
#include "util.h"
#include "utilities/cab/serve.h"
#include "utilities/cab/simulate.h"
#include "utilities/cab/survey.h"
#include "utilities/common/program.h"

#define EXIT_TOO_MANY_BUCKETS 2
#define DEFAULT_BUCKET_SIZE 12
#define DEFAULT_SWEEP "2,4,6,8,10,12,16,20,24,32,48,64"

static struct cab_settings settings = {
    .controller = {
        .versions = (1u << OFP13_VERSION | 1u << OFP14_VERSION
                     | 1u << OFP15_VERSION),
        .mark = 0xcab0,
    },
    .buckets = {
        .size = DEFAULT_BUCKET_SIZE,
        .cut = { .n_dimensions = 2, .balance = 0.5 },
    },
    .capacity = 1500,
    .idle_timeout = 60,
};

static struct simulation_settings simulation = {
    .rtt_usec = 2000,
    .exact_capacity = 200000,
    .in_port = OFPP_NONE,
    .schemes = (1u << N_SCHEMES) - 1,
};

static bool has_bucket_size;
static int max_buckets = 10000000;
static bool list_buckets;

enum mode { MODE_SERVE, MODE_SIMULATE, MODE_BUCKETS, N_MODES };
static const char *const mode_names[N_MODES] = {
    [MODE_SIMULATE] = "simulate",
    [MODE_BUCKETS] = "buckets",
};

/* For each mode, an option that was given and that only it takes. */
static const char *mode_options[N_MODES];

OVS_NO_RETURN static void
usage(void)
{
    printf("%s: serves a large policy from a small flow table\n"
           "usage: %s [OPTION]... POLICY SWITCH...\n"
           "       %s [OPTION]... simulate POLICY TRACE\n"
           "       %s [OPTION]... buckets POLICY\n"
           "\nPOLICY is a file for \"ovs-ofctl add-flows\".  SWITCH is a "
           "bridge or a target.\n"
           "\nCache options:\n"
           "  --capacity=N            buckets plus rules (default: 1500)\n"
           "  --idle-timeout=SECONDS  of a bucket, or 0 (default: 60)\n"
           "  --bucket-size=N|auto    rules in a bucket (default: auto for "
           "switches,\n"
           "                          otherwise 12)\n"
           "  --rule-table=N          table for rules (default: after "
           "--table)\n"
           "  --cut-dimensions=M      fields that a cut halves (default: 2)\n"
           "  --balance=WEIGHT        how much even cuts count (default: "
           "0.5)\n"
           "  --tree-memory=MB        limit for the tree of buckets\n"
           "\nOptions for simulate:\n"
           "  --rtt=USEC              time to serve a miss (default: 2000)\n"
           "  --exact-capacity=N      entries for cem (default: 200000)\n"
           "  --schemes=LIST          some of cab,cmr,cdr,cem (default: all)\n"
           "  --sweep[=LIST]          try bucket sizes and recommend one\n"
           "  --in-port=N             input port for packets that have none\n"
           "  --json                  print JSON\n"
           "\nOptions for buckets:\n"
           "  --list                  print each bucket\n"
           "  --limit=N               stop after N (default: 10000000)\n",
           program_name, program_name, program_name, program_name);
    controller_options_usage(&settings.controller, true);
    exit(EXIT_SUCCESS);
}

/* Points 'optarg' to the next item of the comma-separated '*list'. */
static bool
next_item(char **list)
{
    optarg = strsep(list, ",");
    return optarg != NULL;
}

static void
parse_schemes(char *list)
{
    simulation.schemes = 0;
    while (next_item(&list)) {
        simulation.schemes |= 1u << option_choice("schemes", scheme_names,
                                                  N_SCHEMES);
    }
}

static int
parse_size(const char *option)
{
    return (!strcmp(optarg, "auto") ? SIZE_AUTO
            : option_number(option, 1, BUCKET_MAX_SIZE));
}

static void
parse_bucket_size(const char *option)
{
    int size = parse_size(option);

    has_bucket_size = true;
    settings.buckets.is_auto = size == SIZE_AUTO;
    settings.buckets.size = size == SIZE_AUTO ? DEFAULT_BUCKET_SIZE : size;
}

static void
parse_in_port(void)
{
    if (!ofputil_port_from_string(optarg, NULL, &simulation.in_port)
        || simulation.in_port == OFPP_NONE) {
        ovs_fatal(0, "--in-port takes a port number, not \"%s\"", optarg);
    }
}

static void
parse_sweep(const char *sizes)
{
    char *copy = xstrdup(sizes);
    char *list = copy;

    simulation.n_sweep = 0;
    while (next_item(&list)) {
        if (simulation.n_sweep == MAX_SWEEP) {
            ovs_fatal(0, "--sweep takes at most %d sizes", MAX_SWEEP);
        }
        simulation.sweep[simulation.n_sweep++] = parse_size("sweep");
    }
    free(copy);
}

static void
parse_options(int argc, char *argv[])
{
    enum {
        OPT_CAPACITY = UCHAR_MAX + 1, OPT_IDLE_TIMEOUT, OPT_BUCKET_SIZE,
        OPT_CUT_DIMENSIONS, OPT_BALANCE, OPT_TREE_MEMORY, OPT_RULE_TABLE,
        OPT_RTT, OPT_EXACT_CAPACITY, OPT_SCHEMES, OPT_SWEEP, OPT_JSON,
        OPT_IN_PORT,
        OPT_LIST, OPT_LIMIT,
    };
    static const struct option long_options[] = {
        {"capacity", required_argument, NULL, OPT_CAPACITY},
        {"idle-timeout", required_argument, NULL, OPT_IDLE_TIMEOUT},
        {"bucket-size", required_argument, NULL, OPT_BUCKET_SIZE},
        {"cut-dimensions", required_argument, NULL, OPT_CUT_DIMENSIONS},
        {"balance", required_argument, NULL, OPT_BALANCE},
        {"tree-memory", required_argument, NULL, OPT_TREE_MEMORY},
        {"rule-table", required_argument, NULL, OPT_RULE_TABLE},
        {"rtt", required_argument, NULL, OPT_RTT},
        {"exact-capacity", required_argument, NULL, OPT_EXACT_CAPACITY},
        {"schemes", required_argument, NULL, OPT_SCHEMES},
        {"sweep", optional_argument, NULL, OPT_SWEEP},
        {"json", no_argument, NULL, OPT_JSON},
        {"in-port", required_argument, NULL, OPT_IN_PORT},
        {"list", no_argument, NULL, OPT_LIST},
        {"limit", required_argument, NULL, OPT_LIMIT},
        {"help", no_argument, NULL, 'h'},
        CONTROLLER_LONG_OPTIONS,

        /* Abbreviations that were unique in an earlier release.  An exact
         * match keeps newer options from making them ambiguous. */
        {"i", required_argument, NULL, OPT_IDLE_TIMEOUT},
        {NULL, 0, NULL, 0},
    };
    char *short_options = ovs_cmdl_long_options_to_short_options(long_options);
    struct bucket_settings *buckets = &settings.buckets;
    int c, index = 0;

    while ((c = getopt_long(argc, argv, short_options, long_options,
                            &index)) != -1) {
        const char *name = long_options[index].name;

        switch (c) {
        case OPT_CAPACITY:
            settings.capacity = option_number(name, 1, CAB_MAX_CAPACITY);
            break;
        case OPT_IDLE_TIMEOUT:
            settings.idle_timeout = option_number("idle-timeout", 0,
                                                  UINT16_MAX);
            break;
        case OPT_BUCKET_SIZE:
            parse_bucket_size(name);
            break;
        case OPT_CUT_DIMENSIONS:
            buckets->cut.n_dimensions = option_number(name, 1,
                                                      CUT_MAX_DIMENSIONS);
            break;
        case OPT_BALANCE:
            buckets->cut.balance = option_real(name, 0, 1000);
            break;
        case OPT_TREE_MEMORY:
            buckets->max_bytes = (size_t) option_number(
                name, 1, MIN(SIZE_MAX >> 20, 1 << 20)) << 20;
            break;
        case OPT_RULE_TABLE:
            settings.rule_table = option_number(name, 1, OFPTT_MAX - 1);
            break;
        case OPT_RTT:
            simulation.rtt_usec = option_number(name, 0, 60000000);
            break;
        case OPT_EXACT_CAPACITY:
            simulation.exact_capacity = option_number(name, 1,
                                                      CAB_MAX_CAPACITY);
            break;
        case OPT_SCHEMES:
            parse_schemes(optarg);
            break;
        case OPT_SWEEP:
            parse_sweep(optarg ? optarg : DEFAULT_SWEEP);
            break;
        case OPT_JSON:
            simulation.json = true;
            break;
        case OPT_IN_PORT:
            parse_in_port();
            break;
        case OPT_LIST:
            list_buckets = true;
            break;
        case OPT_LIMIT:
            max_buckets = option_number(name, 1, INT_MAX);
            break;
        case 'h':
            usage();
        default:
            controller_option(&settings.controller, c);
        }

        if (c >= OPT_RTT && c <= OPT_LIMIT) {
            mode_options[c < OPT_LIST ? MODE_SIMULATE : MODE_BUCKETS] = name;
        }
    }
    free(short_options);
}

static enum mode
choose_mode(const char *word)
{
    enum mode mode = MODE_SERVE;

    for (int i = MODE_SERVE + 1; i < N_MODES; i++) {
        if (word && !strcmp(word, mode_names[i])) {
            mode = i;
        } else if (mode_options[i]) {
            ovs_fatal(0, "--%s is only for \"%s\"", mode_options[i],
                      mode_names[i]);
        }
    }
    return mode;
}

static int
run_offline(enum mode mode, char *args[])
{
    struct rule_syntax syntax = pipeline_syntax(&settings, NULL);
    int status = EXIT_SUCCESS;
    struct policy *policy;

    char *error = policy_read(args[0], &syntax, &policy);
    if (error) {
        ovs_fatal(0, "%s", error);
    } else if (mode == MODE_SIMULATE) {
        cab_simulate(&settings, &simulation, policy, args[1]);
    } else if (!cab_survey(policy, &settings.buckets, max_buckets,
                           list_buckets)) {
        status = EXIT_TOO_MANY_BUCKETS;
    }
    policy_destroy(policy);
    stdout_flush();
    return status;
}

int
main(int argc, char *argv[])
{
    set_program_name(argv[0]);
    ovs_cmdl_proctitle_init(argc, argv);
    parse_options(argc, argv);
    argc -= optind;
    argv += optind;

    /* A larger bucket would never fit. */
    settings.buckets.size = MIN(settings.buckets.size,
                                MAX(settings.capacity - 1, 1));

    if (!settings.rule_table) {
        settings.rule_table = settings.controller.table_id + 1;
    } else if (settings.rule_table <= settings.controller.table_id) {
        ovs_fatal(0, "--rule-table must be greater than --table");
    }

    enum mode mode = choose_mode(argv[0]);
    if (mode == MODE_SERVE && !has_bucket_size) {
        settings.buckets.is_auto = true;
    }
    if (mode == MODE_BUCKETS && settings.buckets.is_auto) {
        ovs_fatal(0, "\"buckets\" needs a number for --bucket-size, because "
                  "\"auto\" depends on traffic");
    } else if (mode == MODE_SIMULATE && argc != 3) {
        ovs_fatal(0, "\"simulate\" takes a policy and a trace");
    } else if (mode == MODE_BUCKETS && argc != 2) {
        ovs_fatal(0, "\"buckets\" takes a policy");
    } else if (mode != MODE_SERVE) {
        return run_offline(mode, argv + 1);
    } else if (argc < 2) {
        ovs_fatal(0, "a policy and a switch are required; use --help for "
                  "help");
    }
    cab_serve(&settings, argv[0], argv + 1, argc - 1);
    return 0;
}
