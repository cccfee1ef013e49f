/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_RESTART_RAW_CLIENT_H
#define UTILITIES_RESTART_RAW_CLIENT_H 1

/* Asks a local bridge questions, and copes with replies over 64 kB.
 *
 * A stock switch lists a very large group in a message whose length field has
 * wrapped around.  All the bytes are there, but a vconn would lose its place.
 *
 * These functions exit if the connection fails. */

#include "openflow/openflow.h"
#include "openvswitch/list.h"
#include "openvswitch/ofpbuf.h"

/* This many requests fit in a socket's buffer. */
#define RAW_CLIENT_MAX_QUEUED 500

struct raw_client {
    const char *bridge;
    struct stream *stream;
    enum ofp_version version;
    uint32_t allowed_versions;  /* The bridge's, as a bitmap. */
    struct ofpbuf requests;
};

void raw_client_open(struct raw_client *, const char *bridge,
                     uint32_t versions);
void raw_client_close(struct raw_client *);

void raw_client_queue(struct raw_client *, struct ofpbuf *request);
void raw_client_collect(struct raw_client *, struct ovs_list *replies);
void raw_client_ask(struct raw_client *, struct ofpbuf *request,
                    struct ovs_list *replies);

#endif /* utilities/restart/raw-client.h */
