/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/followers/megaflows/megaflow.h"

#include "coverage.h"
#include "odp-util.h"
#include "openvswitch/dynamic-string.h"
#include "util.h"

COVERAGE_DEFINE(megaflow_mask_kept);

/* Scanning more flows would cost more than another upcall.
 * Documentation/limits.rst states this. */
#define MAX_FLOWS_TO_SCAN 4000

/* The news is read this many megaflows at a time, so that upcalls get at the
 * mutex in between. */
#define NEWS_BATCH 64

/* Sets. */

void
megaflow_set_init(struct megaflow_set *set)
{
    memset(set, 0, sizeof *set);
    ovs_mutex_init_adaptive(&set->mutex);
    ovs_list_init(&set->news);
    megaflow_index_init(&set->index);
    ovs_list_init(&set->destroyed);
}

/* Every megaflow in 'set' must have been destroyed. */
void
megaflow_set_destroy(struct megaflow_set *set)
{
    megaflow_set_read_news(set, megaflow_set_count_news(set));
    megaflow_set_free_destroyed(set);
    megaflow_index_destroy(&set->index);
    ovs_mutex_destroy(&set->mutex);
}

/* Returns how many megaflows 'set' has news of. */
size_t
megaflow_set_count_news(struct megaflow_set *set)
{
    ovs_mutex_lock(&set->mutex);
    size_t n = set->n_news;
    ovs_mutex_unlock(&set->mutex);

    return n;
}

static void
unqueue_news(struct megaflow_set *set, struct megaflow *m)
    OVS_REQUIRES(set->mutex)
{
    ovs_list_remove(&m->news_node);
    ovs_list_init(&m->news_node);
    set->n_news--;
}

/* Returns how many it read. */
static size_t
read_batch_of_news(struct megaflow_set *set, size_t max)
{
    struct megaflow *megaflows[NEWS_BATCH];
    struct dependencies *news[NEWS_BATCH];
    size_t n;

    ovs_mutex_lock(&set->mutex);
    for (n = 0; n < max && set->n_news; n++) {
        struct megaflow *m = CONTAINER_OF(ovs_list_front(&set->news),
                                          struct megaflow, news_node);
        unqueue_news(set, m);
        megaflows[n] = m;
        news[n] = m->news;
        m->news = NULL;
        m->is_known = true;
    }
    ovs_mutex_unlock(&set->mutex);

    for (size_t i = 0; i < n; i++) {
        if (news[i]) {
            megaflow_index_put(&set->index, &megaflows[i]->entry, news[i]);
            free(news[i]);
        } else {
            megaflow_index_remove(&set->index, &megaflows[i]->entry);
            ovs_list_push_back(&set->destroyed, &megaflows[i]->news_node);
        }
    }
    return n;
}

/* Brings the index of 'set' up to date with the oldest 'n' of its news, or as
 * many as there are.  For the lead revalidator. */
void
megaflow_set_read_news(struct megaflow_set *set, size_t n)
{
    for (size_t i = 0; i < n; i += NEWS_BATCH) {
        if (read_batch_of_news(set, MIN(n - i, NEWS_BATCH)) < NEWS_BATCH) {
            break;
        }
    }
}

/* Frees the megaflows whose destruction 'set' has read of.  For the lead
 * revalidator. */
void
megaflow_set_free_destroyed(struct megaflow_set *set)
{
    struct megaflow *m;

    LIST_FOR_EACH_SAFE (m, news_node, &set->destroyed) {
        free(m);
    }
    ovs_list_init(&set->destroyed);
}

/* Returns a number that stays the same for as long as no bridge changes. */
uint64_t
megaflow_set_count_notes(const struct megaflow_set *set)
{
    uint64_t n_notes;

    atomic_read(&CONST_CAST(struct megaflow_set *, set)->n_notes, &n_notes);
    return n_notes;
}

/* Returns true if every change so far shows in the 'changed_tables' of the
 * megaflows that it affects. */
static bool
all_changes_are_selected(struct megaflow_set *set)
{
    uint64_t n_selected;

    atomic_read(&set->n_selected_notes, &n_selected);
    return n_selected == megaflow_set_count_notes(set);
}

/* Megaflows. */

/* Returns false if 'm' is gone before its set ever knew of it. */
static bool
post_news(struct megaflow *m, struct dependencies *news)
{
    struct megaflow_set *set = m->set;

    ovs_mutex_lock(&set->mutex);
    struct dependencies *unread = m->news;
    bool is_queued = !ovs_list_is_empty(&m->news_node);

    /* At the flow limit, every upcall makes a megaflow and destroys it. */
    bool vanishes = !news && !m->is_known;

    m->news = news;
    if (vanishes && is_queued) {
        unqueue_news(set, m);
    } else if (!vanishes && !is_queued) {
        ovs_list_push_back(&set->news, &m->news_node);
        set->n_news++;
    }
    ovs_mutex_unlock(&set->mutex);

    free(unread);
    return !vanishes;
}

/* Returns a megaflow for the datapath flow with the given 'ufid' and 'pmd_id'.
 * It joins 'set' with its first translation. */
struct megaflow *
megaflow_create(struct megaflow_set *set, const ovs_u128 *ufid,
                unsigned int pmd_id)
{
    struct megaflow *m = xmalloc(sizeof *m);

    *m = (struct megaflow) { .set = set, .ufid = *ufid, .pmd_id = pmd_id };
    ovs_list_init(&m->news_node);
    return m;
}

/* Call when the ukey of 'm' is freed. */
void
megaflow_destroy(struct megaflow *m)
{
    if (!post_news(m, NULL)) {
        free(m);
    }
}

/* Makes the translation in 'r' the one that 'm' depends on.  'mask', which may
 * be null, has bits in which all of its packets agree.
 *
 * The caller must not have quiesced since it translated.  That is how a pass
 * can be sure to find each megaflow that has seen older tables. */
void
megaflow_translated(struct megaflow *m, const struct recorder *r,
                    const struct flow_wildcards *mask)
{
    m->digest = r->digest;
    if (r->incomplete || !mask) {
        m->digest.path = 0;
    }
    post_news(m, recorder_get_dependencies(r, mask));
}

static void
describe_difference(const struct megaflow *m, const struct recorder *r,
                    const char *what)
{
    odp_format_ufid(&m->ufid, m->difference);
    if (!r->incomplete) {
        ds_put_cstr(m->difference, " (");
        flow_format(m->difference, &r->first, NULL);
        ds_put_char(m->difference, ')');
    }
    ds_put_format(m->difference, " %s", what);
}

/* Call after translating 'm' again, into 'r'.  'mask' is the datapath flow's,
 * or null if that is to be deleted. */
void
megaflow_revalidated(struct megaflow *m, const struct recorder *r,
                     const struct flow_wildcards *mask, bool same_actions)
{
    bool same_winners = r->digest.winners == m->digest.winners;

    if (m->difference) {
        if (!mask) {
            describe_difference(m, r, "had to be deleted");
        } else if (!same_actions) {
            describe_difference(m, r, "had wrong actions");
        } else if (!same_winners && !r->incomplete) {
            describe_difference(m, r, "counted for the wrong flows");
        }
    }

    m->stale = false;
    if (mask) {
        uint64_t wide_tables = m->digest.wide_tables | r->digest.wide_tables;

        /* New actions or a new cookie need not change what it depends on. */
        if (r->incomplete || r->digest.path != m->digest.path
            || r->digest.floors != m->digest.floors) {
            megaflow_translated(m, r, mask);
        }
        m->digest.winners = r->digest.winners;
        m->digest.wide_tables = wide_tables;
        m->changed_tables = 0;
    }
}

/* Call when translation 'r' of 'm' needs bits that its 'mask' lacks.  Returns
 * true if the caller should translate again, with the recorder in 'recheck',
 * and then call megaflow_recheck_passed(). */
bool
megaflow_start_recheck(const struct megaflow *m, const struct recorder *r,
                       const struct flow_wildcards *mask,
                       struct recheck *recheck)
{
    uint64_t wide_tables = m->digest.wide_tables | r->digest.wide_tables;

    recorder_init(&recheck->recorder);
    recheck->recorder.recheck = recheck;
    recheck->mask = mask;

    /* Verifying takes nothing on trust. */
    recheck->thorough = m->difference != NULL;
    recheck->scanned_tables = recheck->thorough ? UINT64_MAX : wide_tables;
    recheck->n_flows_left = recheck->thorough ? SIZE_MAX : MAX_FLOWS_TO_SCAN;

    /* A new winner could be from a change that is yet to be selected for. */
    bool trust = (!recheck->thorough && r->digest.path == m->digest.path
                  && (r->digest.winners == m->digest.winners
                      || all_changes_are_selected(m->set)));
    recheck->trusted_tables = trust ? wide_tables & ~m->changed_tables : 0;

    return recheck->scanned_tables && !r->incomplete;
}

/* Returns true if 'recheck', which resulted in 'wc', shows that the mask is
 * enough for translation 'r' after all. */
bool
megaflow_recheck_passed(const struct recorder *r,
                        const struct recheck *recheck,
                        const struct flow_wildcards *wc)
{
    const struct digest *again = &recheck->recorder.digest;

    /* The tables may have changed in between. */
    if (again->path != r->digest.path || again->winners != r->digest.winners
        || flow_wildcards_has_extra(recheck->mask, wc)) {
        return false;
    }
    COVERAGE_INC(megaflow_mask_kept);
    return true;
}
