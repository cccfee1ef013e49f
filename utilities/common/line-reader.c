/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/common/line-reader.h"

#include "hash.h"
#include "ofproto-batch/lib/match/sparse-match.h"
#include "openvswitch/ofp-actions.h"
#include "openvswitch/ofp-flow.h"
#include "openvswitch/ofp-match.h"
#include "openvswitch/ofpbuf.h"
#include "util.h"
#include "utilities/common/flow-lines.h"
#include "utilities/common/flow-prereqs.h"
#include "utilities/common/misread-actions.h"
#include "utilities/common/misread-flow.h"
#include "utilities/common/plain-match.h"

#define N_CACHED 1024
#define MAX_CACHED_LENGTH 1024  /* Of the text. */

/* Actions that mean what they say, as they are before ofpacts_check() fits
 * them to a match. */
struct cached_actions {
    char *data;                 /* The text, and then the actions. */
    uint32_t allocated;
    uint32_t hash;
    uint32_t text_length;
    uint32_t ofpacts_len;
    enum ofputil_protocol usable;
};

struct line_reader_caches {
    struct plain_names *names;
    struct sparse_match match;  /* Blank between flows. */
    struct ofpbuf ofpacts;
    struct cached_actions actions[N_CACHED];
};

static struct line_reader_caches *
get_caches(struct line_reader *reader)
{
    if (!reader->caches) {
        reader->caches = xzalloc(sizeof *reader->caches);
        reader->caches->names = plain_names_create();
        sparse_match_init(&reader->caches->match);
        ofpbuf_init(&reader->caches->ofpacts, 1024);
    }
    return reader->caches;
}

void
line_reader_destroy(struct line_reader *reader)
{
    struct line_reader_caches *caches = reader->caches;

    if (caches) {
        for (size_t i = 0; i < N_CACHED; i++) {
            free(caches->actions[i].data);
        }
        plain_names_destroy(caches->names);
        ofpbuf_uninit(&caches->ofpacts);
        free(caches);
    }
    flow_findings_destroy(&reader->findings);
}

static void
remember(struct cached_actions *cached, const char *text, size_t length,
         const struct ofpbuf *ofpacts)
{
    if (cached->allocated <= length + ofpacts->size) {
        cached->allocated = ROUND_UP(length + ofpacts->size + 1, 128);
        cached->data = xrealloc(cached->data, cached->allocated);
    }
    cached->text_length = length;
    cached->ofpacts_len = ofpacts->size;
    memcpy(cached->data, text, length);
    memcpy(cached->data + length, ofpacts->data, ofpacts->size);
}

/* Parses 'text' into the reader's 'ofpacts', and adds its findings to
 * 'findings'. */
static char * OVS_WARN_UNUSED_RESULT
parse_actions(const struct flow_syntax *syntax, const char *text,
              enum ofputil_protocol *usable, struct flow_findings *findings)
{
    struct line_reader_caches *caches = syntax->reader->caches;
    struct ofpbuf *ofpacts = &caches->ofpacts;
    size_t length = strlen(text);
    uint32_t hash = hash_bytes(text, length, 0);
    struct cached_actions *cached = &caches->actions[hash % N_CACHED];

    /* Some releases skip padding, which would make equal actions differ. */
    memset(ofpacts->data, 0, ofpacts->size);
    ofpbuf_clear(ofpacts);
    if (cached->data && cached->hash == hash && cached->text_length == length
        && !memcmp(cached->data, text, length)) {
        ofpbuf_put(ofpacts, cached->data + length, cached->ofpacts_len);
        *usable = cached->usable;
        return NULL;
    }

    struct ofpact_parse_params pp = {
        .port_map = syntax->port_map,
        .table_map = syntax->table_map,
        .ofpacts = ofpacts,
        .usable_protocols = usable,
    };
    char *error = ofpacts_parse_instructions(text, &pp);
    if (error) {
        /* That may leave the buffer anywhere within a nested action. */
        ofpbuf_reinit(ofpacts, 1024);
        return error;
    }

    misread_actions(text, findings, syntax->reader->line);
    if (!findings->n && length <= MAX_CACHED_LENGTH) {
        remember(cached, text, length, ofpacts);
        cached->hash = hash;
        cached->usable = *usable;
    }
    return NULL;
}

/* Gives 'fm' the actions in 'text', if they suit the reader's match.  An error
 * is not left to parse_ofp_str(), which would repeat what was logged. */
static char * OVS_WARN_UNUSED_RESULT
add_actions(const struct flow_syntax *syntax, const char *text,
            struct ofputil_flow_mod *fm, enum ofputil_protocol *usable)
{
    struct line_reader *reader = syntax->reader;
    struct flow_findings findings = { .disabled = reader->findings.disabled };
    struct ofpbuf *ofpacts = &reader->caches->ofpacts;
    enum ofputil_protocol actions_usable;

    char *error = parse_actions(syntax, text, &actions_usable, &findings);
    if (error) {
        return error;
    }

    struct ofpact_check_params cp = {
        .match = &reader->caches->match.match,
        .max_ports = OFPP_MAX,
        .table_id = fm->table_id,
        .n_tables = 255,
    };
    enum ofperr problem = ofpacts_check(ofpacts->data, ofpacts->size, &cp);

    *usable &= actions_usable & cp.usable_protocols;
    if (problem || !*usable) {
        error = xasprintf("actions are invalid with specified match (%s)",
                          ofperr_to_string(
                              problem ? problem
                              : OFPERR_OFPBAC_MATCH_INCONSISTENT));
    } else {
        fm->ofpacts = xmemdup(ofpacts->data, ofpacts->size);
        fm->ofpacts_len = ofpacts->size;
        flow_findings_move(&reader->findings, &findings);
    }
    flow_findings_destroy(&findings);
    return error;
}

/* Returns false if 'text' is not plain.  Otherwise, sets '*error'. */
static bool
parse_plain(const struct flow_syntax *syntax, const char *text,
            struct ofputil_flow_mod *fm, enum ofputil_protocol *usable,
            char **error)
{
    struct line_reader_caches *caches = get_caches(syntax->reader);
    const char *actions = plain_match_parse(caches->names, text,
                                            syntax->command, syntax->port_map,
                                            fm, &caches->match, usable);

    if (actions) {
        *error = (fm->command == OFPFC_DELETE
                  || fm->command == OFPFC_DELETE_STRICT ? NULL
                  : add_actions(syntax, actions, fm, usable));
        if (!*error) {
            struct miniflow_buffer values, masks;
            struct minimatch match;

            sparse_match_gather(&caches->match, &match, &values, &masks);
            minimatch_clone(&fm->match, &match);
            syntax->reader->n_plain++;
        }
    }
    sparse_match_clear(&caches->match);
    return actions != NULL;
}

/* Parses 'text' into 'fm' as parse_ofp_str() does, with the arguments in
 * 'syntax'.  If 'syntax' has a reader, and there is no error, adds to the
 * reader's findings what is misread. */
char * OVS_WARN_UNUSED_RESULT
line_reader_parse(const struct flow_syntax *syntax, enum line_reader_mode mode,
                  const char *text, struct ofputil_flow_mod *fm,
                  enum ofputil_protocol *usable)
{
    struct line_reader *reader = syntax->reader;
    char *error;

    if (reader && parse_plain(syntax, text, fm, usable, &error)) {
        return error;
    }

    error = parse_ofp_str(fm, syntax->command, text, syntax->port_map,
                          syntax->table_map, usable);
    if (error) {
        return error;
    }
    if (reader) {
        size_t n = reader->findings.n;

        misread_flow(text, fm->command, &reader->findings, reader->line);
        if (reader->findings.n == n && mode == LINE_READER_LOG) {
            return NULL;        /* Every field has its prerequisites. */
        }
    }

    if (mode != LINE_READER_KEEP) {
        struct match match;

        minimatch_expand(&fm->match, &match);
        if (mode == LINE_READER_LOG) {
            ofputil_normalize_match(&match);
        } else {
            flow_prereqs_drop_fields(&match);
            minimatch_destroy(&fm->match);
            minimatch_init(&fm->match, &match);
        }
    }
    return NULL;
}
