/* SPDX-License-Identifier: Apache-2.0 */

/* Dumps of all the groups' descriptions or statistics.
 *
 * A Group-Mod replaces a group instead of changing it, and nothing waits for
 * the old one to be freed.  So a reference to each group does for a cursor. */

#include <config.h>

#include "ofproto-batch/commit/slice.h"
#include "ofproto-batch/intake/dump-class.h"
#include "ofproto/connmgr.h"
#include "openvswitch/ofp-group.h"
#include "util.h"

/* A bridge with no more groups than this dumps them at once. */
#define MAX_GROUPS_AT_ONCE 256

struct dumped_group {
    struct ofgroup *group;
    size_t n_rules;             /* That referred to it when the dump began. */
};

struct group_dump {
    struct flow_dump up;
    bool is_stats;
    struct dumped_group *groups;
    size_t n_groups, n_done;
};

static bool
asks_for_all_groups(enum ofptype type, const struct ofp_header *oh)
{
    uint32_t id;

    return (type == OFPTYPE_GROUP_STATS_REQUEST
            ? !ofputil_decode_group_stats_request(oh, &id) && id == OFPG_ALL
            : ofputil_decode_group_desc_request(oh) == OFPG_ALL);
}

static struct flow_dump *
group_dump_create(struct ofconn *ofconn, enum ofptype type,
                  const struct ofp_header *oh)
    OVS_REQUIRES(ofproto_mutex)
{
    struct ofproto *ofproto = ofconn_get_ofproto(ofconn);
    size_t n = cmap_count(&ofproto->groups);

    if ((n <= MAX_GROUPS_AT_ONCE && !slices_are_forced())
        || !asks_for_all_groups(type, oh)) {
        return NULL;
    }

    struct group_dump *dump = xzalloc(sizeof *dump);
    dump->is_stats = type == OFPTYPE_GROUP_STATS_REQUEST;
    dump->groups = xmalloc(n * sizeof *dump->groups);

    struct ofgroup *group;
    CMAP_FOR_EACH (group, cmap_node, &ofproto->groups) {
        if (versions_visible_in_version(&group->versions, OVS_VERSION_MAX)) {
            ofproto_group_ref(group);
            dump->groups[dump->n_groups++] = (struct dumped_group) {
                group, rule_collection_n(&group->rules)
            };
        }
    }
    return &dump->up;
}

static bool
group_dump_read(struct flow_dump *up, struct slice *slice)
{
    struct group_dump *dump = CONTAINER_OF(up, struct group_dump, up);

    while (dump->n_done < dump->n_groups && !slice->over) {
        const struct dumped_group *g = &dump->groups[dump->n_done++];

        if (dump->is_stats) {
            ofproto_append_group_stats(g->group, g->n_rules, &up->replies);
        } else {
            ofproto_append_group_desc(g->group, &up->replies);
        }
        slice_spend(slice, 1 + g->group->n_buckets);
        ofproto_group_unref(g->group);
    }
    return dump->n_done == dump->n_groups;
}

static void
group_dump_destroy(struct flow_dump *up)
{
    struct group_dump *dump = CONTAINER_OF(up, struct group_dump, up);

    for (size_t i = dump->n_done; i < dump->n_groups; i++) {
        ofproto_group_unref(dump->groups[i].group);
    }
    free(dump->groups);
    free(dump);
}

const struct dump_class group_dump_class = {
    .create = group_dump_create,
    .read = group_dump_read,
    .destroy = group_dump_destroy,
};
