/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/ofctl/flow-diff.h"

#include <stdio.h>

#include "flow.h"
#include "hash.h"
#include "ofproto-batch/intake/oversize-notice.h"
#include "ofproto-batch/lib/memory/huge-page.h"
#include "openvswitch/dynamic-string.h"
#include "openvswitch/ofp-actions.h"
#include "tun-metadata.h"
#include "util.h"
#include "utilities/common/same-actions.h"
#include "utilities/ofctl/flow-encoding.h"
#include "utilities/ofctl/flow-stream.h"
#include "utilities/ofctl/match-key.h"

/* Changes come out in the order in which a classifier would list them, so that
 * flows that have a mask in common stay together.  This is its subtable. */
struct mask_group {
    struct hmap_node node;
    struct flow_pair *first;
    int max_priority;
};

struct flow_pair {
    struct hmap_node node;      /* Hashed without the priority. */
    struct minimatch key;       /* Borrowed from a flow, unless 'owns_key'. */
    const struct ofputil_flow_mod *fms[2]; /* Either or both may be null. */

    const struct mask_group *group;
    const struct flow_pair *place; /* Itself, or a pair that it goes before. */
    int priority;
    uint8_t table_id;
    bool owns_key;
    bool is_delete;
};

static uint32_t
hash_miniflow(const struct miniflow *flow, uint32_t basis)
{
    return hash_words64(miniflow_get_values(flow), miniflow_n_values(flow),
                        basis);
}

/* A key has its own layout only if there is no common one. */
static bool
same_layout(const struct tun_metadata_allocation *a,
            const struct tun_metadata_allocation *b)
{
    if (!a || !b) {
        return a == b;
    }
    for (size_t i = 0; i < TUN_METADATA_NUM_OPTS; i++) {
        if (a->entry[i].loc.len != b->entry[i].loc.len
            || a->entry[i].loc.c.offset != b->entry[i].loc.c.offset) {
            return false;
        }
    }
    return true;
}

static bool
same_key(const struct flow_pair *a, const struct flow_pair *b)
{
    return (a->table_id == b->table_id && minimatch_equal(&a->key, &b->key)
            && same_layout(a->key.tun_md, b->key.tun_md));
}

static void
join_group(struct flow_diff *diff, struct flow_pair *pair, uint32_t hash)
{
    struct mask_group *group;

    HMAP_FOR_EACH_WITH_HASH (group, node, hash, &diff->by_mask) {
        if (group->first->table_id == pair->table_id
            && minimask_equal(group->first->key.mask, pair->key.mask)) {
            break;
        }
    }
    if (!group) {
        group = xzalloc(sizeof *group);
        group->first = pair;
        hmap_insert(&diff->by_mask, &group->node, hash);
    }
    group->max_priority = MAX(group->max_priority, pair->priority);
    pair->group = group;
}

/* Returns the pair that has the key, priority and table of 'new', which it
 * adds if need be.  Takes ownership of any key that 'new' owns. */
static struct flow_pair *
find_pair(struct flow_diff *diff, struct flow_pair *new)
{
    const struct miniflow *masks = &new->key.mask->masks;
    uint32_t mask_hash = hash_miniflow(
        masks, hash_bytes(&masks->map, sizeof masks->map, new->table_id));
    uint32_t hash = hash_miniflow(new->key.flow, mask_hash);
    struct flow_pair *pair, *below = NULL;

    HMAP_FOR_EACH_WITH_HASH (pair, node, hash, &diff->by_match) {
        if (pair->priority > new->priority || !same_key(pair, new)) {
            continue;
        } else if (pair->priority == new->priority) {
            if (new->owns_key) {
                minimatch_destroy(&new->key);
            }
            return pair;
        } else if (!below || pair->priority > below->priority) {
            below = pair;
        }
    }

    pair = &diff->pairs[diff->n_pairs++];
    *pair = *new;
    pair->place = below ? below->place : pair;
    join_group(diff, pair, mask_hash);
    hmap_insert(&diff->by_match, &pair->node, hash);
    return pair;
}

/* Adds 'fm' from source 'side', as it is if 'protocol' is 0, and otherwise as
 * a switch would list it. */
static void
add_flow(struct flow_diff *diff, int side, const struct ofputil_flow_mod *fm,
         enum ofputil_protocol protocol)
{
    struct flow_pair new = {
        .key = fm->match,
        .priority = fm->priority,
        .table_id = fm->table_id == OFPTT_ALL ? 0 : fm->table_id,
    };

    /* A field that the switch never got is a difference to show, but sending
     * the flow again would not remove it. */
    new.owns_key = protocol && (diff->mode == FLOW_DIFF_SHOW
                                ? match_key_init_whole : match_key_init)(
        &new.key, &new.priority, &fm->match, protocol, diff->layout);

    struct flow_pair *pair = find_pair(diff, &new);
    if (!pair->fms[side] || pair->fms[side] < fm) {
        pair->fms[side] = fm;
    }
}

/* A flow in a file may lack a partner only because the switch rewrote its
 * match.  Few do, so it pays to look into that last. */
static void
pair_leftovers(struct flow_diff *diff, int side)
{
    enum ofputil_protocol protocol = diff->sources[!side].protocol;
    enum ofputil_protocol usable = diff->sources[side].flows.usable_protocols;

    /* A protocol that cannot express a match would make others look like it.
     * NXM can express all. */
    if (!(ofputil_protocol_set_tid(protocol, true) & usable)) {
        protocol = OFPUTIL_P_OF10_NXM;
    }

    for (size_t i = 0, n = diff->n_pairs; i < n; i++) {
        struct flow_pair *pair = &diff->pairs[i];
        const struct ofputil_flow_mod *fm = pair->fms[side];

        if (fm && !pair->fms[!side]) {
            pair->fms[side] = NULL;
            add_flow(diff, side, fm, protocol);
        }
    }
}

static bool
is_change(const struct flow_pair *pair, enum flow_diff_mode mode,
          enum ofp_version version)
{
    const struct ofputil_flow_mod *a = pair->fms[0];
    const struct ofputil_flow_mod *b = pair->fms[1];

    if (!a || !b) {
        return a || b;
    }
    return (mode == FLOW_DIFF_READD
            || oversize_notice_is_placeholder(b->ofpacts, b->ofpacts_len)
            || a->new_cookie != b->new_cookie
            || a->idle_timeout != b->idle_timeout
            || a->hard_timeout != b->hard_timeout
            || (a->importance != b->importance
                && (mode == FLOW_DIFF_SHOW || version >= OFP14_VERSION))
            || !(same_actions(a, b, version)
                 || (mode == FLOW_DIFF_REPLACE
                     && same_actions_once_sent(a, b, version))));
}

static int
compare_changes(const void *a_, const void *b_)
{
    const struct flow_pair *a = *(const struct flow_pair *const *) a_;
    const struct flow_pair *b = *(const struct flow_pair *const *) b_;

    return (a->table_id != b->table_id ? a->table_id - b->table_id
            : a->is_delete != b->is_delete ? b->is_delete - a->is_delete
            : a->group->max_priority != b->group->max_priority
            ? b->group->max_priority - a->group->max_priority
            : a->group != b->group ? (a->group->first < b->group->first
                                      ? -1 : 1)
            : a->place != b->place ? (a->place < b->place ? -1 : 1)
            : b->priority - a->priority);
}

/* Returns the oldest OpenFlow version that 'sources' came in, or 0. */
static enum ofp_version
oldest_version(const struct flow_source sources[2])
{
    enum ofputil_protocol protocols = (sources[0].protocol
                                       | sources[1].protocol);

    return (protocols
            ? ofputil_protocol_to_ofp_version(rightmost_1bit(protocols))
            : 0);
}

/* Compares the two 'sources', which must outlive 'diff'. */
void
flow_diff_init(struct flow_diff *diff, const struct flow_source sources[2],
               enum flow_diff_mode mode)
{
    size_t n_flows = sources[0].flows.n + sources[1].flows.n;

    /* A leftover may take a second pair. */
    *diff = (struct flow_diff) {
        .mode = mode,
        .sources = sources,
        .layout = match_key_create_layout(sources),
        .pairs = xcalloc(2 * n_flows, sizeof *diff->pairs),
    };
    huge_page_advise(diff->pairs, 2 * n_flows * sizeof *diff->pairs);
    hmap_init(&diff->by_mask);
    hmap_init(&diff->by_match);
    hmap_reserve(&diff->by_match, n_flows);

    for (int side = 0; side < 2; side++) {
        for (size_t i = 0; i < sources[side].flows.n; i++) {
            const struct ofputil_flow_mod *fm = &sources[side].flows.fms[i];

            add_flow(diff, side, fm,
                     fm->match.tun_md ? OFPUTIL_P_OF10_NXM : 0);
        }
    }
    if (!sources[0].protocol != !sources[1].protocol) {
        pair_leftovers(diff, sources[0].protocol ? 1 : 0);
    }

    enum ofp_version version = oldest_version(sources);
    diff->changes = xcalloc(diff->n_pairs, sizeof *diff->changes);
    for (size_t i = 0; i < diff->n_pairs; i++) {
        struct flow_pair *pair = &diff->pairs[i];

        if (is_change(pair, mode, version)) {
            pair->is_delete = mode != FLOW_DIFF_SHOW && !pair->fms[0];
            diff->changes[diff->n_changes++] = pair;
            diff->n_only[0] += !pair->fms[1];
            diff->n_only[1] += !pair->fms[0];
        }
    }
    qsort(diff->changes, diff->n_changes, sizeof *diff->changes,
          compare_changes);
}

void
flow_diff_destroy(struct flow_diff *diff)
{
    struct mask_group *group;

    HMAP_FOR_EACH_SAFE (group, node, &diff->by_mask) {
        free(group);
    }
    for (size_t i = 0; i < diff->n_pairs; i++) {
        if (diff->pairs[i].owns_key) {
            minimatch_destroy(&diff->pairs[i].key);
        }
    }
    hmap_destroy(&diff->by_mask);
    hmap_destroy(&diff->by_match);
    tun_metadata_free(diff->layout);
    free(diff->pairs);
    free(diff->changes);
}

static void
put_nonzero(struct ds *s, const char *name, int value)
{
    if (value) {
        ds_put_format(s, " %s=%d", name, value);
    }
}

static void
format_flow(const struct flow_diff *diff, const struct flow_pair *pair,
            const struct ofputil_flow_mod *fm,
            const struct ofpact_format_params *fp)
{
    if (pair->table_id) {
        ds_put_format(fp->s, "table=%d ", pair->table_id);
    }

    /* Only the common layout shows which tunnel options are masked. */
    minimatch_format(fm->match.tun_md ? &pair->key : &fm->match, diff->layout,
                     fp->port_map, fp->s, fm->priority);
    if (fm->new_cookie) {
        ds_put_format(fp->s, " cookie=%#"PRIx64, ntohll(fm->new_cookie));
    }
    put_nonzero(fp->s, "idle_timeout", fm->idle_timeout);
    put_nonzero(fp->s, "hard_timeout", fm->hard_timeout);
    put_nonzero(fp->s, "importance", fm->importance);
    ds_put_cstr(fp->s, " actions=");
    if (oversize_notice_is_placeholder(fm->ofpacts, fm->ofpacts_len)) {
        ds_put_cstr(fp->s, "<too large to list>");
    } else {
        ofpacts_format(fm->ofpacts, fm->ofpacts_len, fp);
    }
}

/* Prints the flows that differ, after "-" for source 0 and "+" for 1.  In the
 * modes that change source 1, it is the other way round. */
void
flow_diff_print(const struct flow_diff *diff,
                const struct ofputil_port_map *port_map)
{
    struct ds s = DS_EMPTY_INITIALIZER;
    struct ofpact_format_params fp = { .port_map = port_map, .s = &s };

    for (size_t i = 0; i < diff->n_changes; i++) {
        const struct flow_pair *pair = diff->changes[i];

        for (int plus = 0; plus < 2; plus++) {
            int side = diff->mode == FLOW_DIFF_SHOW ? plus : !plus;

            if (pair->fms[side]) {
                ds_clear(&s);
                format_flow(diff, pair, pair->fms[side], &fp);
                printf("%c%s\n", plus ? '+' : '-', ds_cstr(&s));
            }
        }
    }
    ds_destroy(&s);
}

/* Sends the 'diff->n_changes' Flow-Mods that make the switch like the file. */
void
flow_diff_send(const struct flow_diff *diff, struct flow_stream *stream,
               enum ofputil_protocol protocol)
{
    const struct flow_file *file = &diff->sources[0].flows;

    for (size_t i = 0; i < diff->n_changes; i++) {
        const struct flow_pair *pair = diff->changes[i];
        struct ofputil_flow_mod fm = *pair->fms[pair->is_delete];
        int line = 0;

        fm.table_id = pair->table_id;
        fm.flags &= OFPUTIL_FF_SEND_FLOW_REM;
        if (pair->is_delete) {
            fm.command = OFPFC_DELETE_STRICT;
            fm.ofpacts_len = 0;
        } else {
            line = file->lines[pair->fms[0] - file->fms];
        }

        bool oxm = pair->is_delete || !(file->usable_protocols & protocol);
        if (!flow_stream_send(stream, flow_encode(&fm, protocol, oxm),
                              line)) {
            break;
        }
    }
}
