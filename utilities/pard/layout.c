/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/pard/layout.h"

#include "nx-match.h"
#include "openvswitch/ofp-actions.h"
#include "openvswitch/ofpbuf.h"
#include "util.h"
#include "utilities/pard/settings.h"

/* The low bits of the metadata remain for the user's later tables. */
#define METADATA_SHIFT (64 - RULE_ID_BITS)
#define METADATA_MASK htonll(RULE_ID_MASK << METADATA_SHIFT)

/* Our entries in later tables match only the packets that we sent there, so
 * they can go above anyone else's. */
#define MT_DEFAULT_PRIORITY (UINT16_MAX - 1)

ovs_be64
entry_cookie(enum entry_kind kind, uint64_t aggregate_id)
{
    return cookie_make(&settings.controller,
                       (uint64_t) kind << RULE_ID_BITS | aggregate_id);
}

enum entry_kind
entry_kind(ovs_be64 cookie)
{
    return cookie_value(cookie) >> RULE_ID_BITS;
}

uint64_t
entry_aggregate_id(ovs_be64 cookie)
{
    return cookie_value(cookie) & RULE_ID_MASK;
}

/* Returns NULL if the aggregate is no longer there. */
const struct pard_rule *
entry_aggregate(ovs_be64 cookie)
{
    return rule_table_find(policy_aggregates(), entry_aggregate_id(cookie));
}

bool
entry_is_flow(ovs_be64 cookie)
{
    enum entry_kind kind = entry_kind(cookie);

    return kind == ENTRY_FLOW || kind == ENTRY_STEERED_FLOW;
}

static uint8_t *
table_of(const struct layout *layout, const struct pard_rule *aggregate)
{
    return &layout->tables[aggregate - policy_aggregates()->rules];
}

/* Leaves each aggregate in the table where 'found' has it, and gives each of
 * the rest the table with the fewest. */
static void
assign_tables(struct layout *layout, int n_switch_tables,
              const struct flow_set *found)
{
    int first = settings.controller.table_id + 1;
    int end = MIN(first + settings.n_tables, n_switch_tables);
    size_t loads[UINT8_MAX] = { 0 };
    const struct flow_entry *entry;

    FLOW_SET_FOR_EACH (entry, found) {
        const struct ofputil_flow_mod *fm = &entry->fm;
        const struct pard_rule *aggregate = entry_aggregate(fm->new_cookie);

        if (aggregate && aggregate->is_reported
            && entry_kind(fm->new_cookie) == ENTRY_DEFAULT
            && fm->table_id >= first && fm->table_id < end) {
            *table_of(layout, aggregate) = fm->table_id;
            loads[fm->table_id]++;
        }
    }

    for (size_t i = 0; i < policy_aggregates()->n; i++) {
        if (layout->tables[i] < first
            && policy_aggregates()->rules[i].is_reported) {
            int best = first;

            for (int table_id = first; table_id < end; table_id++) {
                best = loads[table_id] < loads[best] ? table_id : best;
            }
            layout->tables[i] = best;
            loads[best]++;
        }
    }
}

/* The detailed entries of 'aggregate' have the next priority. */
static int
default_priority(const struct pard_rule *aggregate)
{
    return (settings.mode == MODE_MT ? MT_DEFAULT_PRIORITY
            : settings.mode == MODE_ST ? aggregate->level
            : 0);
}

/* Even after a selector, this repeats the aggregate's match, because actions
 * have prerequisites. */
static void
default_match(const struct pard_rule *aggregate, struct match *match)
{
    minimatch_expand(&aggregate->fm->match, match);
    if (settings.mode == MODE_MT) {
        match_set_metadata_masked(match,
                                  htonll(aggregate->id << METADATA_SHIFT),
                                  METADATA_MASK);
    }
}

/* Appends a report and the 'len' bytes of 'actions'.  The report goes first,
 * to show the packet as it came, but OpenFlow 1.3 puts a meter before all. */
static void
put_report(struct ofpbuf *out, const struct ofpact *actions, size_t len)
{
    size_t meter_len = (len && actions->type == OFPACT_METER
                        ? OFPACT_ALIGN(actions->len) : 0);

    ofpbuf_put(out, actions, meter_len);

    struct ofpact_output *output = ofpact_put_OUTPUT(out);
    output->port = OFPP_CONTROLLER;
    output->max_len = UINT16_MAX;

    if (len > meter_len) {
        ofpbuf_put(out, (const char *) actions + meter_len, len - meter_len);
    }
}

/* Empties 'actions'. */
static void
add_entry(struct layout *layout, ovs_be64 cookie, uint8_t table_id,
          int priority, const struct match *match, struct ofpbuf *actions)
{
    struct ofputil_flow_mod fm;

    flow_mod_init(&fm, table_id, priority, match, cookie);
    flow_mod_set_actions(&fm, actions->data, actions->size);
    fm.flags = OFPUTIL_FF_SEND_FLOW_REM;
    flow_set_add(&layout->entries, &fm);
    flow_mod_destroy(&fm);
    ofpbuf_clear(actions);
}

static void
add_unreported(struct layout *layout, const struct pard_rule *aggregate,
               struct ofpbuf *actions)
{
    const struct ofputil_flow_mod *fm = aggregate->fm;
    bool is_mt = settings.mode == MODE_MT;
    struct match match;

    minimatch_expand(&fm->match, &match);
    ofpbuf_put(actions, fm->ofpacts, fm->ofpacts_len);
    add_entry(layout, entry_cookie(is_mt ? ENTRY_SELECTOR : ENTRY_DEFAULT,
                                   aggregate->id),
              settings.controller.table_id,
              is_mt ? fm->priority : aggregate->level, &match, actions);
}

static void
add_aggregate(struct layout *layout, const struct pard_rule *aggregate,
              struct ofpbuf *actions)
{
    const struct ofputil_flow_mod *fm = aggregate->fm;
    uint8_t table_id = *table_of(layout, aggregate);
    struct match match;

    default_match(aggregate, &match);
    put_report(actions, fm->ofpacts, fm->ofpacts_len);
    add_entry(layout, entry_cookie(ENTRY_DEFAULT, aggregate->id), table_id,
              default_priority(aggregate), &match, actions);

    if (settings.mode == MODE_MT) {
        struct ofpact_metadata *write = ofpact_put_WRITE_METADATA(actions);

        write->metadata = match.flow.metadata;
        write->mask = METADATA_MASK;
        ofpact_put_GOTO_TABLE(actions)->table_id = table_id;

        minimatch_expand(&fm->match, &match);
        add_entry(layout, entry_cookie(ENTRY_SELECTOR, aggregate->id),
                  settings.controller.table_id, fm->priority, &match, actions);
    }
}

/* For a switch that has 'n_switch_tables' and now holds 'found'. */
void
layout_init(struct layout *layout, int n_switch_tables,
            const struct flow_set *found)
{
    const struct rule_table *aggregates = policy_aggregates();
    struct ofpbuf actions;

    flow_set_init(&layout->entries);
    layout->tables = xmalloc(aggregates->n);
    memset(layout->tables, settings.controller.table_id, aggregates->n);
    if (settings.mode == MODE_MT) {
        assign_tables(layout, n_switch_tables, found);
    }

    ofpbuf_init(&actions, 0);
    if (settings.mode == MODE_REACTIVE) {
        struct match all = MATCH_CATCHALL_INITIALIZER;

        put_report(&actions, NULL, 0);
        add_entry(layout, entry_cookie(ENTRY_MISS, 0),
                  settings.controller.table_id, 0, &all, &actions);
    } else {
        for (size_t i = 0; i < aggregates->n; i++) {
            const struct pard_rule *aggregate = &aggregates->rules[i];

            if (aggregate->is_reported) {
                add_aggregate(layout, aggregate, &actions);
            } else {
                add_unreported(layout, aggregate, &actions);
            }
        }
    }
    ofpbuf_uninit(&actions);
}

void
layout_destroy(struct layout *layout)
{
    flow_set_destroy(&layout->entries);
    free(layout->tables);
}

/* With no aggregates in the switch, a detailed entry stays within its own only
 * by matching on whatever any of them does.  Passing through OpenFlow drops
 * the fields that this packet does not have. */
static bool
reactive_match(const struct flow *flow, struct match *match)
{
    uint64_t stub[256 / 8];
    struct ofpbuf wire = OFPBUF_STUB_INITIALIZER(stub);

    match_init(match, flow, &policy_aggregates()->fields);
    flow_key_narrow(&settings.key, flow, match);
    oxm_put_match(&wire, match, OFP13_VERSION);

    enum ofperr error = oxm_pull_match(&wire, false, NULL, NULL, match);
    ofpbuf_uninit(&wire);
    return !error;
}

static bool
flow_match(const struct pard_rule *aggregate, const struct flow *flow,
           struct match *match)
{
    if (settings.mode == MODE_REACTIVE) {
        return reactive_match(flow, match);
    }

    /* An aggregate's own actions may report a packet that they changed. */
    default_match(aggregate, match);
    if (!flow_equal_except(flow, &match->flow, &match->wc)) {
        return false;
    }
    flow_key_narrow(&settings.key, flow, match);
    return true;
}

/* Initializes 'fm' as the detailed entry for 'flow', still without actions.
 * Returns false if 'aggregate' can have no such entry. */
bool
layout_make_flow(const struct layout *layout,
                 const struct pard_rule *aggregate, const struct flow *flow,
                 struct ofputil_flow_mod *fm)
{
    struct match match;

    if (!aggregate->is_reported || !flow_match(aggregate, flow, &match)) {
        return false;
    }
    flow_mod_init(fm, *table_of(layout, aggregate),
                  default_priority(aggregate) + 1, &match,
                  entry_cookie(ENTRY_FLOW, aggregate->id));
    fm->idle_timeout = settings.idle_timeout;
    fm->flags = OFPUTIL_FF_SEND_FLOW_REM;
    return true;
}

/* Initializes 'fm' as the detailed entry 'found', in the table and at the
 * priority where it now belongs.  Returns false if its aggregate is gone, or
 * if its packets would now get an entry with another match. */
bool
layout_adopt_flow(const struct layout *layout,
                  const struct ofputil_flow_mod *found,
                  struct ofputil_flow_mod *fm)
{
    const struct pard_rule *aggregate = entry_aggregate(found->new_cookie);
    struct flow flow;

    miniflow_expand(found->match.flow, &flow);
    if (!aggregate
        || (settings.mode == MODE_REACTIVE
            && aggregate != rule_table_lookup(policy_aggregates(), &flow))
        || !layout_make_flow(layout, aggregate, &flow, fm)) {
        return false;
    } else if (!minimatch_equal(&fm->match, &found->match)) {
        flow_mod_destroy(fm);
        return false;
    }

    fm->new_cookie = found->new_cookie;
    fm->idle_timeout = found->idle_timeout;
    flow_mod_set_actions(fm, found->ofpacts, found->ofpacts_len);
    return true;
}

/* Removes from a reported 'flow' what its selector wrote. */
void
layout_hide_metadata(struct flow *flow)
{
    if (settings.mode == MODE_MT) {
        flow->metadata &= ~METADATA_MASK;
    }
}
