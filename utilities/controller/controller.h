/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_CONTROLLER_H
#define UTILITIES_CONTROLLER_H 1

/* The frame of a daemon that keeps entries in switches.
 *
 * It trusts no memory of what a switch holds.  Whenever one connects, it lists
 * the entries that have the daemon's mark, and the daemon builds its state for
 * that switch from them.  So a first start, a restart and a reconnection are
 * one case.  So is a later listing with a marked entry that the state does not
 * know, such as one that "ovs-ctl restart" has put back.
 *
 * A process has one controller, in its main thread. */

#include "utilities/controller/flow-set.h"
#include "utilities/controller/options.h"
#include "utilities/controller/switch-conn.h"

/* A daemon's own tags must be less than this. */
#define CONTROLLER_TAG (UINT64_C(1) << 63)

struct controller_class {
    /* Reads the daemon's files, before any switch is changed.  Returns NULL,
     * or a message for the caller to free.  If it fails without 'ports', it
     * may be called again with them. */
    char *(*load)(const struct ofputil_port_map *ports);

    /* Returns the state for a switch that holds 'found', and starts to make it
     * hold what it should.  May take entries out of 'found'. */
    void *(*reconcile)(struct switch_conn *, struct flow_set *found);
    void (*destroy)(void *state);

    /* Takes any event but SWITCH_UP and SWITCH_DOWN.  Packets and removals are
     * those of marked entries, but may date from before 'state'. */
    void (*handle)(void *state, const struct switch_event *);

    /* Returns true if 'state' accounts for 'listed' as it is, with its cookie
     * and its actions. */
    bool (*knows)(const void *state, const struct flow_entry *listed);

    /* The rest are optional. */

    /* For reconciling in stages: called when the switch has confirmed what
     * 'reconcile' or the last call sent.  Returns true if it sent more.
     * Packets and removals wait until it returns false. */
    bool (*proceed)(void *state);

    /* Ends a run of events and commands.  The place to send what they left. */
    void (*flush)(void *state);

    /* Takes the result of controller_after_dump(). */
    void (*refresh)(void *state, struct flow_set *found);

    /* For "exit --cleanup": removes anything other than flows. */
    void (*clean_up)(struct switch_conn *);
    bool refreshes_before_clean_up; /* For a last look at the counters? */

    /* For work that is not about one switch. */
    void (*run)(void);
    void (*wait)(void);
};

void controller_main(const struct controller_class *,
                     const struct controller_options *,
                     char *targets[], int n_targets);

bool controller_is_starting(void);
const struct ofputil_port_map *controller_ports(void);

struct controller_switch {
    struct ovs_list list_node;
    struct switch_conn *conn;
    void *state;                /* NULL unless it is up and reconciled. */

    /* Private. */
    struct ovs_list steps;
    struct flow_set found;
    struct flow_set departed;   /* Since 'found' was asked for. */
    bool is_busy;
};

const struct ovs_list *controller_switches(void);

#define CONTROLLER_FOR_EACH_SWITCH(SWITCH) \
    LIST_FOR_EACH (SWITCH, list_node,      \
                   controller_switches())

/* Each of these calls back, from the main loop, once every switch that is up
 * has done its part or has gone down. */
typedef void controller_cb(void *aux);

/* The switch confirms what has been sent to it. */
void controller_after_confirming(controller_cb *, void *aux);

/* The switch lists its entries for 'refresh'.  If it has one that its state
 * does not know, it is first reconciled. */
void controller_after_dump(controller_cb *, void *aux);

/* The switch's state is destroyed at once and built anew, as if it had just
 * connected, and it confirms the changes. */
void controller_after_reconciling(controller_cb *, void *aux);

#endif /* utilities/controller/controller.h */
