/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/netupdate/ingress-match.h"

#include "nx-match.h"
#include "ofproto-batch/lib/match/overlap-index.h"
#include "openvswitch/meta-flow.h"
#include "openvswitch/ofp-flow.h"
#include "openvswitch/ofpbuf.h"
#include "util.h"
#include "utilities/common/flow-lines.h"
#include "utilities/netupdate/path.h"

/* Unlike the library's other parsers, this one keeps a field that lacks its
 * prerequisites, so that it can be refused. */
static char *
parse_strict(const struct flow_syntax *syntax, const char *text, void *fm,
             enum ofputil_protocol *usable)
{
    return parse_ofp_str(fm, syntax->command, text, NULL, NULL, usable);
}

/* Puts 'match' through OpenFlow, so that equal matches come out the same. */
static char * OVS_WARN_UNUSED_RESULT
pass_through_oxm(const struct match *match, struct match *listed)
{
    uint64_t stub[256 / 8];
    struct ofpbuf oxm = OFPBUF_STUB_INITIALIZER(stub);

    oxm_put_match(&oxm, match, OFP13_VERSION);
    enum ofperr error = oxm_pull_match(&oxm, false, NULL, NULL, listed);
    ofpbuf_uninit(&oxm);
    if (error) {
        return xasprintf("OpenFlow 1.3 does not allow this match (%s)",
                         ofperr_to_string(error));
    } else if (flow_wildcards_equal(&match->wc, &listed->wc)) {
        return NULL;
    }

    for (int id = 0; id < MFF_N_IDS; id++) {
        const struct mf_field *field = mf_from_id(id);

        /* These two can be implied by other fields. */
        if (id != MFF_PACKET_TYPE && id != MFF_VLAN_PCP
            && id != MFF_DL_VLAN_PCP && !mf_is_all_wild(field, &match->wc)
            && mf_is_all_wild(field, &listed->wc)) {
            return xasprintf("the match on %s needs the protocol that has "
                             "it, such as \"ip\" or \"tcp\"",
                             (field->extra_name ? field->extra_name
                              : field->name));
        }
    }
    return NULL;
}

static char * OVS_WARN_UNUSED_RESULT
convert(const struct ofputil_flow_mod *fm, struct minimatch *result)
{
    struct match match, listed;

    if (fm->table_id != OFPTT_ALL || fm->cookie_mask
        || fm->out_port != OFPP_ANY || fm->out_group != OFPG_ANY) {
        return xstrdup("a match may have only fields and a priority");
    } else if (fm->priority > MAX_INGRESS_PRIORITY) {
        return xasprintf("priority must be at most %d", MAX_INGRESS_PRIORITY);
    } else if (fm->match.tun_md) {
        return xstrdup("matches on tunnel options are not supported");
    }

    minimatch_expand(&fm->match, &match);
    if (match.wc.masks.in_port.ofp_port) {
        return xstrdup("the first hop gives in_port, so the match may not");
    }

    char *error = pass_through_oxm(&match, &listed);
    if (!error) {
        minimatch_init(result, &listed);
    }
    return error;
}

/* The library takes the parts of an IPv4 address modulo 256. */
static char * OVS_WARN_UNUSED_RESULT
check_addresses(const char *s)
{
    while (*(s += strcspn(s, "0123456789"))) {
        size_t n = strspn(s, "0123456789.");
        bool is_address = memchr(s, '.', n) != NULL;

        for (size_t i = 0; is_address && i < n;
             i += strspn(&s[i], "0123456789") + 1) {
            if (strtoul(&s[i], NULL, 10) > UINT8_MAX) {
                return xasprintf("%.*s: invalid IP address", (int) n, s);
            }
        }
        s += n;
    }
    return NULL;
}

/* Initializes 'match' and '*priority' from 'text' and returns NULL, or returns
 * a message for the caller to free. */
char * OVS_WARN_UNUSED_RESULT
ingress_match_parse(const char *text, struct minimatch *match, int *priority)
{
    /* This command takes a priority and no actions. */
    static const struct flow_syntax syntax = {
        .parse = parse_strict,
        .command = OFPFC_DELETE_STRICT,
    };
    enum ofputil_protocol usable;
    struct ofputil_flow_mod fm;

    char *error = flow_syntax_parse(&syntax, text, &fm, &usable);
    if (!error) {
        error = check_addresses(text);
        error = error ? error : convert(&fm, match);
        *priority = fm.priority;
        minimatch_destroy(&fm.match);
    }
    return error;
}

/* Overlaps. */

static int
compare_rank(const struct path *a, const struct path *b)
{
    int cmp = (int) path_ingress(a)->index - (int) path_ingress(b)->index;

    cmp = cmp ? cmp : ofp_to_u16(a->hops[0].in) - ofp_to_u16(b->hops[0].in);
    return cmp ? cmp : a->priority - b->priority;
}

static int
compare_masks(const void *a_, const void *b_)
{
    const struct path *a = *(const struct path *const *) a_;
    const struct path *b = *(const struct path *const *) b_;
    const struct miniflow *x = &a->match.mask->masks;
    const struct miniflow *y = &b->match.mask->masks;
    int cmp = compare_rank(a, b);

    cmp = cmp ? cmp : !a->line - !b->line;
    cmp = cmp ? cmp : memcmp(&x->map, &y->map, sizeof x->map);
    return cmp ? cmp : memcmp(miniflow_get_values(x), miniflow_get_values(y),
                              MINIFLOW_VALUES_SIZE(miniflow_n_values(x)));
}

/* Does the work for 'n' sorted 'paths' with one ingress port and priority. */
static bool
find_overlap(const struct path *paths[], size_t n, const struct path *pair[2])
{
    struct ternary_space space;
    struct flow_wildcards used;

    flow_wildcards_init_catchall(&used);
    for (size_t i = 0; i < n; i++) {
        flow_union_with_miniflow(&used.masks, &paths[i]->match.mask->masks);
    }
    ternary_space_init(&space, &used);

    struct ternary *regions = xcalloc(n * space.n_words, sizeof *regions);
    struct overlap_index *index = overlap_index_create(regions, space.n_words);
    uint32_t other = OVERLAP_NONE;
    size_t n_members = 0;

    /* Paths with one mask cannot overlap, so a path from the file becomes a
     * member only when the mask changes. */
    for (size_t i = 0; i < n && other == OVERLAP_NONE; i++) {
        struct ternary *region = &regions[i * space.n_words];
        struct overlap_query query = { .target = region, .end = i };

        if (i && compare_masks(&paths[i - 1], &paths[i])) {
            while (n_members < i && paths[n_members]->line) {
                overlap_index_insert(index, n_members++);
            }
        }
        region_from_minimatch(&space, &paths[i]->match, region);
        other = overlap_index_first(index, &query);
        if (other != OVERLAP_NONE) {
            pair[0] = paths[other];
            pair[1] = paths[i];
        }
    }
    overlap_index_destroy(index);
    free(regions);
    return other != OVERLAP_NONE;
}

/* Looks among the 'n' 'paths', which it sorts, for two that one packet matches
 * at the same priority, and of which 'pair[0]' is from a path file. */
bool
ingress_match_find_overlap(const struct path *paths[], size_t n,
                           const struct path *pair[2])
{
    qsort(paths, n, sizeof *paths, compare_masks);
    for (size_t i = 0, end = 0; i < n; i = end) {
        while (end < n && !compare_rank(paths[i], paths[end])) {
            end++;
        }
        if (paths[i]->line && compare_masks(&paths[i], &paths[end - 1])
            && find_overlap(&paths[i], end - i, pair)) {
            return true;
        }
    }
    return false;
}
