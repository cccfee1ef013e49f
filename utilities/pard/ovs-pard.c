/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>

#include <limits.h>
#include <sched.h>

#include "command-line.h"
#include "util.h"
#include "utilities/common/program.h"
#include "utilities/controller/controller.h"
#include "utilities/pard/commands.h"
#include "utilities/pard/pipeline.h"
#include "utilities/pard/record-sink.h"
#include "utilities/pard/records.h"
#include "utilities/pard/settings.h"
#include "utilities/pard/steering.h"
#include "utilities/pard/tally.h"

#define DEFAULT_TABLES 200
#define DEFAULT_IDLE_TIMEOUT 10
#define DEFAULT_MAX_FLOWS 100000
#define DEFAULT_DECIDER_MSEC 1000
#define DEFAULT_RECORDS_MB 64   /* Holds DEFAULT_MAX_FLOWS of them. */

#define MAX_FLOWS 10000000
#define MAX_RECORDS_MB 4000
#define LAST_TABLE 253          /* Open vSwitch keeps the next for itself. */

#define CONTROLLER_DEFAULTS { .versions = 1u << OFP13_VERSION, .mark = 0x9a4d }

struct pard_settings settings = {
    .controller = CONTROLLER_DEFAULTS,
    .idle_timeout = DEFAULT_IDLE_TIMEOUT,
    .max_flows = DEFAULT_MAX_FLOWS,
    .report_rate = -1,
};

OVS_NO_RETURN static void
usage(void)
{
    printf("%s: forwards a new flow at once, then gives it its own entry\n"
           "usage: %s [OPTION]... AGGREGATES SWITCH...\n"
           "\nAGGREGATES is a file for \"ovs-ofctl add-flows\".  A SWITCH is\n"
           "a bridge, or a connection method as below.\n"
           "\nPipeline options:\n"
           "  --mode=MODE             mt (default), st or reactive\n"
           "  --tables=N              mt: tables for flows (default: %d)\n"
           "  --key=FIELD,...         what tells flows apart (default:\n"
           "                          "FLOW_KEY_DEFAULT")\n"
           "  --idle-timeout=SECS     when an entry expires (default: %d)\n"
           "  --max-flows=N           entries per switch (default: %d)\n"
           "  --report-rate=N         reports per second and switch\n"
           "  --steering=FILE         flows that choose new flows' actions\n"
           "  --decider=COMMAND       a program that chooses them\n"
           "  --decider-timeout=MSEC  how long it may take (default: %d)\n"
           "  --records=TARGET        a file, unix:SOCKET or tcp:IP:PORT for\n"
           "                          a line of JSON on each finished flow\n"
           "  --records-queue=MB      how much may wait (default: %d)\n",
           program_name, program_name, DEFAULT_TABLES, DEFAULT_IDLE_TIMEOUT,
           DEFAULT_MAX_FLOWS, DEFAULT_DECIDER_MSEC, DEFAULT_RECORDS_MB);
    controller_options_usage(
        &(struct controller_options) CONTROLLER_DEFAULTS, true);
    exit(EXIT_SUCCESS);
}

static char *
absolute(const char *file_name)
{
    if (!strcmp(file_name, "-")) {
        ovs_fatal(0, "standard input cannot be read again; name a file");
    }

    char *path = abs_file_name(NULL, file_name);
    return path ? path : xstrdup(file_name);
}

static void
set_key(const char *fields)
{
    char *error = flow_key_parse(&settings.key, fields);

    if (error) {
        ovs_fatal(0, "--key: %s", error);
    }
}

/* Checks the options that depend on each other. */
static void
check_settings(void)
{
    int room = LAST_TABLE - settings.controller.table_id;

    if (settings.mode != MODE_MT && settings.n_tables) {
        ovs_fatal(0, "--tables is only for --mode=mt");
    } else if (settings.n_tables > room) {
        ovs_fatal(0, "--tables can be at most %d with --table=%d",
                  room, settings.controller.table_id);
    } else if (settings.mode == MODE_MT && !settings.n_tables) {
        settings.n_tables = MIN(DEFAULT_TABLES, room);
    }

    if (settings.mode == MODE_REACTIVE && settings.report_rate > 0) {
        ovs_fatal(0, "with --mode=reactive, --report-rate would drop packets");
    }
}

static void
parse_options(int argc, char *argv[])
{
    enum {
        OPT_MODE = UCHAR_MAX + 1, OPT_TABLES, OPT_KEY, OPT_IDLE_TIMEOUT,
        OPT_MAX_FLOWS, OPT_REPORT_RATE, OPT_STEERING, OPT_DECIDER,
        OPT_DECIDER_TIMEOUT, OPT_RECORDS, OPT_RECORDS_QUEUE
    };
    static const struct option long_options[] = {
        {"mode", required_argument, NULL, OPT_MODE},
        {"tables", required_argument, NULL, OPT_TABLES},
        {"key", required_argument, NULL, OPT_KEY},
        {"idle-timeout", required_argument, NULL, OPT_IDLE_TIMEOUT},
        {"max-flows", required_argument, NULL, OPT_MAX_FLOWS},
        {"report-rate", required_argument, NULL, OPT_REPORT_RATE},
        {"steering", required_argument, NULL, OPT_STEERING},
        {"decider", required_argument, NULL, OPT_DECIDER},
        {"decider-timeout", required_argument, NULL, OPT_DECIDER_TIMEOUT},
        {"records", required_argument, NULL, OPT_RECORDS},
        {"records-queue", required_argument, NULL, OPT_RECORDS_QUEUE},
        {"help", no_argument, NULL, 'h'},
        CONTROLLER_LONG_OPTIONS,
        {NULL, 0, NULL, 0},
    };
    static const char *const modes[] = {
        [MODE_MT] = "mt",
        [MODE_ST] = "st",
        [MODE_REACTIVE] = "reactive",
    };
    char *short_options = ovs_cmdl_long_options_to_short_options(long_options);
    int decider_msec = DEFAULT_DECIDER_MSEC;
    size_t records_mb = DEFAULT_RECORDS_MB;
    const char *decider = NULL, *records = NULL;
    int c;

    set_key(FLOW_KEY_DEFAULT);
    while ((c = getopt_long(argc, argv, short_options, long_options,
                            NULL)) != -1) {
        switch (c) {
        case OPT_MODE:
            settings.mode = option_choice("mode", modes, ARRAY_SIZE(modes));
            break;
        case OPT_TABLES:
            settings.n_tables = option_number("tables", 1, LAST_TABLE);
            break;
        case OPT_KEY:
            set_key(optarg);
            break;
        case OPT_IDLE_TIMEOUT:
            settings.idle_timeout = option_number("idle-timeout", 1,
                                                  UINT16_MAX);
            break;
        case OPT_MAX_FLOWS:
            settings.max_flows = option_number("max-flows", 1, MAX_FLOWS);
            break;
        case OPT_REPORT_RATE:
            settings.report_rate = option_number("report-rate", 0, MAX_FLOWS);
            break;
        case OPT_STEERING:
            free(settings.steering_file);
            settings.steering_file = absolute(optarg);
            break;
        case OPT_DECIDER:
            decider = optarg;
            break;
        case OPT_DECIDER_TIMEOUT:
            decider_msec = option_number("decider-timeout", 1, 3600 * 1000);
            break;
        case OPT_RECORDS:
            records = optarg;
            break;
        case OPT_RECORDS_QUEUE:
            records_mb = option_number("records-queue", 1, MAX_RECORDS_MB);
            break;
        case 'h':
            usage();
        default:
            controller_option(&settings.controller, c);
        }
    }
    free(short_options);

    check_settings();
    if (decider) {
        decider_init(decider, decider_msec, steering_take_decision);
    }

    char *error = records ? record_sink_init(records, records_mb << 20) : NULL;
    if (error) {
        ovs_fatal(0, "--records: %s", error);
    }
}

/* Woken by a report, an ordinary process tends to take the CPU from the
 * software switch that sent it, and so delays the next packets.  A scheduling
 * policy that the user chose stays. */
static void
yield_to_switch(void)
{
#ifdef SCHED_BATCH
    if (sched_getscheduler(0) == SCHED_OTHER) {
        sched_setscheduler(0, SCHED_BATCH, &(struct sched_param) { 0 });
    }
#endif
}

static char *
load(const struct ofputil_port_map *ports)
{
    char *error = policy_load(ports);

    policy_keep();
    return error;
}

/* A child that started before --detach is done would keep the terminal. */
static void
run(void)
{
    if (!controller_is_starting()) {
        record_sink_start();
        decider_run();
        commands_run();
    }
}

static void
wait_for_work(void)
{
    if (!controller_is_starting()) {
        decider_wait();
        commands_wait();
    }
}

static void
write_last_records(struct tally *tally)
{
    records_give_up(tally, LLONG_MAX);
}

int
main(int argc, char *argv[])
{
    static struct controller_class class = {
        .load = load,
        .reconcile = pipeline_create,
        .destroy = pipeline_destroy,
        .handle = pipeline_handle,
        .knows = pipeline_knows,
        .proceed = pipeline_proceed,
        .flush = pipeline_run,
        .refresh = pipeline_refresh,
        .clean_up = pipeline_clean_up,
        .run = run,
        .wait = wait_for_work,
    };

    ovs_cmdl_proctitle_init(argc, argv);
    set_program_name(argv[0]);
    parse_options(argc, argv);
    if (argc - optind < 2) {
        ovs_fatal(0, "a file of aggregates and a switch are required; use "
                  "--help for help");
    }
    settings.aggregates_file = absolute(argv[optind++]);

    if (settings.mode != MODE_REACTIVE) {
        yield_to_switch();
    }
    class.refreshes_before_clean_up = record_sink_is_enabled();
    commands_register();
    controller_main(&class, &settings.controller, &argv[optind],
                    argc - optind);
    decider_stop();
    tally_for_each(write_last_records);
    record_sink_drain();
    return EXIT_SUCCESS;
}
