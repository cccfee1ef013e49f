/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/commit/succession.h"

#include "ofproto-batch/commit/slice.h"
#include "util.h"

struct heir {
    struct hmap_node hmap_node; /* Hashed on 'last'. */
    struct ovs_list list_node;
    struct rule *first, *last;
    bool keep_counts;           /* Did each rule in between keep them? */
};

void
succession_init(struct succession *s)
{
    hmap_init(&s->by_last);
    ovs_list_init(&s->heirs);
}

static struct heir *
find_heir(const struct succession *s, const struct rule *last)
{
    struct heir *heir;

    HMAP_FOR_EACH_IN_BUCKET (heir, hmap_node, hash_pointer(last, 0),
                             &s->by_last) {
        if (heir->last == last) {
            return heir;
        }
    }
    return NULL;
}

/* Notes that 'rule' replaces 'replaced', which was never published, and
 * whether it keeps its counters. */
void
succession_add(struct succession *s, struct rule *rule, struct rule *replaced,
               bool keep_counts)
{
    struct heir *heir = find_heir(s, replaced);

    if (heir) {
        hmap_remove(&s->by_last, &heir->hmap_node);
    } else {
        heir = xmalloc(sizeof *heir);
        heir->first = replaced;
        heir->keep_counts = true;
        ovs_list_push_back(&s->heirs, &heir->list_node);
    }
    heir->last = rule;
    heir->keep_counts &= keep_counts;
    hmap_insert(&s->by_last, &heir->hmap_node, hash_pointer(rule, 0));
}

/* Tells the provider of the last rule of each succession.  Returns false if
 * 'slice' ended first. */
bool
succession_finish(struct succession *s, struct slice *slice)
    OVS_REQUIRES(ofproto_mutex)
{
    struct heir *heir;

    LIST_FOR_EACH_SAFE (heir, list_node, &s->heirs) {
        if (slice->over) {
            return false;
        }

        /* The provider took a rule with the same match, 'first'. */
        ovs_assert(!heir->last->ofproto->ofproto_class->rule_insert(
                       heir->last, heir->first, heir->keep_counts));
        hmap_remove(&s->by_last, &heir->hmap_node);
        ovs_list_remove(&heir->list_node);
        free(heir);
        slice_spend(slice, 1);
    }
    return true;
}

/* 's' must be finished. */
void
succession_destroy(struct succession *s)
{
    hmap_destroy(&s->by_last);
}
