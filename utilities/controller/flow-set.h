/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_FLOW_SET_H
#define UTILITIES_FLOW_SET_H 1

/* Flow entries, found by table, priority and match, and listed in the order in
 * which they were added. */

#include "openvswitch/hmap.h"
#include "openvswitch/list.h"
#include "utilities/controller/flow-mod.h"

struct flow_entry {
    struct hmap_node hmap_node;
    struct ovs_list list_node;
    struct ofputil_flow_mod fm;

    int line;                   /* If it is from a file. */
    bool is_marked;             /* Did its line have its owner's keyword? */
    long long int sent_time;    /* If its owner keeps track. */
    void *aux;                  /* Its owner's.  Goes to free() with it. */

    /* If it is from a switch. */
    uint64_t n_packets;
    uint64_t n_bytes;
    uint32_t age_sec;
};

struct flow_set {
    struct hmap by_key;
    struct ovs_list in_order;
};

#define FLOW_SET_FOR_EACH(ENTRY, SET) \
    LIST_FOR_EACH (ENTRY, list_node,  \
                   &(SET)->in_order)
#define FLOW_SET_FOR_EACH_SAFE(ENTRY, SET) \
    LIST_FOR_EACH_SAFE (ENTRY, list_node,  \
                        &(SET)->in_order)

void flow_set_init(struct flow_set *);
void flow_set_destroy(struct flow_set *);

struct flow_entry *flow_set_add(struct flow_set *,
                                const struct ofputil_flow_mod *);
void flow_set_add_listed(struct flow_set *, const struct ofputil_flow_stats *);
void flow_set_move(struct flow_set *to, struct flow_set *from,
                   struct flow_entry *);
void flow_set_remove(struct flow_set *, struct flow_entry *);

struct flow_entry *flow_set_find(const struct flow_set *,
                                 const struct ofputil_flow_mod *key);
struct flow_entry *flow_set_find_with_cookie(const struct flow_set *,
                                             const struct ofputil_flow_mod *);

static inline size_t
flow_set_count(const struct flow_set *set)
{
    return hmap_count(&set->by_key);
}

#endif /* utilities/controller/flow-set.h */
