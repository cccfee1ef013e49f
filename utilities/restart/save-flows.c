/* SPDX-License-Identifier: Apache-2.0 */

/* Saves a bridge's flows as text, each in a version that can load it again.
 *
 * That is the newest, with one exception.  Only OpenFlow 1.0 takes an action
 * without its prerequisite in the match, such as a plain "strip_vlan". */

#include <config.h>
#include "utilities/restart/save-flows.h"

#include "openvswitch/dynamic-string.h"
#include "openvswitch/ofp-flow.h"
#include "openvswitch/shash.h"
#include "util.h"
#include "utilities/restart/bridge-saver.h"
#include "utilities/restart/portable-text.h"

#define MAX_TRIES 3

/* A flow that the newest version cannot load. */
struct leftover {
    enum ofputil_flow_mod_flags flags;  /* OpenFlow 1.0 does not list them. */
    char text[];
};

struct flow_saver {
    struct bridge_saver *bs;
    struct shash leftovers;     /* From flow_key() to a "struct leftover". */

    /* The dump in progress. */
    enum ofputil_protocol protocol;
    FILE *file;
    struct ds line;
};

typedef void flow_func(struct flow_saver *, struct ofputil_flow_stats *);

static struct ofpbuf *
encode_request(enum ofputil_protocol protocol, bool aggregate)
{
    struct ofputil_flow_stats_request request = {
        .aggregate = aggregate,
        .match = MATCH_CATCHALL_INITIALIZER,
        .out_port = OFPP_ANY,
        .out_group = OFPG_ANY,
        .table_id = OFPTT_ALL,
    };

    return ofputil_encode_flow_stats_request(&request, protocol);
}

static enum ofputil_protocol
get_protocol(const struct raw_client *c)
{
    return (c->version == OFP10_VERSION ? OFPUTIL_P_OF10_NXM_TID
            : ofputil_protocol_from_ofp_version(c->version));
}

/* Calls 'func' on each flow in 'replies', and returns how many there are. */
static size_t
for_each_flow(struct flow_saver *fs, const struct ovs_list *replies,
              flow_func *func)
{
    struct ofpbuf ofpacts, *reply;
    size_t n = 0;

    ofpbuf_init(&ofpacts, 1024);
    LIST_FOR_EACH (reply, list_node, replies) {
        struct ofpbuf b = ofpbuf_const_initializer(reply->data, reply->size);
        struct ofputil_flow_stats flow;
        int error;

        while (!(error = ofputil_decode_flow_stats_reply(&flow, &b, false,
                                                         &ofpacts))) {
            if (func) {
                func(fs, &flow);
            }
            n++;
        }
        if (error != EOF && func) {
            fprintf(fs->bs->unsaved, "some flows cannot be decoded (%s)\n",
                    ofperr_to_string(error));
        }
    }
    ofpbuf_uninit(&ofpacts);
    return n;
}

static char *
flow_key(const struct ofputil_flow_stats *flow)
{
    struct ds s = DS_EMPTY_INITIALIZER;

    ds_put_format(&s, "%d ", flow->table_id);
    match_format(&flow->match, NULL, &s, flow->priority);
    return ds_steal_cstr(&s);
}

/* Formats 'flow' into 'fs->line', and writes it if it would load. */
static bool
try_flow(struct flow_saver *fs, struct ofputil_flow_stats *flow)
{
    enum ofputil_protocol usable;
    struct ofputil_flow_mod fm;

    /* That is about a Flow-Mod, and the flow's version need not have it. */
    flow->flags &= ~OFPUTIL_FF_RESET_COUNTS;
    ds_clear(&fs->line);
    ofputil_flow_stats_format(&fs->line, flow, &fs->bs->ports, NULL, false);
    text_make_portable(&fs->line);

    char *plain = xmalloc(fs->line.length + 1), *end = plain;
    for (const char *p = ds_cstr(&fs->line); *p; p++) {
        *end = *p;
        end += *p != '"';
    }
    *end = '\0';

    char *error = parse_ofp_str(&fm, OFPFC_ADD, plain, NULL, NULL, &usable);
    bool loads = !error && usable & fs->protocol;

    if (!error) {
        free(fm.ofpacts);
        minimatch_destroy(&fm.match);
    }
    if (loads) {
        bridge_saver_put_line(fs->file, &fs->line);
    }
    free(error);
    free(plain);
    return loads;
}

static void
save_flow(struct flow_saver *fs, struct ofputil_flow_stats *flow)
{
    if (!try_flow(fs, flow)) {
        struct leftover *left = xmalloc(sizeof *left + fs->line.length + 1);

        left->flags = flow->flags;
        memcpy(left->text, ds_cstr(&fs->line), fs->line.length + 1);
        shash_add_nocopy(&fs->leftovers, flow_key(flow), left);
    }
}

/* Flows that came later may well overlap one that checked for overlaps. */
static void
save_if_it_checks(struct flow_saver *fs, struct ofputil_flow_stats *flow)
{
    if (flow->flags & OFPUTIL_FF_CHECK_OVERLAP) {
        save_flow(fs, flow);
    }
}

static void
save_unless_it_checks(struct flow_saver *fs, struct ofputil_flow_stats *flow)
{
    if (!(flow->flags & OFPUTIL_FF_CHECK_OVERLAP)) {
        save_flow(fs, flow);
    }
}

static void
save_if_left_over(struct flow_saver *fs, struct ofputil_flow_stats *flow)
{
    char *key = flow_key(flow);
    struct leftover *left = shash_find_data(&fs->leftovers, key);

    if (left) {
        flow->flags = left->flags & OFPUTIL_FF_SEND_FLOW_REM;
        if (try_flow(fs, flow)) {
            free(shash_find_and_delete(&fs->leftovers, key));
        }
    }
    free(key);
}

static size_t
count_flows(struct raw_client *c)
{
    struct ofputil_aggregate_stats stats;
    struct ovs_list replies;

    raw_client_ask(c, encode_request(get_protocol(c), true), &replies);
    if (ovs_list_is_empty(&replies)
        || ofputil_decode_aggregate_stats_reply(
            &stats, ofpbuf_from_list(replies.next)->data)) {
        ovs_fatal(0, "%s: received a malformed count of flows", c->bridge);
    }
    ofpbuf_list_delete(&replies);
    return stats.flow_count;
}

/* A switch silently leaves out a flow that is too large for a reply.  Since
 * flows also come and go, it takes the same shortfall each time to tell. */
static void
report_unlisted(struct flow_saver *fs, struct raw_client *c, size_t n_listed)
{
    size_t n_flows = count_flows(c);
    size_t n_unlisted = n_flows - MIN(n_listed, n_flows);

    for (int i = 1; i < MAX_TRIES && n_unlisted; i++) {
        struct ovs_list replies;

        raw_client_ask(c, encode_request(get_protocol(c), false), &replies);
        if (for_each_flow(fs, &replies, NULL) + n_unlisted != count_flows(c)) {
            n_unlisted = 0;
        }
        ofpbuf_list_delete(&replies);
    }
    if (n_unlisted) {
        fprintf(fs->bs->unsaved, "%"PRIuSIZE" flows are too large for the "
                "switch to list\n", n_unlisted);
    }
}

static void
start_file(struct flow_saver *fs, struct raw_client *c, const char *name,
           struct ovs_list *replies)
{
    fs->protocol = get_protocol(c);
    fs->file = bridge_saver_create_file(fs->bs, name);
    bridge_saver_put_step(fs->bs->steps, c, "add-flows %s", name);
    raw_client_ask(c, encode_request(fs->protocol, false), replies);
}

/* Writes the file "flows", perhaps "flows-1.0", and the steps that put those
 * in place of whatever flows a bridge has. */
void
save_flows(struct bridge_saver *bs)
{
    struct flow_saver fs = { .bs = bs, .line = DS_EMPTY_INITIALIZER };
    struct ovs_list replies;

    /* OpenFlow 1.1 lacks most fields. */
    struct raw_client *c = bridge_saver_connect(bs, ~(1u << OFP11_VERSION));
    c = c ? c : bs->newest;

    shash_init(&fs.leftovers);
    start_file(&fs, c, "flows", &replies);
    fputs(c->version == OFP11_VERSION ? "" : "delete\n", fs.file);
    for_each_flow(&fs, &replies, save_if_it_checks);

    size_t n_listed = for_each_flow(&fs, &replies, save_unless_it_checks);
    bridge_saver_close_file(fs.file);
    ofpbuf_list_delete(&replies);
    report_unlisted(&fs, c, n_listed);

    if (!shash_is_empty(&fs.leftovers) && c->version != OFP10_VERSION
        && (c = bridge_saver_connect(bs, 1u << OFP10_VERSION))) {
        start_file(&fs, c, "flows-1.0", &replies);
        for_each_flow(&fs, &replies, save_if_left_over);
        bridge_saver_close_file(fs.file);
        ofpbuf_list_delete(&replies);
    }

    const struct shash_node *node;
    SHASH_FOR_EACH (node, &fs.leftovers) {
        const struct leftover *left = node->data;

        fprintf(bs->unsaved, "no Flow-Mod can add %s\n", left->text);
    }
    shash_destroy_free_data(&fs.leftovers);
    ds_destroy(&fs.line);
}
