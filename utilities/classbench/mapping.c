/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/classbench/mapping.h"

#include "flow.h"
#include "hash.h"
#include "openvswitch/hmap.h"
#include "util.h"
#include "utilities/classbench/headers.h"
#include "utilities/classbench/rng.h"
#include "utilities/classbench/rules.h"
#include "utilities/common/microflow.h"

/* What the flows of a group have in common. */
enum level {
    LEVEL_ALL,
    LEVEL_8, LEVEL_16, LEVEL_24,    /* So many bits of both IPv4 addresses. */
    LEVEL_HOSTS,
    LEVEL_SERVICE,                  /* Also the protocol and the lower port. */
    LEVEL_FLOW,
    N_LEVELS
};

/* Draws of headers within a group, before it counts as full. */
#define MAX_TRIES 16

/* Draws from a larger group's rules, before a group lists its own. */
#define MAX_GUESSES 256

/* A group's headers are told by a hash so wide that none collide. */
struct keyed {
    struct hmap_node node;
    ovs_u128 key;
};

struct rule_list {
    uint32_t n;
    uint32_t rules[];
};

struct group {
    struct keyed keyed;         /* By the capture's headers. */
    struct group *parent;       /* Where its place was drawn from. */
    struct miniflow *headers;   /* Of its first flow, which owns them. */
    struct rule_list *list;     /* The rules that overlap it, or NULL. */
    uint32_t rule;              /* Of its first flow. */
    enum level level;
};

struct mapping {
    const struct rule_set *rules;
    struct rng rng;
    struct group root;
    struct hmap groups;
    struct hmap taken;          /* Each group's 'keyed', by its new headers. */
    struct mapping_stats stats;
};

/* Keys. */

/* Returns the key of the group at 'level' that 'flow' is in. */
static ovs_u128
get_key(const struct flow *flow, enum level level)
{
    /* An IPv6 address has a provider, a site and a subnet. */
    static const uint8_t ipv6_bytes[LEVEL_HOSTS + 1] = { 0, 4, 6, 8, 16 };
    int depth = MIN(level, LEVEL_HOSTS);
    struct {
        uint8_t src[16], dst[16];
        struct eth_addr dl_src, dl_dst;
        uint16_t ports[2];
        ovs_be16 dl_type;
        uint8_t nw_proto;
        uint8_t level;
    } k;
    ovs_u128 key;

    memset(&k, 0, sizeof k);
    k.level = level;
    k.dl_type = flow->dl_type;
    if (flow->dl_type == htons(ETH_TYPE_IPV6)) {
        memcpy(k.src, &flow->ipv6_src, ipv6_bytes[depth]);
        memcpy(k.dst, &flow->ipv6_dst, ipv6_bytes[depth]);
    } else {
        memcpy(k.src, &flow->nw_src, depth);
        memcpy(k.dst, &flow->nw_dst, depth);
    }

    if (level >= LEVEL_HOSTS && !is_ip_any(flow)) {
        k.dl_src = flow->dl_src;
        k.dl_dst = flow->dl_dst;
    }
    if (level == LEVEL_SERVICE) {
        k.nw_proto = flow->nw_proto;
        k.ports[0] = MIN(ntohs(flow->tp_src), ntohs(flow->tp_dst));
    } else if (level == LEVEL_FLOW) {
        k.nw_proto = flow->nw_proto;
        k.ports[0] = ntohs(flow->tp_src);
        k.ports[1] = ntohs(flow->tp_dst);
    }
    hash_bytes128(&k, sizeof k, 0, &key);
    return key;
}

static struct keyed *
find(const struct hmap *map, const struct flow *flow, enum level level)
{
    ovs_u128 key = get_key(flow, level);
    struct keyed *keyed;

    HMAP_FOR_EACH_WITH_HASH (keyed, node, key.u32[0], map) {
        if (ovs_u128_equals(keyed->key, key)) {
            return keyed;
        }
    }
    return NULL;
}

static void
insert(struct hmap *map, struct keyed *keyed, const struct flow *flow,
       enum level level)
{
    keyed->key = get_key(flow, level);
    hmap_insert(map, &keyed->node, keyed->key.u32[0]);
}

/* Choosing a rule. */

/* Returns true for a rule that asks no more than a protocol.  Such rules
 * overlap every place, so they would get most of the flows. */
static bool
is_default(const struct rule *rule)
{
    struct flow_wildcards wc;

    minimask_expand(rule->match.mask, &wc);
    wc.masks.packet_type = 0;
    wc.masks.dl_type = 0;
    wc.masks.nw_proto = 0;
    for (size_t i = 0; i < ARRAY_SIZE(rule->ports); i++) {
        if (rule->ports[i].low || rule->ports[i].high < UINT16_MAX) {
            return false;
        }
    }
    return flow_wildcards_is_catchall(&wc);
}

static struct rule_list *
rule_list_resize(struct rule_list *list, size_t n)
{
    return xrealloc(list, sizeof *list + n * sizeof *list->rules);
}

/* Lists the rules but for the defaults, unless there are no others. */
static struct rule_list *
list_targets(const struct rule_set *set)
{
    struct rule_list *list = rule_list_resize(NULL, set->n);

    list->n = 0;
    for (int pass = 0; !list->n; pass++) {
        for (size_t i = 0; i < set->n; i++) {
            if (pass || !is_default(&set->rules[i])) {
                list->rules[list->n++] = i;
            }
        }
    }
    return list;
}

/* Returns any of the rules that overlap 'place', which is that of 'group'.
 * Guessing first keeps long lists, which are mostly wide rules, from being
 * repeated in every group. */
static uint32_t
draw_rule(struct mapping *m, struct group *group, const struct match *place)
{
    const struct rule *rules = m->rules->rules;

    if (!group->list) {
        const struct group *larger = group->parent;

        while (!larger->list) {
            larger = larger->parent;
        }

        const struct rule_list *from = larger->list;
        for (size_t i = 0; i < MIN(from->n, MAX_GUESSES); i++) {
            uint32_t rule = from->rules[rng_below(&m->rng, from->n)];

            if (rule_overlaps(&rules[rule], place)) {
                return rule;
            }
        }

        /* This finds at least the rule of the group's first flow. */
        struct rule_list *list = rule_list_resize(NULL, from->n);
        list->n = 0;
        for (size_t i = 0; i < from->n; i++) {
            if (rule_overlaps(&rules[from->rules[i]], place)) {
                list->rules[list->n++] = from->rules[i];
            }
        }
        group->list = rule_list_resize(list, list->n);
    }
    return group->list->rules[rng_below(&m->rng, group->list->n)];
}

/* Placing a flow. */

struct choice {
    struct flow headers;
    uint32_t rule;
};

/* Makes 'place' what the headers of a new flow in 'group' must be within.  Its
 * service is that of 'group', or else of the captured 'flow'. */
static void
get_place(const struct group *group, const struct flow *flow,
          struct match *place)
{
    if (group->level == LEVEL_ALL) {
        match_init_catchall(place);
    } else {
        struct flow first;

        miniflow_expand(group->headers, &first);
        headers_surround(&first,
                         8 * (LEVEL_HOSTS - MIN(group->level, LEVEL_HOSTS)),
                         place);
    }

    if (group->level < LEVEL_SERVICE) {
        bool has_ports = ip_proto_has_ports(flow->nw_proto);

        place->flow.nw_proto = has_ports ? flow->nw_proto : 0;
        place->flow.tp_dst = htons(MIN(ntohs(flow->tp_src),
                                       ntohs(flow->tp_dst)));
    }
}

/* Makes 'best' headers within 'group' for the captured 'flow'.  Returns false
 * if they are another flow's.  Prefers those that also start a new subgroup,
 * as 'flow' does in the capture. */
static bool
choose(struct mapping *m, struct group *group, const struct flow *flow,
       struct choice *best)
{
    bool is_distinct = false;
    struct match place;

    get_place(group, flow, &place);
    for (int i = 0; i < MAX_TRIES; i++) {
        struct choice c;

        c.rule = (group->level == LEVEL_SERVICE ? group->rule
                  : draw_rule(m, group, &place));
        headers_generate(m->rules, c.rule, &place, &m->rng, &c.headers);
        if (!find(&m->taken, &c.headers, group->level + 1)) {
            *best = c;
            return true;
        } else if (!is_distinct) {
            *best = c;
            is_distinct = !find(&m->taken, &c.headers, LEVEL_FLOW);
        }
    }
    return is_distinct;
}

/* Adds 'flow', and the groups that it is the first of.  Returns its own. */
static struct group *
add_flow(struct mapping *m, const struct flow *flow)
{
    struct group *group = &m->root;
    enum level level;

    for (level = LEVEL_8; level < LEVEL_FLOW; level++) {
        struct keyed *keyed = find(&m->groups, flow, level);

        if (!keyed) {
            break;
        }
        group = CONTAINER_OF(keyed, struct group, keyed);
    }

    enum level closest = group->level;
    struct choice c;

    while (!choose(m, group, flow, &c)) {
        if (!group->parent) {
            m->stats.n_merged++;
            break;
        }
        group = group->parent;
    }
    m->stats.n_flows++;
    m->stats.n_displaced += group->level < MIN(closest, LEVEL_HOSTS);

    struct miniflow *headers = miniflow_create(&c.headers);
    for (; level < N_LEVELS; level++) {
        struct group *parent = group;

        group = xmalloc(sizeof *group);
        *group = (struct group) {
            .parent = parent,
            .headers = headers,
            .rule = c.rule,
            .level = level,
        };
        insert(&m->groups, &group->keyed, flow, level);
    }
    for (level = LEVEL_FLOW; level && !find(&m->taken, &c.headers, level);
         level--) {
        insert(&m->taken, xmalloc(sizeof(struct keyed)), &c.headers, level);
    }
    return group;
}

/* 'rules' must outlast the result. */
struct mapping *
mapping_create(const struct rule_set *rules, int seed)
{
    struct mapping *m = xzalloc(sizeof *m);

    m->rules = rules;
    m->rng.state = seed;
    m->root.list = list_targets(rules);
    hmap_init(&m->groups);
    hmap_init(&m->taken);
    return m;
}

void
mapping_destroy(struct mapping *m)
{
    struct group *group;
    HMAP_FOR_EACH_SAFE (group, keyed.node, &m->groups) {
        if (group->level == LEVEL_FLOW) {
            free(group->headers);
        }
        free(group->list);
        free(group);
    }
    hmap_destroy(&m->groups);

    struct keyed *keyed;
    HMAP_FOR_EACH_SAFE (keyed, node, &m->taken) {
        free(keyed);
    }
    hmap_destroy(&m->taken);

    free(m->root.list);
    free(m);
}

/* Replaces 'flow', which must be IPv4 or IPv6, by its new headers.  These
 * match a rule, and are the same whenever the same 5-tuple comes.  Returns
 * false if 'flow' would be one more than MAPPING_MAX_FLOWS. */
bool
mapping_apply(struct mapping *m, struct flow *flow)
{
    struct keyed *keyed = find(&m->groups, flow, LEVEL_FLOW);

    if (!keyed && m->stats.n_flows >= MAPPING_MAX_FLOWS) {
        return false;
    }

    const struct group *group = (keyed
                                 ? CONTAINER_OF(keyed, struct group, keyed)
                                 : add_flow(m, flow));
    miniflow_expand(group->headers, flow);
    return true;
}

const struct mapping_stats *
mapping_get_stats(const struct mapping *m)
{
    return &m->stats;
}
