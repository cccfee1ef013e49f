/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/check/replay.h"

#include "fatal-signal.h"
#include "ofproto-batch/lib/match/overlap-index.h"
#include "openvswitch/ofp-actions.h"
#include "tun-metadata.h"
#include "util.h"
#include "utilities/common/flow-file.h"
#include "utilities/common/flow-findings.h"
#include "utilities/common/same-actions.h"
#include "utilities/ofctl/match-key.h"

/* A region starts with these words, so that one search can select by them. */
enum { TABLE_WORD, COOKIE_HIGH_WORD, COOKIE_LOW_WORD, N_OWN_WORDS };

struct replay {
    const struct flow_file *file;
    enum ofp_version version;
    struct flow_findings *findings;

    /* One for each flow of the file.  'line' is 0 if it cannot be sent. */
    struct loaded_flow *flows;
    struct hmap by_match;       /* Those that are loaded. */
    uint32_t *selected;         /* Room for all of their places. */

    /* Only if the file has a modification or deletion that is not strict. */
    struct overlap_index *index;
    struct ternary_space space;
    struct ternary *regions;
};

static bool
is_deletion(const struct ofputil_flow_mod *fm)
{
    return fm->command == OFPFC_DELETE || fm->command == OFPFC_DELETE_STRICT;
}

static bool
is_loose(const struct ofputil_flow_mod *fm)
{
    return fm->command == OFPFC_DELETE || fm->command == OFPFC_MODIFY;
}

/* Fills in and returns the region for flow 'i'. */
static const struct ternary *
make_region(struct replay *r, size_t i, ovs_be64 cookie_, ovs_be64 mask_)
{
    ovs_assert(r->regions);

    struct ternary *region = &r->regions[i * (N_OWN_WORDS + r->space.n_words)];
    uint64_t cookie = ntohll(cookie_ & mask_), mask = ntohll(mask_);
    uint32_t table_mask = r->flows[i].table == OFPTT_ALL ? 0 : UINT8_MAX;

    region[TABLE_WORD].value = r->flows[i].table & table_mask;
    region[TABLE_WORD].mask = table_mask;
    region[COOKIE_HIGH_WORD] = (struct ternary) { cookie >> 32, mask >> 32 };
    region[COOKIE_LOW_WORD] = (struct ternary) { cookie, mask };
    region_from_minimatch(&r->space, &r->flows[i].match, &region[N_OWN_WORDS]);
    return region;
}

static uint32_t
hash_flow(const struct loaded_flow *flow, uint8_t table)
{
    return minimatch_hash(&flow->match, flow->priority << 8 | table);
}

/* Returns the flow in 'table' with the priority and match of 'like'. */
static struct loaded_flow *
find_flow(const struct replay *r, const struct loaded_flow *like,
          uint8_t table)
{
    struct loaded_flow *flow;

    HMAP_FOR_EACH_WITH_HASH (flow, node, hash_flow(like, table),
                             &r->by_match) {
        if (flow->table == table && flow->priority == like->priority
            && minimatch_equal(&flow->match, &like->match)) {
            return flow;
        }
    }
    return NULL;
}

static void
load(struct replay *r, struct loaded_flow *flow, ovs_be64 cookie)
{
    flow->is_loaded = true;
    flow->cookie = cookie;
    hmap_insert(&r->by_match, &flow->node, hash_flow(flow, flow->table));
    if (r->index) {
        make_region(r, flow - r->flows, cookie, OVS_BE64_MAX);
        overlap_index_insert(r->index, flow - r->flows);
    }
}

static void
unload(struct replay *r, struct loaded_flow *flow)
{
    flow->is_loaded = false;
    hmap_remove(&r->by_match, &flow->node);
    if (r->index) {
        overlap_index_remove(r->index, flow - r->flows);
    }
}

static void
add(struct replay *r, struct loaded_flow *flow)
{
    flow->table = flow->table == OFPTT_ALL ? 0 : flow->table;

    struct loaded_flow *old = find_flow(r, flow, flow->table);
    if (old) {
        struct flow_finding *finding = flow_findings_add(
            r->findings, FINDING_REPLACED, old->line,
            "line %d replaces this flow, with %s actions", flow->line,
            (same_actions(old->actions, flow->actions, 0) ? "the same"
             : "different"));

        if (finding) {
            finding->other_line = flow->line;
        }
        unload(r, old);
    }
    load(r, flow, flow->actions->new_cookie);
}

/* Stores in 'r->selected' the flows that modification or deletion 'i' picks by
 * table, cookie and match, and returns their number. */
static size_t
select_flows(struct replay *r, size_t i)
{
    const struct ofputil_flow_mod *fm = &r->file->fms[i];
    const struct loaded_flow *request = &r->flows[i];
    size_t n = 0;

    if (is_loose(fm)) {
        struct overlap_query query = {
            .target = make_region(r, i, fm->cookie, fm->cookie_mask),
            .relation = OVERLAP_WITHIN,
            .end = i,
        };

        return overlap_index_list(r->index, &query, r->selected, r->file->n);
    }

    bool all = request->table == OFPTT_ALL;
    for (int table = all ? 0 : request->table;
         table <= (all ? OFPTT_MAX : request->table); table++) {
        const struct loaded_flow *flow = find_flow(r, request, table);

        if (flow && !((flow->cookie ^ fm->cookie) & fm->cookie_mask)) {
            r->selected[n++] = flow - r->flows;
        }
    }
    return n;
}

static void
delete(struct replay *r, size_t i)
{
    const struct ofputil_flow_mod *fm = &r->file->fms[i];

    /* The newest are the quickest to take out of the index. */
    for (size_t j = select_flows(r, i); j--;) {
        struct loaded_flow *flow = &r->flows[r->selected[j]];
        const struct ofputil_flow_mod *a = flow->actions;

        if ((fm->out_port == OFPP_ANY
             || ofpacts_output_to_port(a->ofpacts, a->ofpacts_len,
                                       fm->out_port))
            && (fm->out_group == OFPG_ANY
                || ofpacts_output_to_group(a->ofpacts, a->ofpacts_len,
                                           fm->out_group))) {
            unload(r, flow);
        }
    }
}

/* What this does depends on the version, as ovs-ofctl(8) says. */
static void
modify(struct replay *r, size_t i)
{
    const struct ofputil_flow_mod *fm = &r->file->fms[i];
    bool has_cookie = fm->new_cookie != OVS_BE64_MAX;

    if (r->version >= OFP11_VERSION && r->flows[i].table == OFPTT_ALL) {
        r->flows[i].table = 0;
    }

    size_t n = select_flows(r, i);
    for (size_t j = 0; j < n; j++) {
        struct loaded_flow *flow = &r->flows[r->selected[j]];

        flow->actions = fm;
        if (r->version == OFP10_VERSION && has_cookie
            && flow->cookie != fm->new_cookie) {
            unload(r, flow);
            load(r, flow, fm->new_cookie);
        }
    }
    if (!n && r->version <= OFP11_VERSION && has_cookie && !fm->cookie_mask) {
        add(r, &r->flows[i]);
    }
}

/* Fills in 'r->flows', none of which is loaded yet. */
static void
convert_flows(struct replay *r, enum ofputil_protocol protocol,
              const struct tun_table *layout)
{
    struct flow_wildcards used;
    bool needs_index = false;

    flow_wildcards_init_catchall(&used);
    for (size_t i = 0; i < r->file->n; i++) {
        const struct ofputil_flow_mod *fm = &r->file->fms[i];
        struct loaded_flow *flow = &r->flows[i];

        flow->table = fm->table_id;
        flow->priority = fm->priority;
        flow->actions = fm;
        if (fm->match.tun_md && !layout) {
            flow_findings_add(r->findings, FINDING_SYNTAX, r->file->lines[i],
                              "the file's tunnel options take more than the "
                              "%d bytes that a switch has for them",
                              TUN_METADATA_TOT_OPT_SIZE);
        } else if (!match_key_init(&flow->match, &flow->priority, &fm->match,
                                   protocol, layout)) {
            flow_findings_add(r->findings, FINDING_SYNTAX, r->file->lines[i],
                              "a switch would reject this match");
        } else {
            flow->line = r->file->lines[i];
            flow_union_with_miniflow(&used.masks, &flow->match.mask->masks);
            needs_index |= is_loose(fm);
        }
    }

    if (needs_index) {
        ternary_space_init(&r->space, &used);

        size_t n_words = N_OWN_WORDS + r->space.n_words;
        r->regions = xcalloc(r->file->n * n_words, sizeof *r->regions);
        r->index = overlap_index_create(r->regions, n_words);
    }
}

/* Initializes 'loaded' with what comes of sending 'file', which must outlast
 * it, in 'protocol'.  Adds to 'findings' the flows that are replaced, and the
 * matches that no switch would take. */
void
replay_file(struct loaded_flows *loaded, const struct flow_file *file,
            enum ofputil_protocol protocol, struct flow_findings *findings)
{
    struct flow_source sources[2] = { { .flows = *file } };
    struct replay r = {
        .file = file,
        .version = ofputil_protocol_to_ofp_version(protocol),
        .findings = findings,
        .flows = xcalloc(file->n, sizeof *r.flows),
        .by_match = HMAP_INITIALIZER(&r.by_match),
        .selected = xcalloc(file->n, sizeof *r.selected),
    };

    *loaded = (struct loaded_flows) {
        .flows = r.flows,
        .layout = match_key_create_layout(sources),
    };
    convert_flows(&r, protocol, loaded->layout);

    for (size_t i = 0; i < file->n; i++) {
        fatal_signal_run();
        if (!r.flows[i].line) {
            continue;
        } else if (file->fms[i].command == OFPFC_ADD) {
            add(&r, &r.flows[i]);
        } else if (is_deletion(&file->fms[i])) {
            delete(&r, i);
        } else {
            modify(&r, i);
        }
    }

    for (size_t i = 0; i < file->n; i++) {
        if (r.flows[i].is_loaded) {
            loaded->flows[loaded->n++] = r.flows[i];
        } else if (r.flows[i].line) {
            minimatch_destroy(&r.flows[i].match);
        }
    }
    overlap_index_destroy(r.index);
    hmap_destroy(&r.by_match);
    free(r.regions);
    free(r.selected);
}

void
loaded_flows_destroy(struct loaded_flows *loaded)
{
    for (size_t i = 0; i < loaded->n; i++) {
        minimatch_destroy(&loaded->flows[i].match);
    }
    free(loaded->flows);
    tun_metadata_free(loaded->layout);
}
