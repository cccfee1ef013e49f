/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/controller/options.h"

#include <stdio.h>
#include <unistd.h>

#include "openvswitch/dynamic-string.h"
#include "openvswitch/ofp-protocol.h"
#include "openvswitch/vconn.h"
#include "util.h"
#include "utilities/common/program.h"

static void
set_mark(struct controller_options *options)
{
    int mark;

    /* All zeros is the default cookie, and all ones stands for none. */
    if (!str_to_int(optarg, 0, &mark) || mark < 1 || mark >= UINT16_MAX) {
        ovs_fatal(0, "--cookie must be from 0x1 to 0xfffe");
    }
    options->mark = mark;
}

static void
narrow_versions(struct controller_options *options)
{
    uint32_t versions = options->versions & get_allowed_ofp_versions();

    if (!versions) {
        struct ds names = DS_EMPTY_INITIALIZER;

        ofputil_format_version_bitmap_names(&names, options->versions);
        ovs_fatal(0, "-O must allow one of %s", ds_cstr(&names));
    }
    options->versions = versions;
}

/* Handles 'c', from getopt_long().  Exits if it is an error. */
void
controller_option(struct controller_options *options, int c)
{
    switch (c) {
    case OPT_UNIXCTL:
        options->unixctl = optarg;
        break;
    case OPT_TABLE:
        options->table_id = option_number("table", 0, OFPTT_MAX - 2);
        break;
    case OPT_COOKIE:
        set_mark(options);
        break;
    case OPT_RETRY:
        options->retry = true;
        break;
    case OPT_PEER_CA_CERT:
        stream_ssl_set_peer_ca_cert_file(optarg);
        break;

    DAEMON_OPTION_HANDLERS
    OFP_VERSION_OPTION_HANDLERS
    STREAM_SSL_OPTION_HANDLERS
    VLOG_OPTION_HANDLERS

    default:
        exit(EXIT_FAILURE);
    }

    if (c == 'O') {
        narrow_versions(options);
    } else if (c == 'p') {
        options->has_private_key = !access(optarg, R_OK);
    } else if (c == 'c') {
        options->has_certificate = !access(optarg, R_OK);
    } else if (c == 'C') {
        options->has_ca_cert = (!strcmp(optarg, "none")
                                || !access(optarg, R_OK));
    }
}

/* Returns NULL, or a message for the caller to free if 'target' needs a key
 * that 'options' lack.  The library would only fail each connection. */
char * OVS_WARN_UNUSED_RESULT
controller_options_check_ssl(const struct controller_options *options,
                             const char *target)
{
    bool is_ssl = !strncmp(target, "ssl:", 4) || !strncmp(target, "pssl:", 5);
    const char *missing = (!options->has_private_key ? "private-key"
                           : !options->has_certificate ? "certificate"
                           : !options->has_ca_cert ? "ca-cert"
                           : NULL);

    return (is_ssl && missing
            ? xasprintf("%s needs --%s with a readable file", target, missing)
            : NULL);
}

void
controller_options_usage(const struct controller_options *defaults,
                         bool is_daemon)
{
    printf("\nSwitch options:\n"
           "  --table=N               first table to use (default: %d)\n"
           "  --cookie=MARK           top 16 bits of our entries' cookies\n"
           "                          (default: %#"PRIx16")\n"
           "  -O, --protocols=LIST    OpenFlow versions to allow\n",
           defaults->table_id, defaults->mark);
    if (is_daemon) {
        printf("  --retry                 wait for a bridge that does not "
               "exist yet\n");
    }
    vconn_usage(true, is_daemon, false);
    if (is_daemon) {
        daemon_usage();
    }
    vlog_usage();
    printf("\nOther options:\n%s"
           "  -h, --help              display this help message\n"
           "  -V, --version           display version information\n",
           is_daemon ? "  --unixctl=SOCKET        override the default "
                       "control socket\n" : "");
}
