/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_FLOW_FINDINGS_H
#define UTILITIES_FLOW_FINDINGS_H 1

/* What is wrong with the lines of a file of flows. */

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "openvswitch/compiler.h"

/* Users and their scripts know a kind by its name, which must not change. */
#define FLOW_FINDING_KINDS                                                  \
    /* The line does not parse. */                                          \
    FLOW_FINDING_KIND(FINDING_SYNTAX, "syntax")                             \
                                                                            \
    /* The flow does not fit in with the others. */                         \
    FLOW_FINDING_KIND(FINDING_REPLACED, "replaced")                         \
    FLOW_FINDING_KIND(FINDING_HIDDEN, "hidden")                             \
    FLOW_FINDING_KIND(FINDING_OVERLAP, "overlap")                           \
    FLOW_FINDING_KIND(FINDING_CONJUNCTION, "conjunction")                   \
                                                                            \
    /* The line parses, but does not mean what it says. */                  \
    FLOW_FINDING_KIND(FINDING_PREREQUISITE, "prerequisite")                 \
    FLOW_FINDING_KIND(FINDING_TRUNCATED, "truncated")                       \
    FLOW_FINDING_KIND(FINDING_OCTAL, "octal")                               \
    FLOW_FINDING_KIND(FINDING_EMPTY, "empty")                               \
    FLOW_FINDING_KIND(FINDING_MASK, "mask")                                 \
    FLOW_FINDING_KIND(FINDING_IGNORED, "ignored")

enum flow_finding_kind {
#define FLOW_FINDING_KIND(ENUM, NAME) ENUM,
    FLOW_FINDING_KINDS
#undef FLOW_FINDING_KIND
    N_FINDING_KINDS
};

const char *flow_finding_kind_name(enum flow_finding_kind);

struct flow_finding {
    enum flow_finding_kind kind;
    int line;
    int other_line;             /* That the message names, or 0. */
    char *message;              /* Without the file, the line or the kind. */
    bool on_request;            /* Not a warning by default. */
    char *packet;               /* That shows it, or NULL.  Owned. */
    size_t serial;              /* Private. */
};

/* All zeros is an empty list that takes every kind. */
struct flow_findings {
    struct flow_finding *items;
    size_t n, allocated;
    uint32_t disabled;          /* A bit for each kind that is turned off. */
};

void flow_findings_destroy(struct flow_findings *);

char *flow_findings_disable(struct flow_findings *, const char *names)
    OVS_WARN_UNUSED_RESULT;
bool flow_findings_wants(const struct flow_findings *, enum flow_finding_kind);

struct flow_finding *flow_findings_add(struct flow_findings *,
                                       enum flow_finding_kind, int line,
                                       const char *format, ...)
    OVS_PRINTF_FORMAT(4, 5);
void flow_findings_move(struct flow_findings *dst, struct flow_findings *src);
void flow_findings_sort(struct flow_findings *);

#endif /* utilities/common/flow-findings.h */
