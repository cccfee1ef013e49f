/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_ADMISSION_H
#define OFPROTO_BATCH_ADMISSION_H 1

/* Which OpenFlow messages may be handled while a transaction is open. */

#include <stdbool.h>

#include "openvswitch/ofp-msgs.h"

struct ofproto;

bool message_needs_tables(struct ofproto *, enum ofptype,
                          const struct ofp_header *);

#endif /* ofproto-batch/intake/admission.h */
