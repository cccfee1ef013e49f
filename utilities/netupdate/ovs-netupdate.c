/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>

#include <limits.h>
#include <sys/resource.h>

#include "command-line.h"
#include "dirs.h"
#include "fatal-signal.h"
#include "openflow/openflow.h"
#include "util.h"
#include "utilities/common/program.h"
#include "utilities/netupdate/commands.h"

#define MAX_DRAIN_MSEC 3600000
#define MAX_TIMEOUT_SEC 86400

static struct settings settings = {
    .timeout_msec = 30000,
    .drain_msec = 1000,
    .vlans = { 1024, TAG_MAX_VLAN },
    .limits = {
        .max_entries = -1,
        .by_switch = SIMAP_INITIALIZER(&settings.limits.by_switch),
        .max_extra = -1,
        .max_extra_percent = -1,
    },
    .gone = SSET_INITIALIZER(&settings.gone),
    .crosses = SSET_INITIALIZER(&settings.crosses),
    .links = SSET_INITIALIZER(&settings.links),
    .connection = {
        .versions = (1 << OFP13_VERSION | 1 << OFP14_VERSION
                     | 1 << OFP15_VERSION),
        .table_id = -1,
    },
};

static bool has_format;
static int exit_status;

OVS_NO_RETURN static void
usage(void)
{
    printf("%s: moves paths across many switches consistently\n"
           "usage: %s [OPTION]... COMMAND [ARG]...\n"
           "\nA line of FILE binds a switch's name, or gives a link or a "
           "path:\n"
           "  switch s4 tcp:192.0.2.4:6653\n"
           "  switch s2 ptcp:6653 dpid=00000a0027000002\n"
           "  link s1:2 s2:1\n"
           "  path app=vod hops=1:s1:2,1:s2:2,1:s4:3 udp,nw_dst=10.0.0.7\n"
           "A PLACE is a SWITCH or a LINK.  A LINK is SWITCH:PORT or "
           "SWITCH,SWITCH.\n"
           "\nCommands:\n"
           "  apply FILE              install or move the paths in FILE\n"
           "  plan FILE               print what \"apply\" would do\n"
           "  drain PLACE...          move every path off links or switches\n"
           "  undrain PLACE...        put the paths back\n"
           "  plan [un]drain PLACE... print what those would do\n"
           "  delete [FILE]           delete those in FILE, or as selected\n"
           "  show                    print the recorded paths\n"
           "  verify                  compare the switches with the record\n"
           "  repair                  make the switches match the record\n"
           "\nUpdate options:\n"
           "  --db=FILE|SERVER        where the record is (default:\n"
           "                          %s/netupdate.db)\n"
           "  --drain=MSEC            time for packets in flight (default: "
           "1000)\n"
           "  --max-entries=[SWITCH:]N  most entries on a switch\n"
           "  --max-extra=N[%%]        most extra entries in the network\n"
           "  --vlans=MIN-MAX|none    VLAN IDs for tags (default: 1024-4094)\n"
           "  --force                 use ports that are down or drained\n"
           "  --gone=SWITCH           write off the entries on SWITCH\n"
           "  --timeout=SECS          most time to wait for an answer or the\n"
           "                          lock (default: 30)\n"
           "\nOptions that select paths, for \"show\" and \"delete\":\n"
           "  --app=NAME              those of an application\n"
           "  --route=INGRESS:EGRESS  those between two switches\n"
           "  --switch=NAME           those that cross a switch (and each\n"
           "                          other one that is given)\n"
           "  --link=LINK             those that cross a link (likewise)\n"
           "  --format=FORMAT         show: text (default), json or dot\n",
           program_name, program_name, ovs_dbdir());
    controller_options_usage(
        &(struct controller_options) { .mark = DEFAULT_MARK }, false);
    exit(EXIT_SUCCESS);
}

static void
parse_max_entries(void)
{
    char *colon = strchr(optarg, ':');

    if (colon) {
        char *name = xmemdup0(optarg, colon - optarg);

        optarg = colon + 1;
        simap_put(&settings.limits.by_switch, name,
                  option_number("max-entries", 0, INT_MAX));
        free(name);
    } else {
        settings.limits.max_entries = option_number("max-entries", 0, INT_MAX);
    }
}

static void
parse_max_extra(void)
{
    char *percent = strchr(optarg, '%');

    if (percent && !percent[1]) {
        *percent = '\0';
        settings.limits.max_extra = -1;
        settings.limits.max_extra_percent = option_real("max-extra", 0, 100);
    } else {
        settings.limits.max_extra = option_number("max-extra", 0, INT_MAX);
    }
}

static void
parse_vlans(void)
{
    unsigned int min, max;
    int n;

    if (!strcmp(optarg, "none")) {
        settings.vlans = (struct tag_range) { 1, 0 };
    } else if (ovs_scan(optarg, "%4u-%4u%n", &min, &max, &n) && !optarg[n]
               && min && min <= max && max <= TAG_MAX_VLAN) {
        settings.vlans = (struct tag_range) { min, max };
    } else {
        ovs_fatal(0, "--vlans must be \"none\" or MIN-MAX, from 1 to %d",
                  TAG_MAX_VLAN);
    }
}

/* No path could pass two values, and to drop one would select paths that the
 * user left out. */
static void
select_one(const char *option, const char **selected, const char *value)
{
    if (*selected && strcmp(*selected, value) != 0) {
        ovs_fatal(0, "--%s is given twice, and no path can pass both", option);
    }
    *selected = value;
}

static void
parse_route(void)
{
    char *colon = strchr(optarg, ':');

    if (!colon || colon == optarg || !colon[1]) {
        ovs_fatal(0, "--route must be INGRESS:EGRESS");
    }
    *colon = '\0';
    select_one("route", &settings.ingress, optarg);
    select_one("route", &settings.egress, colon + 1);
}

static void
parse_options(int argc, char *argv[])
{
    enum {
        OPT_DB = UCHAR_MAX + 1, OPT_DRAIN, OPT_MAX_ENTRIES, OPT_MAX_EXTRA,
        OPT_VLANS, OPT_GONE, OPT_APP, OPT_ROUTE, OPT_SWITCH, OPT_FORMAT,
        OPT_LINK, OPT_FORCE,
    };
    static const struct option long_options[] = {
        {"db", required_argument, NULL, OPT_DB},
        {"drain", required_argument, NULL, OPT_DRAIN},
        {"max-entries", required_argument, NULL, OPT_MAX_ENTRIES},
        {"max-extra", required_argument, NULL, OPT_MAX_EXTRA},
        {"vlans", required_argument, NULL, OPT_VLANS},
        {"gone", required_argument, NULL, OPT_GONE},
        {"timeout", required_argument, NULL, 't'},
        {"app", required_argument, NULL, OPT_APP},
        {"route", required_argument, NULL, OPT_ROUTE},
        {"switch", required_argument, NULL, OPT_SWITCH},
        {"link", required_argument, NULL, OPT_LINK},
        {"force", no_argument, NULL, OPT_FORCE},
        {"format", required_argument, NULL, OPT_FORMAT},
        {"help", no_argument, NULL, 'h'},
        CONNECTION_LONG_OPTIONS,

        /* Abbreviations that were unique in an earlier release.  An exact
         * match keeps newer options from making them ambiguous. */
        {"f", required_argument, NULL, OPT_FORMAT},
        {"fo", required_argument, NULL, OPT_FORMAT},
        {"for", required_argument, NULL, OPT_FORMAT},
        {"l", optional_argument, NULL, OPT_LOG_FILE},
        {NULL, 0, NULL, 0},
    };
    static const char *const formats[] = {
        [SHOW_TEXT] = "text",
        [SHOW_JSON] = "json",
        [SHOW_DOT] = "dot",
    };
    char *short_options = ovs_cmdl_long_options_to_short_options(long_options);
    int c;

    while ((c = getopt_long(argc, argv, short_options, long_options,
                            NULL)) != -1) {
        switch (c) {
        case OPT_DB:
            if (!optarg[0]) {
                ovs_fatal(0, "--db must be a file or a server");
            }
            settings.db = optarg;
            break;
        case OPT_DRAIN:
            settings.drain_msec = option_number("drain", 0, MAX_DRAIN_MSEC);
            break;
        case OPT_MAX_ENTRIES:
            parse_max_entries();
            break;
        case OPT_MAX_EXTRA:
            parse_max_extra();
            break;
        case OPT_VLANS:
            parse_vlans();
            break;
        case OPT_GONE:
            sset_add(&settings.gone, optarg);
            break;
        case 't':
            settings.timeout_msec = 1000 * option_number("timeout", 1,
                                                         MAX_TIMEOUT_SEC);
            break;
        case OPT_APP:
            select_one("app", &settings.app, optarg);
            break;
        case OPT_ROUTE:
            parse_route();
            break;
        case OPT_SWITCH:
            sset_add(&settings.crosses, optarg);
            break;
        case OPT_LINK:
            if (!strpbrk(optarg, ":,")) {
                ovs_fatal(0, "--link must be SWITCH:PORT or SWITCH,SWITCH");
            }
            sset_add(&settings.links, optarg);
            break;
        case OPT_FORCE:
            settings.force = true;
            break;
        case OPT_FORMAT:
            settings.format = option_choice("format", formats,
                                            ARRAY_SIZE(formats));
            has_format = true;
            break;
        case 'h':
            usage();
        default:
            controller_option(&settings.connection, c);
        }
    }
    free(short_options);
}

/* An option that selects paths must not be ignored, least of all by a command
 * that would then change more of them. */
static void
run(command_func *command, const char *file_name)
{
    bool selects = settings_select_paths(&settings);

    if (command == command_delete && selects == (file_name != NULL)) {
        ovs_fatal(0, "\"delete\" takes either a file, or any of --app, "
                  "--route, --switch and --link");
    } else if (selects && command != command_delete
               && command != command_show) {
        ovs_fatal(0, "--app, --route, --switch and --link are only for "
                  "\"show\" and \"delete\"");
    } else if (has_format && command != command_show) {
        ovs_fatal(0, "--format is only for \"show\"");
    }
    exit_status = command(&settings, file_name);
}

/* Runs 'command' on the arguments from 'first' on. */
static void
run_on_places(command_func *command, const struct ovs_cmdl_context *ctx,
              int first)
{
    settings.places = &ctx->argv[first];
    settings.n_places = ctx->argc - first;
    run(command, NULL);
}

static void
do_drain(struct ovs_cmdl_context *ctx)
{
    run_on_places(command_drain, ctx, 1);
}

static void
do_undrain(struct ovs_cmdl_context *ctx)
{
    run_on_places(command_undrain, ctx, 1);
}

static void
do_plan(struct ovs_cmdl_context *ctx)
{
    if (ctx->argc == 2) {
        run(command_plan, ctx->argv[1]);
    } else if (!strcmp(ctx->argv[1], "drain")) {
        run_on_places(command_plan_drain, ctx, 2);
    } else if (!strcmp(ctx->argv[1], "undrain")) {
        run_on_places(command_plan_undrain, ctx, 2);
    } else {
        ovs_fatal(0, "\"plan\" takes one file, or \"drain\" or \"undrain\" "
                  "and places");
    }
}

#define DEFINE_HANDLER(NAME)                                        \
    static void                                                     \
    do_##NAME(struct ovs_cmdl_context *ctx)                         \
    {                                                               \
        run(command_##NAME, ctx->argc > 1 ? ctx->argv[1] : NULL);   \
    }
DEFINE_HANDLER(apply)
DEFINE_HANDLER(delete)
DEFINE_HANDLER(show)
DEFINE_HANDLER(verify)
DEFINE_HANDLER(repair)

/* Each switch takes a file descriptor. */
static void
raise_file_limit(void)
{
    struct rlimit limit;

    if (!getrlimit(RLIMIT_NOFILE, &limit)) {
        limit.rlim_cur = limit.rlim_max;
        setrlimit(RLIMIT_NOFILE, &limit);
    }
}

int
main(int argc, char *argv[])
{
    static const struct ovs_cmdl_command commands[] = {
        { "apply", "FILE", 1, 1, do_apply, OVS_RW },
        { "plan", "FILE", 1, INT_MAX, do_plan, OVS_RO },
        { "drain", "PLACE...", 1, INT_MAX, do_drain, OVS_RW },
        { "undrain", "PLACE...", 1, INT_MAX, do_undrain, OVS_RW },
        { "delete", "[FILE]", 0, 1, do_delete, OVS_RW },
        { "show", "", 0, 0, do_show, OVS_RO },
        { "verify", "", 0, 0, do_verify, OVS_RO },
        { "repair", "", 0, 0, do_repair, OVS_RW },
        { NULL, NULL, 0, 0, NULL, OVS_RO },
    };
    char *default_db = xasprintf("%s/netupdate.db", ovs_dbdir());

    set_program_name(argv[0]);
    fatal_ignore_sigpipe();
    raise_file_limit();

    /* The library would repeat, for each switch, what we say better. */
    vlog_set_levels(NULL, VLF_CONSOLE, VLL_ERR);
    vlog_set_levels(NULL, VLF_SYSLOG, VLL_ERR);

    settings.db = default_db;
    parse_options(argc, argv);
    ovs_cmdl_run_command(&(struct ovs_cmdl_context) {
        .argc = argc - optind,
        .argv = argv + optind,
    }, commands);
    stdout_flush();
    free(default_db);
    return exit_status;
}
