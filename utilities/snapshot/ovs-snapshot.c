/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>

#include <getopt.h>
#include <limits.h>

#include "command-line.h"
#include "openvswitch/dynamic-string.h"
#include "openvswitch/json.h"
#include "openvswitch/vlog.h"
#include "svec.h"
#include "util.h"
#include "utilities/common/program.h"
#include "utilities/snapshot/contents.h"

#define EXIT_DIFFERENT 2

/* Null for each command's default. */
static const bool *names_option;
static bool show_stats;
static int exit_status;

OVS_NO_RETURN static void
usage(void)
{
    printf("%s: reads flow snapshots, without a switch\n"
           "usage: %s [OPTION]... COMMAND FILE...\n"
           "\nCommands:\n"
           "  show FILE          say where FILE is from and what it holds\n"
           "  check FILE...      verify that each FILE is whole and valid\n"
           "  dump-flows FILE    print the flows, for ovs-ofctl add-flows\n"
           "  dump-groups FILE   print the groups, for ovs-ofctl add-groups\n"
           "  dump-meters FILE   print the meters, each for add-meter\n"
           "  dump-tlv-map FILE  print the mappings, each for add-tlv-map\n"
           "  diff OLD NEW       print what only one of two snapshots has\n"
           "\nOptions:\n"
           "  --names            give ports by name (default for diff)\n"
           "  --no-names         give ports by number (default for dumps)\n"
           "  --stats            dump-flows: add counters and ages\n"
           "  -h, --help         display this help message\n"
           "  -V, --version      display version information\n"
           "\nThe exit status of diff is %d if the snapshots differ.\n",
           program_name, program_name, EXIT_DIFFERENT);
    exit(EXIT_SUCCESS);
}

static void
parse_options(int argc, char *argv[])
{
    enum { OPT_NAMES = UCHAR_MAX + 1, OPT_NO_NAMES, OPT_STATS, OPT_NO_STATS };
    static const struct option long_options[] = {
        {"names", no_argument, NULL, OPT_NAMES},
        {"no-names", no_argument, NULL, OPT_NO_NAMES},
        {"stats", no_argument, NULL, OPT_STATS},
        {"no-stats", no_argument, NULL, OPT_NO_STATS},
        {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'V'},
        {NULL, 0, NULL, 0},
    };
    static const bool yes = true, no = false;
    int c;

    while ((c = getopt_long(argc, argv, "hV", long_options, NULL)) != -1) {
        switch (c) {
        case OPT_NAMES:
        case OPT_NO_NAMES:
            names_option = c == OPT_NAMES ? &yes : &no;
            break;
        case OPT_STATS:
        case OPT_NO_STATS:
            show_stats = c == OPT_STATS;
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
read_or_exit(struct contents *c, const char *file_name)
{
    char *error = contents_read(c, file_name);

    if (error) {
        ovs_fatal(0, "%s", error);
    }
}

static void
print_line(const char *line, void *aux OVS_UNUSED)
{
    puts(line);
    stdout_check();
}

static void
do_show(struct ovs_cmdl_context *ctx)
{
    static const char *const controllers[] = {
        [SNAPSHOT_CONTROLLERS_UNKNOWN] = "unknown",
        [SNAPSHOT_WITHOUT_CONTROLLERS] = "no",
        [SNAPSHOT_WITH_CONTROLLERS] = "yes",
    };
    struct ds s = DS_EMPTY_INITIALIZER;
    struct contents c;

    read_or_exit(&c, ctx->argv[1]);

    const struct decoded_origin *origin = &c.records.origin;
    ds_put_format(&s, "version: %u\nbridge: ", c.file.version);
    json_string_escape(origin->bridge ? origin->bridge : "", &s);
    ds_put_strftime_msec(&s, "\nsaved: %Y-%m-%dT%H:%M:%SZ\n", origin->saved,
                         true);
    ds_put_format(&s, "fail-mode: %s\ncontrollers: %s\n",
                  origin->secure ? "secure" : "standalone",
                  controllers[origin->controllers]);
    ds_put_format(&s, "flows: %"PRIuSIZE"\ngroups: %"PRIuSIZE"\n"
                  "meters: %"PRIuSIZE"\ntlv-mappings: %u\nports: %"PRIuSIZE,
                  c.n_flows, c.records.n_groups, c.records.n_meters,
                  count_1bits(c.records.tlvs.present), c.records.ports.n);
    puts(ds_cstr(&s));
    contents_list(&c, SNAPSHOT_PORTS, (struct line_style) { .names = false },
                  print_line, NULL);
    contents_destroy(&c);
    ds_destroy(&s);
}

static void
do_check(struct ovs_cmdl_context *ctx)
{
    for (int i = 1; i < ctx->argc; i++) {
        struct contents c;
        char *error = contents_read(&c, ctx->argv[i]);

        if (error) {
            ovs_error(0, "%s", error);
            exit_status = EXIT_FAILURE;
        }
        free(error);
        contents_destroy(&c);
    }
}

static void
dump(const struct ovs_cmdl_context *ctx, enum snapshot_block_type type)
{
    struct line_style style = { names_option && *names_option, show_stats };
    struct contents c;

    read_or_exit(&c, ctx->argv[1]);
    contents_list(&c, type, style, print_line, NULL);
    contents_destroy(&c);
}

static void
do_dump_flows(struct ovs_cmdl_context *ctx)
{
    dump(ctx, SNAPSHOT_FLOWS);
}

static void
do_dump_groups(struct ovs_cmdl_context *ctx)
{
    dump(ctx, SNAPSHOT_GROUPS);
}

static void
do_dump_meters(struct ovs_cmdl_context *ctx)
{
    dump(ctx, SNAPSHOT_METERS);
}

static void
do_dump_tlv_map(struct ovs_cmdl_context *ctx)
{
    dump(ctx, SNAPSHOT_TLVS);
}

static void
add_line(const char *line, void *lines)
{
    svec_add(lines, line);
}

/* Prints the lines that only one of two sorted lists has. */
static void
print_differences(const struct svec *old, const struct svec *new)
{
    for (size_t i = 0, j = 0; i < old->n || j < new->n;) {
        int order = (i == old->n ? 1 : j == new->n ? -1
                     : strcmp(old->names[i], new->names[j]));

        if (order) {
            printf("%c%s\n", order < 0 ? '-' : '+',
                   order < 0 ? old->names[i] : new->names[j]);
            stdout_check();
            exit_status = EXIT_DIFFERENT;
        }
        i += order <= 0;
        j += order >= 0;
    }
}

static void
do_diff(struct ovs_cmdl_context *ctx)
{
    struct contents sides[2];

    read_or_exit(&sides[0], ctx->argv[1]);
    read_or_exit(&sides[1], ctx->argv[2]);

    /* Version 1 has no names. */
    bool have_ports = sides[0].file.version > 1 && sides[1].file.version > 1;
    struct line_style style = {
        .names = names_option ? *names_option : have_ports,
    };

    for (int type = SNAPSHOT_TLVS; type <= SNAPSHOT_FLOWS; type++) {
        struct svec lines[2];

        for (size_t i = 0; i < 2; i++) {
            svec_init(&lines[i]);
            contents_list(&sides[i], type, style, add_line, &lines[i]);
            svec_sort(&lines[i]);
        }
        print_differences(&lines[0], &lines[1]);
        svec_destroy(&lines[0]);
        svec_destroy(&lines[1]);
    }
    contents_destroy(&sides[0]);
    contents_destroy(&sides[1]);
}

int
main(int argc, char *argv[])
{
    static const struct ovs_cmdl_command commands[] = {
        { "show", "FILE", 1, 1, do_show, OVS_RO },
        { "check", "FILE...", 1, INT_MAX, do_check, OVS_RO },
        { "dump-flows", "FILE", 1, 1, do_dump_flows, OVS_RO },
        { "dump-groups", "FILE", 1, 1, do_dump_groups, OVS_RO },
        { "dump-meters", "FILE", 1, 1, do_dump_meters, OVS_RO },
        { "dump-tlv-map", "FILE", 1, 1, do_dump_tlv_map, OVS_RO },
        { "diff", "OLD NEW", 2, 2, do_diff, OVS_RO },
        { NULL, NULL, 0, 0, NULL, OVS_RO },
    };

    set_program_name(argv[0]);
    parse_options(argc, argv);

    /* The library warns of flows that a bridge can well hold. */
    vlog_set_levels(NULL, VLF_ANY_DESTINATION, VLL_ERR);
    ovs_cmdl_run_command(&(struct ovs_cmdl_context) {
        .argc = argc - optind,
        .argv = argv + optind,
    }, commands);
    stdout_flush();
    return exit_status;
}
