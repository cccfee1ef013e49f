/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/commit/flow-index.h"

#include "coverage.h"
#include "ofproto-batch/base/subtable.h"
#include "ofproto-batch/commit/scan-order.h"
#include "ofproto-batch/commit/slice.h"
#include "ofproto-batch/lib/tree/select.h"
#include "openvswitch/ofp-actions.h"
#include "timeval.h"
#include "util.h"

COVERAGE_DEFINE(flow_index_search);

/* Documentation/flow-index.rst states the following limits. */
#define MIN_SCAN 128            /* Fewer rules are as quickly scanned. */
#define MAX_CANDIDATES 4096     /* More are left to a cursor, in slices. */
#define MAX_COOKIE_MASKS 8
#define IDLE_MSEC (60 * 1000)

/* With more candidates than this, a lookup tree may well do better. */
#define FEW_CANDIDATES 256

/* Slots beyond those for twice the rules that an index starts with. */
#define SPARE_SLOTS 4096

/* Adding this many slots to a view counts as one step of a slice. */
#define SLOTS_PER_STEP 16

enum filter_type { FILTER_COOKIE, FILTER_PORT, FILTER_GROUP };
#define N_FILTER_TYPES 3

struct filter {
    enum filter_type type;
    uint64_t mask;              /* 0 unless FILTER_COOKIE. */
    uint64_t value;
};

/* A link in the chain of a view's bucket. */
struct link {
    uint32_t slot;
    uint32_t next;              /* In the view's 'links', or 0 at the end. */
};

struct view {
    struct ovs_list node;       /* In the index's 'views'. */
    enum filter_type type;
    uint64_t mask;
    long long int used;         /* In time_msec(). */

    size_t n_slots;             /* It knows of the first so many. */
    uint32_t *buckets;          /* Like a link's 'next'. */
    uint32_t bucket_mask;
    struct link *links;         /* The first is unused. */
    size_t n_links, allocated_links;
};

struct flow_index {
    struct rule **slots;        /* NULL where a rule was removed. */
    size_t n_slots, max_slots;
    size_t n_rules;
    bool complete;              /* Has it been given all the older rules? */
    struct ovs_list views;      /* Contains "struct view"s. */
};

/* Filters. */

/* Stores the filters in 'criteria' in 'filters', and returns how many. */
static size_t
get_filters(const struct rule_criteria *criteria,
            struct filter filters[N_FILTER_TYPES])
{
    uint64_t mask = ntohll(criteria->cookie_mask);
    size_t n = 0;

    /* ofproto has its own index of whole cookies, with its own order. */
    if (mask == UINT64_MAX) {
        return 0;
    }

    if (mask) {
        filters[n++] = (struct filter) {
            FILTER_COOKIE, mask, ntohll(criteria->cookie) & mask
        };
    }
    if (criteria->out_port != OFPP_ANY) {
        filters[n++] = (struct filter) {
            FILTER_PORT, 0, ofp_to_u16(criteria->out_port)
        };
    }
    if (criteria->out_group != OFPG_ANY) {
        filters[n++] = (struct filter) {
            FILTER_GROUP, 0, criteria->out_group
        };
    }
    return n;
}

/* Views. */

static struct view *
view_find(const struct flow_index *index, const struct filter *filter)
{
    struct view *view;

    LIST_FOR_EACH (view, node, &index->views) {
        if (view->type == filter->type && view->mask == filter->mask) {
            return view;
        }
    }
    return NULL;
}

/* Returns NULL if 'index' has no room for such a view. */
static struct view *
view_create(struct flow_index *index, const struct filter *filter)
{
    size_t n_alike = 0;
    struct view *view;

    LIST_FOR_EACH (view, node, &index->views) {
        n_alike += view->type == filter->type;
    }
    if (n_alike >= MAX_COOKIE_MASKS) {
        return NULL;
    }

    view = xzalloc(sizeof *view);
    ovs_list_push_back(&index->views, &view->node);
    view->type = filter->type;
    view->mask = filter->mask;
    view->bucket_mask = (1u << log_2_floor(index->max_slots / 4)) - 1;
    view->buckets = xcalloc(view->bucket_mask + 1, sizeof *view->buckets);
    view->n_links = 1;
    view->allocated_links = index->max_slots;
    view->links = xmalloc(view->allocated_links * sizeof *view->links);
    return view;
}

static void
view_destroy(struct view *view)
{
    ovs_list_remove(&view->node);
    free(view->buckets);
    free(view->links);
    free(view);
}

static uint32_t *
view_bucket(const struct view *view, uint64_t value)
{
    return &view->buckets[hash_uint64(value) & view->bucket_mask];
}

static void
view_link(struct view *view, uint64_t value, uint32_t slot)
{
    uint32_t *bucket = view_bucket(view, value);
    uint32_t first = *bucket;

    /* Several of a rule's values may share a bucket. */
    if (!first || view->links[first].slot != slot) {
        if (view->n_links >= view->allocated_links) {
            view->links = x2nrealloc(view->links, &view->allocated_links,
                                     sizeof *view->links);
        }
        view->links[view->n_links] = (struct link) { slot, first };
        *bucket = view->n_links++;
    }
}

/* Links 'rule' under every value for which ofproto_rule_passes_filters() could
 * accept it. */
static void
view_add_rule(struct view *view, const struct rule *rule)
    OVS_REQUIRES(ofproto_mutex)
{
    uint32_t slot = rule->index_slot;

    if (view->type == FILTER_COOKIE) {
        view_link(view, ntohll(rule->flow_cookie) & view->mask, slot);
        return;
    }

    const struct rule_actions *actions = rule_get_actions(rule);
    const struct ofpact *a;

    OFPACT_FOR_EACH_FLATTENED (a, actions->ofpacts, actions->ofpacts_len) {
        if (view->type == FILTER_GROUP) {
            if (a->type == OFPACT_GROUP) {
                view_link(view, ofpact_get_GROUP(a)->group_id, slot);
            }
        } else if (a->type == OFPACT_OUTPUT) {
            view_link(view, ofp_to_u16(ofpact_get_OUTPUT(a)->port), slot);
        } else if (a->type == OFPACT_ENQUEUE) {
            view_link(view, ofp_to_u16(ofpact_get_ENQUEUE(a)->port), slot);
        } else if (a->type == OFPACT_CONTROLLER) {
            view_link(view, ofp_to_u16(OFPP_CONTROLLER), slot);
        }
    }
}

/* Returns false if 'slice' ended first. */
static bool
view_catch_up(struct view *view, const struct flow_index *index,
              struct slice *slice)
    OVS_REQUIRES(ofproto_mutex)
{
    while (view->n_slots < index->n_slots && !slice->over) {
        size_t end = MIN(view->n_slots + SLOTS_PER_STEP, index->n_slots);

        for (size_t i = view->n_slots; i < end; i++) {
            if (index->slots[i]) {
                view_add_rule(view, index->slots[i]);
            }
        }
        view->n_slots = end;
        slice_spend(slice, 1);
    }
    return view->n_slots == index->n_slots;
}

/* Returns how many rules the chain at 'next' has, or 'limit' if that is less.
 * Unlinks the cleared slots that it passes. */
static size_t
view_count(struct view *view, const struct flow_index *index, uint32_t *next,
           size_t limit)
{
    size_t n = 0;

    while (*next && n < limit) {
        struct link *link = view->links + *next;

        if (index->slots[link->slot]) {
            next = &link->next;
            n++;
        } else {
            *next = link->next;
        }
    }
    return n;
}

/* Upkeep. */

/* Returns an empty index, for a bridge that has about 'n_rules' rules. */
struct flow_index *
flow_index_create(size_t n_rules)
{
    struct flow_index *index = xzalloc(sizeof *index);

    index->max_slots = MIN(2 * n_rules + SPARE_SLOTS, UINT32_MAX);
    index->slots = xmalloc(index->max_slots * sizeof *index->slots);
    ovs_list_init(&index->views);
    return index;
}

void
flow_index_destroy(struct flow_index *index)
{
    struct view *view;

    LIST_FOR_EACH_SAFE (view, node, &index->views) {
        view_destroy(view);
    }
    free(index->slots);
    free(index);
}

/* A rule's 'index_slot' may be left over from an earlier index. */
static bool
contains(const struct flow_index *index, const struct rule *rule)
    OVS_REQUIRES(ofproto_mutex)
{
    return (rule->index_slot < index->n_slots
            && index->slots[rule->index_slot] == rule);
}

/* Adds 'rule' to 'index', unless it is there already. */
void
flow_index_insert(struct flow_index *index, struct rule *rule)
    OVS_REQUIRES(ofproto_mutex)
{
    if (index->n_slots < index->max_slots && !contains(index, rule)
        && !rule->ofproto->tables[rule->table_id].flags) {
        rule->index_slot = index->n_slots++;
        index->slots[rule->index_slot] = rule;
        index->n_rules++;
    }
}

/* Removes 'rule' from 'index', if it is there. */
void
flow_index_remove(struct flow_index *index, const struct rule *rule)
    OVS_REQUIRES(ofproto_mutex)
{
    if (contains(index, rule)) {
        index->slots[rule->index_slot] = NULL;
        index->n_rules--;
    }
}

/* Call once 'index' has all the rules that are older than it. */
void
flow_index_set_complete(struct flow_index *index)
{
    index->complete = true;
}

/* Returns true if 'index' may lack rules, or is far too large for them. */
bool
flow_index_is_worn_out(const struct flow_index *index)
{
    return (index->n_slots == index->max_slots
            || index->n_slots > 8 * index->n_rules + SPARE_SLOTS);
}

/* Gives 'index' views for the filters in 'criteria', as far as it has room,
 * and brings them up to date.  Returns false if 'slice' ended first. */
bool
flow_index_update_views(struct flow_index *index,
                        const struct rule_criteria *criteria,
                        struct slice *slice)
    OVS_REQUIRES(ofproto_mutex)
{
    struct filter filters[N_FILTER_TYPES];
    size_t n = get_filters(criteria, filters);
    bool done = true;

    for (size_t i = 0; i < n; i++) {
        struct view *view = view_find(index, &filters[i]);

        if (view || (view = view_create(index, &filters[i]))) {
            view->used = time_msec();
            done &= view_catch_up(view, index, slice);
        }
    }
    return done;
}

/* Drops the views that have long been unused.  Returns true if none is
 * left. */
bool
flow_index_drop_idle_views(struct flow_index *index)
{
    long long int now = time_msec();
    struct view *view;

    LIST_FOR_EACH_SAFE (view, node, &index->views) {
        if (now >= view->used + IDLE_MSEC) {
            view_destroy(view);
        }
    }
    return ovs_list_is_empty(&index->views);
}

/* Choosing between the index and the tables. */

/* Returns the first table from 'id' on that 'criteria' name and that has
 * indexed rules, or -1. */
static int
next_table(const struct ofproto *ofproto, const struct rule_criteria *criteria,
           int id)
{
    int end = ofproto->n_tables;

    if (criteria->table_id != OFPTT_ALL) {
        id = MAX(id, criteria->table_id);
        end = MIN(end, criteria->table_id + 1);
    }
    for (; id < end; id++) {
        if (ofproto->tables[id].n_flows && !ofproto->tables[id].flags) {
            return id;
        }
    }
    return -1;
}

/* Returns about how many rules a search of the tables for 'criteria' would
 * scan, without lookup trees, or 'limit' if that is less. */
static size_t
count_scan(const struct ofproto *ofproto, const struct rule_criteria *criteria,
           size_t limit)
{
    const struct minimask *wanted = criteria->cr.match.mask;
    size_t n = 0;

    for (int id = next_table(ofproto, criteria, 0); id >= 0;
         id = next_table(ofproto, criteria, id + 1)) {
        const struct cls_subtable *subtable;

        PVECTOR_FOR_EACH (subtable, &ofproto->tables[id].cls.subtables) {
            const struct minimask *mask = subtable_mask(subtable);

            if (!minimask_has_extra(mask, wanted)) {
                n += (minimask_has_extra(wanted, mask)
                      ? subtable_n_matches(subtable) : 1);
                if (n >= limit) {
                    return limit;
                }
            }
        }
    }
    return n;
}

/* Returns true if lookup trees find fewer than 'n' rules for the match in
 * 'criteria'. */
static bool
trees_find_fewer(const struct ofproto *ofproto,
                 const struct rule_criteria *criteria, size_t n)
{
    for (int id = next_table(ofproto, criteria, 0); id >= 0;
         id = next_table(ofproto, criteria, id + 1)) {
        const struct classifier *cls = &ofproto->tables[id].cls;
        size_t found = MIN(cls->n_rules,
                           tree_count_covered(cls, &criteria->cr, n));

        if (found >= n) {
            return false;
        }
        n -= found;
    }
    return true;
}

/* Returns true if the non-strict 'criteria' have a filter that an index knows,
 * and would take a long scan without it. */
bool
flow_index_would_help(const struct ofproto *ofproto,
                      const struct rule_criteria *criteria)
    OVS_REQUIRES(ofproto_mutex)
{
    struct filter filters[N_FILTER_TYPES];

    return (get_filters(criteria, filters)
            && count_scan(ofproto, criteria, MIN_SCAN) == MIN_SCAN);
}

/* A chain that has all the rules that a request selects, and maybe others. */
struct candidates {
    const struct view *view;
    uint32_t first;
    size_t n;
};

/* Returns true and fills in 'c' if the index is the best way to search. */
static bool
find_candidates(struct ofproto *ofproto, const struct rule_criteria *criteria,
                struct candidates *c)
    OVS_REQUIRES(ofproto_mutex)
{
    const struct flow_index *index = ofproto->commit.index;
    struct filter filters[N_FILTER_TYPES];
    size_t n_filters = index ? get_filters(criteria, filters) : 0;

    if (!n_filters || !index->complete || flow_index_is_worn_out(index)
        || criteria->version != OVS_VERSION_MAX) {
        return false;
    }

    size_t n_scanned = count_scan(ofproto, criteria, 2 * MAX_CANDIDATES);
    if (n_scanned < MIN_SCAN) {
        return false;
    }

    /* Candidates have to be sorted, so they cost more than scanned rules. */
    *c = (struct candidates) { .n = n_scanned / 2 + 1 };
    for (size_t i = 0; i < n_filters; i++) {
        struct view *view = view_find(index, &filters[i]);

        if (view && view->n_slots == index->n_slots) {
            uint32_t *bucket = view_bucket(view, filters[i].value);
            size_t n = view_count(view, index, bucket, c->n);

            if (n < c->n) {
                *c = (struct candidates) { view, *bucket, n };
            }
        }
    }
    return c->view && (c->n <= FEW_CANDIDATES
                       || !trees_find_fewer(ofproto, criteria, c->n));
}

/* Returns true if flow_index_select() would. */
bool
flow_index_answers(struct ofproto *ofproto,
                   const struct rule_criteria *criteria)
    OVS_REQUIRES(ofproto_mutex)
{
    struct candidates c;

    return find_candidates(ofproto, criteria, &c);
}

/* If this returns true, the empty 'rules' now has what the non-strict
 * 'criteria' select, in the order in which a scan finds them.  None of them is
 * read-only.  If it returns false, the caller has to search the tables. */
bool
flow_index_select(struct ofproto *ofproto,
                  const struct rule_criteria *criteria,
                  struct rule_collection *rules)
    OVS_REQUIRES(ofproto_mutex)
{
    struct candidates c;

    if (!find_candidates(ofproto, criteria, &c)) {
        return false;
    }
    COVERAGE_INC(flow_index_search);

    /* A chain has the newest rule first, so this is filled from the end. */
    struct rule **found = xmalloc(c.n * sizeof *found);
    size_t start = c.n;

    for (uint32_t i = c.first; i; i = c.view->links[i].next) {
        uint32_t slot = c.view->links[i].slot;
        struct rule *rule = ofproto->commit.index->slots[slot];

        if (ofproto_rule_passes_filters(rule, criteria)
            && cls_rule_is_loose_match(&rule->cr, &criteria->cr.match)) {
            found[--start] = rule;
        }
    }
    scan_order_collect(ofproto, &found[start], c.n - start, rules);
    free(found);
    return true;
}
