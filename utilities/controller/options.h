/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_CONTROLLER_OPTIONS_H
#define UTILITIES_CONTROLLER_OPTIONS_H 1

/* The command-line options that our OpenFlow programs have in common.
 *
 * A program puts one of the two lists among its own long options, and passes
 * whatever it does not know from getopt_long() to controller_option(). */

#include <getopt.h>

#include "byte-order.h"
#include "daemon.h"
#include "ofp-version-opt.h"
#include "openvswitch/vlog.h"
#include "stream-ssl.h"

enum {
    OPT_UNIXCTL = 0x1000,       /* Clear of a program's own. */
    OPT_TABLE,
    OPT_COOKIE,
    OPT_RETRY,
    OPT_PEER_CA_CERT,
    DAEMON_OPTION_ENUMS,
    OFP_VERSION_OPTION_ENUMS,
    SSL_OPTION_ENUMS,
    VLOG_OPTION_ENUMS,
};

/* For any program that connects to switches. */
#define CONNECTION_LONG_OPTIONS                                     \
    {"table", required_argument, NULL, OPT_TABLE},                  \
    {"cookie", required_argument, NULL, OPT_COOKIE},                \
    {"peer-ca-cert", required_argument, NULL, OPT_PEER_CA_CERT},    \
    OFP_VERSION_LONG_OPTIONS,                                       \
    STREAM_SSL_LONG_OPTIONS,                                        \
    VLOG_LONG_OPTIONS

/* For a daemon. */
#define CONTROLLER_LONG_OPTIONS                                     \
    {"unixctl", required_argument, NULL, OPT_UNIXCTL},              \
    {"retry", no_argument, NULL, OPT_RETRY},                        \
    DAEMON_LONG_OPTIONS,                                            \
    CONNECTION_LONG_OPTIONS

/* A program's entries have its mark in these bits of their cookies.  The rest
 * are for it to use. */
#define COOKIE_MARK_SHIFT 48
#define COOKIE_VALUE_MASK ((UINT64_C(1) << COOKIE_MARK_SHIFT) - 1)
#define COOKIE_MARK_MASK htonll(~COOKIE_VALUE_MASK)

struct controller_options {
    uint32_t versions;          /* -O narrows these down. */
    uint16_t mark;
    int table_id;               /* The first that the program uses. */
    bool retry;
    const char *unixctl;

    /* Did these options name files that could be read? */
    bool has_private_key, has_certificate, has_ca_cert;
};

void controller_option(struct controller_options *, int c);
char *controller_options_check_ssl(const struct controller_options *,
                                   const char *target) OVS_WARN_UNUSED_RESULT;
void controller_options_usage(const struct controller_options *defaults,
                              bool is_daemon);

static inline ovs_be64
cookie_make(const struct controller_options *options, uint64_t value)
{
    return htonll((uint64_t) options->mark << COOKIE_MARK_SHIFT
                  | (value & COOKIE_VALUE_MASK));
}

static inline uint64_t
cookie_value(ovs_be64 cookie)
{
    return ntohll(cookie) & COOKIE_VALUE_MASK;
}

#endif /* utilities/controller/options.h */
