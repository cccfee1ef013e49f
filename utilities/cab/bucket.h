/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_CAB_BUCKET_H
#define UTILITIES_CAB_BUCKET_H 1

/* A bucket is a region together with the rules that can win in it.
 *
 * Where all packets have the same verdict, a bucket can be "direct": its entry
 * has the winner's actions, and it needs no rules.  That is a micro-rule. */

#include "utilities/cab/policy.h"

struct bucket {
    const uint32_t *rules;      /* In order.  Its maker owns them. */
    size_t n_rules;             /* 0 if 'is_direct'. */
    bool is_direct;
    struct verdict verdict;     /* If 'is_direct'. */
    struct ternary region[N_WORDS];
};

/* Returns the rule whose actions the entry for 'bucket' has, or NO_RULE if it
 * leads to the table of rules.  That is also how a packet gets dropped. */
static inline uint32_t
bucket_direct_rule(const struct bucket *bucket)
{
    return bucket->is_direct ? bucket->verdict.winner : NO_RULE;
}

/* Makes 'bucket' direct if each of its rules covers all of it. */
static inline void
bucket_simplify(const struct policy *policy, struct bucket *bucket)
{
    for (size_t i = 0; i < bucket->n_rules; i++) {
        if (!region_covers(policy_region(policy, bucket->rules[i]),
                           bucket->region, bucket->region,
                           policy->space.words.n_words)) {
            return;
        }
    }
    bucket->verdict = policy_decide(policy, bucket->rules, bucket->n_rules,
                                    bucket->region);
    bucket->is_direct = true;
    bucket->n_rules = 0;
}

#endif /* utilities/cab/bucket.h */
