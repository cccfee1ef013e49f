/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_RULE_FILE_H
#define UTILITIES_RULE_FILE_H 1

/* Reads rules: flows that a daemon puts in tables of its choice, when it sees
 * fit, and whose actions it may also have to send in a packet-out.
 *
 * A rule's table is 0, it has no cookie, flags or timeouts, and its match is
 * as a switch would list it. */

#include "openvswitch/compiler.h"
#include "openvswitch/ofp-port.h"
#include "utilities/controller/flow-set.h"

/* Leaves room in a packet-out for a jumbo frame. */
#define RULE_MAX_BYTES 32768

#define RULE_FILE_MAX_RULES 10000000

struct rule_syntax {
    /* If nonnull, takes the daemon's own keyword out of a line of a file.  Its
     * result becomes the rule's 'is_marked'. */
    bool (*take_mark)(char *line);

    const struct ofputil_port_map *ports; /* May be NULL. */
    int last_table;             /* Actions may go on only to later tables. */

    /* A rule may name this table, as well as 0. */
    int own_table;

    /* Are the tables between 'own_table' and 'last_table' free for actions
     * other than goto_table, which can only go forward? */
    bool may_resubmit_between;

    bool may_conjoin;           /* Are "conjunction" actions allowed? */

    /* The options that set those two tables, for messages, or NULL. */
    const char *own_option, *last_option;
};

/* These return NULL, or a message for the caller to free. */
char *rule_file_read(struct flow_set *, const char *file_name,
                     const struct rule_syntax *) OVS_WARN_UNUSED_RESULT;
char *rule_parse(struct ofputil_flow_mod *, const char *text, int command,
                 const struct rule_syntax *) OVS_WARN_UNUSED_RESULT;

#endif /* utilities/controller/rule-file.h */
