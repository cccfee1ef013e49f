/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_PARD_RECORD_SINK_H
#define UTILITIES_PARD_RECORD_SINK_H 1

/* Takes lines to a file or a socket, and never makes its caller wait.
 *
 * Even a file can stall, so a thread does the writing.  Lines queue up for it
 * to a limit, and past that new ones are dropped.  After an error it tries
 * again each second.  The functions are for the main thread. */

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "openvswitch/compiler.h"

char *record_sink_init(const char *target, size_t max_bytes)
    OVS_WARN_UNUSED_RESULT;
bool record_sink_is_enabled(void);

void record_sink_start(void);
void record_sink_put(const char *line, size_t length);
void record_sink_drain(void);

struct record_sink_status {
    const char *target;
    int error;                  /* An errno value while it cannot write. */
    uint64_t n_written, n_queued, n_dropped;
};

struct record_sink_status record_sink_status(void);

#endif /* utilities/pard/record-sink.h */
