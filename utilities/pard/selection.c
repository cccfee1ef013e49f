/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/pard/selection.h"

#include "bitmap.h"
#include "flow.h"
#include "openvswitch/ofp-actions.h"
#include "openvswitch/ofp-parse.h"
#include "util.h"
#include "utilities/common/flow-findings.h"
#include "utilities/common/misread-flow.h"

#define AGGREGATE_OPTION "--aggregate="

/* Fields such as udp_dst and tcp_dst share their place in a match, so only the
 * name tells the protocol.  An alias, such as tp_dst, stands for any. */
static void
note_named_fields(struct selection *selection, const char *text)
{
    char *copy = xstrdup(text), *rest = copy, *name, *value;

    while (ofputil_parse_key_value(&rest, &name, &value)) {
        const struct mf_field *field = mf_from_name(name);

        if (field && !strcmp(name, field->name)) {
            bitmap_set1(selection->fields.bm, field->id);
        }
    }
    free(copy);
}

/* A flush cannot be taken back, so what draws a warning in a file is an error
 * here. */
static char * OVS_WARN_UNUSED_RESULT
check_not_misread(const char *text)
{
    struct flow_findings findings = { .disabled = 1u << FINDING_PREREQUISITE };

    misread_flow(text, OFPFC_DELETE, &findings, 0);

    char *error = findings.n ? xstrdup(findings.items[0].message) : NULL;
    flow_findings_destroy(&findings);
    return error;
}

/* This keeps a field that lacks its prerequisite.  A switch would drop it, and
 * so select far more than was meant. */
static char * OVS_WARN_UNUSED_RESULT
parse_match(struct selection *selection, const char *text,
            const struct ofputil_port_map *ports)
{
    enum ofputil_protocol usable;
    struct ofputil_flow_mod fm;

    char *error = parse_ofp_str(&fm, OFPFC_DELETE, text, ports, NULL, &usable);
    if (error) {
        return error;
    }

    if (fm.table_id != OFPTT_ALL || fm.cookie_mask || fm.out_group != OFPG_ANY
        || fm.match.tun_md) {
        error = xstrdup("flows cannot be selected by table, cookie, group or "
                        "tunnel option");
    } else {
        error = check_not_misread(text);
    }
    minimatch_expand(&fm.match, &selection->match);
    if (!selection->match.wc.masks.nw_proto) {
        note_named_fields(selection, text);
    }
    selection->out_port = fm.out_port;
    minimatch_destroy(&fm.match);
    free(fm.ofpacts);
    return error;
}

/* Initializes 'selection' from the 'words' of a command, to which it may then
 * point.  'ports' may be NULL.  Returns NULL, or a message for the caller to
 * free. */
char * OVS_WARN_UNUSED_RESULT
selection_parse(struct selection *selection, int n_words, char *const words[],
                const struct ofputil_port_map *ports)
{
    const char *match = NULL;
    bool wants_all = false;

    *selection = (struct selection) { .out_port = OFPP_ANY };
    for (int i = 0; i < n_words; i++) {
        const char *word = words[i];

        if (!strcmp(word, "--json")) {
            selection->wants_json = true;
        } else if (!strcmp(word, "--all")) {
            wants_all = true;
        } else if (!strncmp(word, AGGREGATE_OPTION, strlen(AGGREGATE_OPTION))
                   && !selection->aggregate) {
            selection->aggregate = word + strlen(AGGREGATE_OPTION);
        } else if (word[0] != '-' && !match) {
            match = word;
        } else {
            return xasprintf("\"%s\" does not fit "SELECTION_USAGE, word);
        }
    }

    char *error = match ? parse_match(selection, match, ports) : NULL;
    if (error) {
        return error;
    }

    /* An empty match is more likely an unset variable than a wish. */
    bool has_match = (!flow_wildcards_is_catchall(&selection->match.wc)
                      || selection->out_port != OFPP_ANY);
    if (wants_all && (match || selection->aggregate)) {
        return xstrdup("--all cannot go with an aggregate or a match");
    } else if (match && !has_match) {
        return xstrdup("the match is empty");
    } else if (!wants_all && !match && !selection->aggregate) {
        return xstrdup("name an aggregate or a match, or give --all");
    }
    return NULL;
}

/* Returns true if 'entry' has all that the match requires, as for "ovs-ofctl
 * del-flows".  The aggregate is for the caller to check. */
bool
selection_matches(const struct selection *selection,
                  const struct ofputil_flow_mod *entry)
{
    const struct match *wanted = &selection->match;
    struct match match;
    size_t id;

    minimatch_expand(&entry->match, &match);
    BITMAP_FOR_EACH_1 (id, MFF_N_IDS, selection->fields.bm) {
        if (!mf_are_prereqs_ok(mf_from_id(id), &match.flow, NULL)) {
            return false;
        }
    }
    return (!flow_wildcards_has_extra(&match.wc, &wanted->wc)
            && flow_equal_except(&match.flow, &wanted->flow, &wanted->wc)
            && (selection->out_port == OFPP_ANY
                || ofpacts_output_to_port(entry->ofpacts, entry->ofpacts_len,
                                          selection->out_port)));
}
