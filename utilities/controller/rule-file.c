/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/controller/rule-file.h"

#include "openvswitch/ofp-actions.h"
#include "openvswitch/ofp-msgs.h"
#include "openvswitch/ofpbuf.h"
#include "util.h"
#include "utilities/common/flow-file.h"
#include "utilities/common/flow-warnings.h"

/* Returns the table that 'a' goes on to, or -1 if it is not such an action.
 * "The same table" and "the first" both count as 0. */
static int
next_table(const struct ofpact *a)
{
    if (a->type == OFPACT_GOTO_TABLE) {
        return ofpact_get_GOTO_TABLE(a)->table_id;
    } else if (a->type == OFPACT_RESUBMIT) {
        int table_id = ofpact_get_RESUBMIT(a)->table_id;

        return table_id == OFPTT_ALL ? 0 : table_id;
    } else if (a->type == OFPACT_CT) {
        int table_id = ofpact_get_CT(a)->recirc_table;

        return table_id == NX_CT_RECIRC_NONE ? -1 : table_id;
    } else if (a->type == OFPACT_LEARN) {
        return ofpact_get_LEARN(a)->table_id;
    }
    return (a->type == OFPACT_OUTPUT
            && ofpact_get_OUTPUT(a)->port == OFPP_TABLE ? 0 : -1);
}

/* Takes ownership of 'error', and returns it with any 'option' that helps. */
static char *
suggest(char *error, const char *option)
{
    if (!option) {
        return error;
    }

    char *longer = xasprintf("%s; see %s", error, option);
    free(error);
    return longer;
}

/* Checks that 'a' may go on to 'table_id'. */
static char * OVS_WARN_UNUSED_RESULT
check_next_table(const struct ofpact *a, int table_id,
                 const struct rule_syntax *syntax)
{
    int last = syntax->last_table;

    if (table_id > last) {
        return NULL;
    } else if (!syntax->may_resubmit_between
               || last == syntax->own_table + 1) {
        return suggest(xasprintf("an action may use only tables after %d, "
                                 "because the earlier ones are taken", last),
                       table_id == last ? syntax->last_option : NULL);
    } else if (table_id <= syntax->own_table || table_id == last) {
        return xasprintf("an action may use only tables after %d other than "
                         "%d, because those are taken", syntax->own_table,
                         last);
    } else if (a->type == OFPACT_GOTO_TABLE) {
        return xasprintf("goto_table cannot go back from table %d, which has "
                         "the rules, to %d; use resubmit", last, table_id);
    }
    return NULL;
}

static char * OVS_WARN_UNUSED_RESULT
check_actions(const struct ofputil_flow_mod *fm,
              const struct rule_syntax *syntax)
{
    bool writes_actions = false, goes_on = false;
    const struct ofpact *a;

    OFPACT_FOR_EACH_FLATTENED (a, fm->ofpacts, fm->ofpacts_len) {
        int table_id = next_table(a);
        char *error = (table_id < 0 ? NULL
                       : check_next_table(a, table_id, syntax));

        if (error) {
            return error;
        } else if (a->type == OFPACT_CONJUNCTION && !syntax->may_conjoin) {
            return xstrdup("conjunctive matches are not supported");
        } else if (a->type == OFPACT_FIN_TIMEOUT) {
            return xstrdup("a rule cannot have a timeout");
        }
        writes_actions |= a->type == OFPACT_WRITE_ACTIONS;
        goes_on |= table_id >= 0 && a->type != OFPACT_LEARN;
    }
    return (writes_actions && goes_on
            ? xstrdup("a rule cannot both write actions and go on to another "
                      "table")
            : NULL);
}

/* Puts 'fm' through what a switch would, and takes the resulting match. */
static char * OVS_WARN_UNUSED_RESULT
pass_through_openflow(struct ofputil_flow_mod *fm)
{
    struct ofpbuf *msg = ofputil_encode_flow_mod(fm, OFPUTIL_P_OF13_OXM);

    if (msg->size > RULE_MAX_BYTES) {
        ofpbuf_delete(msg);
        return xasprintf("the rule is longer than %d bytes in OpenFlow",
                         RULE_MAX_BYTES);
    }

    uint64_t stub[1024 / 8];
    struct ofpbuf ofpacts = OFPBUF_STUB_INITIALIZER(stub);
    struct ofputil_flow_mod received;

    ofpmsg_update_length(msg);
    enum ofperr error = ofputil_decode_flow_mod(&received, msg->data,
                                                OFPUTIL_P_OF13_OXM, NULL, NULL,
                                                &ofpacts, OFPP_MAX, OFPTT_MAX);
    ofpbuf_uninit(&ofpacts);
    ofpbuf_delete(msg);
    if (error == OFPERR_OFPBAC_MATCH_INCONSISTENT) {
        return xstrdup("an action changes a header that the match does not "
                       "require, which OpenFlow 1.3 does not allow");
    } else if (error) {
        return xasprintf("OpenFlow 1.3 does not allow this rule (%s)",
                         ofperr_to_string(error));
    }

    minimatch_destroy(&fm->match);
    minimatch_move(&fm->match, &received.match);
    return NULL;
}

static char * OVS_WARN_UNUSED_RESULT
make_rule(struct ofputil_flow_mod *fm, const struct rule_syntax *syntax)
{
    if (fm->table_id && fm->table_id != OFPTT_ALL
        && fm->table_id != syntax->own_table) {
        return (syntax->own_table
                ? xasprintf("a rule cannot choose a table other than %d",
                            syntax->own_table)
                : suggest(xstrdup("a rule cannot choose its table"),
                          syntax->own_option));
    } else if (fm->idle_timeout || fm->hard_timeout) {
        return xstrdup("a rule cannot have a timeout");
    } else if (fm->match.tun_md) {
        return xstrdup("matches on tunnel options are not supported");
    }

    fm->command = OFPFC_ADD;
    fm->table_id = 0;
    fm->cookie = fm->cookie_mask = fm->new_cookie = 0;
    fm->modify_cookie = false;
    fm->flags = 0;
    fm->importance = 0;

    char *error = check_actions(fm, syntax);
    return error ? error : pass_through_openflow(fm);
}

/* Initializes 'rules' from 'file_name', if it has no error.  As in a switch, a
 * rule replaces an earlier one with the same priority and match. */
char * OVS_WARN_UNUSED_RESULT
rule_file_read(struct flow_set *rules, const char *file_name,
               const struct rule_syntax *syntax)
{
    struct flow_file file;

    /* A daemon that reloads its rules has no stderr. */
    flow_warnings_set_mode(FLOW_WARNINGS_LOG);

    char *error = flow_file_read_limited(&file, file_name, syntax->ports, NULL,
                                         FLOW_FILE_ANY_COMMAND,
                                         RULE_FILE_MAX_RULES,
                                         syntax->take_mark);
    if (error) {
        return error;
    }

    flow_set_init(rules);
    for (size_t i = 0; !error && i < file.n; i++) {
        char *cause = (file.fms[i].command == OFPFC_ADD
                       ? make_rule(&file.fms[i], syntax)
                       : xstrdup("a line can only add a rule"));
        if (cause) {
            error = xasprintf("%s:%d: %s", file_name, file.lines[i], cause);
            free(cause);
            flow_set_destroy(rules);
        } else {
            struct flow_entry *rule = flow_set_add(rules, &file.fms[i]);

            rule->line = file.lines[i];
            rule->is_marked = file.marks && file.marks[i];
        }
    }
    flow_file_destroy(&file);
    return error;
}

/* Initializes 'fm' from 'text', if it has no error.  'command' is OFPFC_ADD,
 * or OFPFC_DELETE_STRICT for a priority and a match with no actions. */
char * OVS_WARN_UNUSED_RESULT
rule_parse(struct ofputil_flow_mod *fm, const char *text, int command,
           const struct rule_syntax *syntax)
{
    char *error = flow_file_parse_line(fm, text, syntax->ports, command);

    if (!error) {
        error = make_rule(fm, syntax);
        if (error) {
            flow_mod_destroy(fm);
        }
    }
    return error;
}
