/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/netupdate/ingress-match.h"

#include "ofproto-batch/base/subtable.h"
#include "nx-match.h"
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

/* Each mask is compared with each other, so past this many at one port and
 * priority the search would no longer take linear time. */
#define MAX_MASKS 100

/* Paths with one ingress port, priority and mask. */
struct mask_group {
    const struct path **paths;
    size_t n;
};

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

/* Two matches overlap if they agree in the bits that both look at. */
static bool
groups_overlap(const struct mask_group *a, const struct mask_group *b,
               const struct path *pair[2])
{
    struct {
        struct minimask mask;
        uint64_t storage[FLOW_U64S];
    } common;
    struct hmap_node *nodes = xcalloc(a->n, sizeof *nodes);
    struct hmap by_bits = HMAP_INITIALIZER(&by_bits);
    bool found = false;

    minimask_combine(&common.mask, a->paths[0]->match.mask,
                     b->paths[0]->match.mask, common.storage);
    for (size_t i = 0; i < a->n; i++) {
        hmap_insert(&by_bits, &nodes[i], miniflow_hash_in_minimask(
                        a->paths[i]->match.flow, &common.mask, 0));
    }
    for (size_t i = 0; i < b->n && !found; i++) {
        const struct miniflow *flow = b->paths[i]->match.flow;
        const struct hmap_node *node = hmap_first_with_hash(
            &by_bits, miniflow_hash_in_minimask(flow, &common.mask, 0));

        for (; node && !found; node = hmap_next_with_hash(node)) {
            pair[0] = a->paths[node - nodes];
            pair[1] = b->paths[i];
            found = miniflow_equal_in_minimask(pair[0]->match.flow, flow,
                                               &common.mask);
        }
    }
    hmap_destroy(&by_bits);
    free(nodes);
    return found;
}

/* Looks among the 'n' 'paths', which it sorts, for two that one packet matches
 * at the same priority, and of which 'pair[0]' is from a path file. */
bool
ingress_match_find_overlap(const struct path *paths[], size_t n,
                           const struct path *pair[2])
{
    struct mask_group groups[MAX_MASKS];
    size_t n_groups = 0;

    qsort(paths, n, sizeof *paths, compare_masks);
    for (size_t i = 0; i < n;) {
        struct mask_group group = { &paths[i], 0 };

        if (i && compare_rank(paths[i - 1], paths[i])) {
            n_groups = 0;
        }
        for (; i < n && !compare_masks(group.paths, &paths[i]); i++) {
            group.n++;
        }
        if (n_groups < MAX_MASKS) {
            for (size_t j = 0; j < n_groups && groups[j].paths[0]->line; j++) {
                if (groups_overlap(&groups[j], &group, pair)) {
                    return true;
                }
            }
            groups[n_groups++] = group;
        }
    }
    return false;
}
