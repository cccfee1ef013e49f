/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_OFCTL_SENDING_H
#define UTILITIES_OFCTL_SENDING_H 1

/* The steps before and after a stream that the commands share: warning about
 * their input, connecting, and reporting what the switch said. */

#include "openvswitch/ofp-protocol.h"
#include "utilities/ofctl/flow-stream.h"

struct flow_file;
struct flow_findings;
struct flow_source;

void exit_on_error(const char *error);
void sending_warn(struct flow_findings *, const char *file_name);
void sending_warn_of_losses(const struct flow_file *, enum ofputil_protocol,
                            const char *file_name);

enum ofputil_protocol sending_open(const char *name, struct vconn **,
                                   enum ofputil_protocol usable);
enum stop_on_error_scope sending_scope_for_flows(void);
void sending_finish(struct flow_stream *, const char *vconn_name);
void sending_finish_dry_run(struct flow_stream *, struct vconn *,
                            enum ofputil_protocol, const struct flow_file *,
                            const struct flow_source *);

#endif /* utilities/ofctl/sending.h */
