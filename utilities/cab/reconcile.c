/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/cab/reconcile.h"

#include "util.h"

/* The rules in the switch that the policy does not have. */
struct outdated {
    const struct flow_entry **entries;
    size_t n;
};

static uint64_t
id_of(const struct flow_entry *entry)
{
    return cookie_value(entry->fm.new_cookie);
}

static bool
is_listed_as(const struct switch_cache *sc,
             const struct ofputil_flow_mod *wanted,
             const struct flow_entry *entry)
{
    return (wanted->table_id == entry->fm.table_id
            && wanted->priority == entry->fm.priority
            && minimatch_equal(&wanted->match, &entry->fm.match)
            && flow_mod_is_listed_as(wanted, &entry->fm,
                                     switch_conn_info(sc->conn)->version));
}

/* Returns the index of the rule that 'entry' is a copy of, or NO_RULE. */
static uint32_t
find_rule(const struct switch_cache *sc, const struct flow_entry *entry)
{
    const struct cab *cab = sc->cab;
    uint32_t rule = policy_find(cab->policy, entry->fm.priority,
                                &entry->fm.match);
    if (rule == NO_RULE) {
        return NO_RULE;
    }

    struct ofputil_flow_mod wanted = pipeline_rule(cab->settings, cab->policy,
                                                   rule, id_of(entry));
    return is_listed_as(sc, &wanted, entry) ? rule : NO_RULE;
}

static bool
is_bucket(const struct switch_cache *sc, const struct minimatch *match,
          uint32_t direct_rule, const struct flow_entry *entry)
{
    struct ofputil_flow_mod wanted;

    pipeline_bucket(sc->cab->settings, sc->cab->policy, match, direct_rule,
                    id_of(entry), &wanted);
    bool is_same = is_listed_as(sc, &wanted, entry);
    flow_mod_destroy(&wanted);
    return is_same;
}

static bool
is_miss(const struct switch_cache *sc, const struct flow_entry *entry)
{
    struct ofputil_flow_mod wanted;

    pipeline_miss(sc->cab->settings, &wanted);
    bool is_same = is_listed_as(sc, &wanted, entry);
    flow_mod_destroy(&wanted);
    return is_same;
}

/* Returns true if 'entry', from the switch, is just as 'sc' has it. */
bool
cab_knows(const struct switch_cache *sc, const struct flow_entry *entry)
{
    uint64_t id = id_of(entry);

    if (id == MISS_ID) {
        return is_miss(sc, entry);
    } else if (id & RULE_ID_FLAG) {
        uint32_t rule = find_rule(sc, entry);

        return rule != NO_RULE && sc->rules[rule].id == id;
    }

    const struct cached_bucket *b = switch_cache_find_bucket(sc, id);
    return (b && !b->round
            && is_bucket(sc, &b->item.match, b->direct_rule, entry));
}

static bool
adopt_rule(struct switch_cache *sc, const struct flow_entry *entry)
{
    uint32_t rule = find_rule(sc, entry);

    if (rule == NO_RULE) {
        return false;
    }
    switch_cache_adopt_rule(sc, rule, entry);
    return true;
}

/* Returns true if one rule of 'bucket' hides 'entry', which overlaps it. */
static bool
is_shadowed(const struct policy *policy, const struct bucket *bucket,
            const struct flow_entry *entry)
{
    struct ternary region[N_WORDS];
    struct match match;

    minimatch_expand(&entry->fm.match, &match);
    region_from_match(&policy->space.words, &match, region);
    for (size_t i = 0; i < bucket->n_rules; i++) {
        uint32_t rule = bucket->rules[i];

        if (policy_flow_mod(policy, rule)->priority > entry->fm.priority
            && policy_is_plain(policy, rule)
            && region_covers(policy_region(policy, rule), region,
                             bucket->region, policy->space.words.n_words)) {
            return true;
        }
    }
    return false;
}

static bool
adopt_bucket(struct switch_cache *sc, const struct flow_entry *entry,
             const struct outdated *outdated)
{
    const struct cab *cab = sc->cab;
    struct bucket bucket;
    struct match match;

    if (switch_cache_find_bucket(sc, id_of(entry))) {
        return false;
    }

    minimatch_expand(&entry->fm.match, &match);
    region_from_match(&cab->policy->space.words, &match, bucket.region);
    if (!cab->carver
        || !carver_find_rules(cab->carver, &bucket, CARVER_MAX_RULES)) {
        bucket_tree_find_rules(cab->tree, &bucket);
    }

    if (!is_bucket(sc, &entry->fm.match, NO_RULE, entry)) {
        /* A direct bucket is safe whatever the table of rules has. */
        bucket_simplify(cab->policy, &bucket);
        if (!is_bucket(sc, &entry->fm.match, bucket_direct_rule(&bucket),
                       entry)) {
            return false;
        }
        switch_cache_adopt_bucket(sc, &bucket, entry);
        return true;
    }

    for (size_t i = 0; i < bucket.n_rules; i++) {
        if (!sc->rules[bucket.rules[i]].id) {
            return false;
        }
    }
    for (size_t i = 0; i < outdated->n; i++) {
        const struct flow_entry *rule = outdated->entries[i];

        if (minimatches_overlap(&rule->fm.match, &entry->fm.match)
            && !is_shadowed(cab->policy, &bucket, rule)) {
            return false;
        }
    }
    switch_cache_adopt_bucket(sc, &bucket, entry);
    return true;
}

/* Returns the cache for a switch that holds 'found', and deletes the entries
 * that have no place in it. */
struct switch_cache *
cab_reconcile(struct cab *cab, struct switch_conn *conn,
              struct flow_set *found)
{
    struct switch_cache *sc = switch_cache_create(cab, conn);
    struct outdated outdated = {
        .entries = xcalloc(flow_set_count(found), sizeof(void *)),
    };
    const struct flow_entry *entry;

    FLOW_SET_FOR_EACH (entry, found) {
        cab->last_id = MAX(cab->last_id, id_of(entry) & ~RULE_ID_FLAG);
        if (id_of(entry) & RULE_ID_FLAG && !adopt_rule(sc, entry)) {
            outdated.entries[outdated.n++] = entry;
        }
    }

    FLOW_SET_FOR_EACH (entry, found) {
        if (id_of(entry) == MISS_ID) {
            if (is_miss(sc, entry)) {
                sc->miss_due = LLONG_MAX;
            } else {
                switch_conn_delete(conn, &entry->fm, TAG_OTHER);
            }
        } else if (id_of(entry) & RULE_ID_FLAG) {
            continue;
        } else if (adopt_bucket(sc, entry, &outdated)) {
            cab->stats.buckets_kept++;
        } else {
            switch_conn_delete(conn, &entry->fm, TAG_OTHER);
            cab->stats.buckets_outdated++;
        }
    }
    switch_conn_barrier(conn, TAG_OTHER);

    for (size_t i = 0; i < outdated.n; i++) {
        switch_conn_delete(conn, &outdated.entries[i]->fm, TAG_OTHER);
        cab->stats.rules_deleted++;
    }
    switch_conn_barrier(conn, TAG_OTHER);

    free(outdated.entries);
    return sc;
}
