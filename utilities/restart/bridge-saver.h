/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_RESTART_BRIDGE_SAVER_H
#define UTILITIES_RESTART_BRIDGE_SAVER_H 1

/* What the parts of "ovs-ofctl save-bridge" share.
 *
 * That command reads all that a bridge holds over OpenFlow, so the switch may
 * be stock, and writes text that a stock ovs-ofctl can load.  restart.sh runs
 * it, and later carries out the files that it leaves:
 *
 *   - "steps" puts the tables back, and "settings" what a snapshot lacks.
 *     Each line is an OpenFlow version, a command and its arguments.
 *
 *   - "unsaved" has a line about each thing that could not be saved.
 *
 * In these and the files that they name, the number of each of the bridge's
 * ports is in double quotes, so that the script can change it. */

#include <stdio.h>

#include "openvswitch/ofp-port.h"
#include "utilities/restart/raw-client.h"

struct ds;

struct bridge_saver {
    const char *dir;
    struct raw_client clients[OFP15_VERSION + 1];   /* Opened on demand. */
    struct raw_client *newest;
    struct ofputil_port_map ports;
    FILE *steps, *settings, *unsaved;
};

struct raw_client *bridge_saver_connect(struct bridge_saver *,
                                        uint32_t versions);
FILE *bridge_saver_create_file(const struct bridge_saver *, const char *name);
void bridge_saver_close_file(FILE *);
void bridge_saver_put_line(FILE *, struct ds *);
void bridge_saver_put_step(FILE *, const struct raw_client *,
                           const char *format, ...) OVS_PRINTF_FORMAT(3, 4);

#endif /* utilities/restart/bridge-saver.h */
