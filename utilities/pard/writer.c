/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/pard/writer.h"

#include "openvswitch/dynamic-string.h"
#include "openvswitch/json.h"
#include "unicode.h"
#include "util.h"
#include "utilities/pard/layout.h"

static void
put_name(struct writer *w, const char *name)
{
    if (w->format == WRITER_TEXT) {
        ds_put_format(w->s, "%s%s=", w->n_fields ? " " : "", name);
    } else {
        ds_put_format(w->s, "%s\"%s\":",
                      (w->n_fields ? ","
                       : w->format == WRITER_JSON_LINES ? "{"
                       : w->n_records ? ",\n {" : "[{"), name);
    }
    w->n_fields++;
}

void
writer_put_number(struct writer *w, const char *name, uint64_t value)
{
    put_name(w, name);
    ds_put_format(w->s, "%"PRIu64, value);
}

/* Returns the length of the UTF-8 character at 's', or 0 if there is none. */
static size_t
character_length(const char *s)
{
    char bytes[4 + 1] = "";

    for (size_t n = 0; n < 4 && s[n]; n++) {
        bytes[n] = s[n];

        char *error = utf8_validate(bytes, NULL);
        if (!error) {
            return n + 1;
        }
        free(error);
    }
    return 0;
}

/* JSON is in UTF-8, but the name of a socket or a file can have any bytes. */
static void
put_json_string(struct ds *s, const char *value)
{
    char *error = utf8_validate(value, NULL);
    struct ds valid = DS_EMPTY_INITIALIZER;

    for (const char *p = value; error && *p;) {
        size_t n = character_length(p);

        if (n) {
            ds_put_buffer(&valid, p, n);
        } else {
            ds_put_utf8(&valid, 0xfffd);
        }
        p += MAX(n, 1);
    }
    json_string_escape(error ? ds_cstr(&valid) : value, s);
    ds_destroy(&valid);
    free(error);
}

void
writer_put_string(struct writer *w, const char *name, const char *value)
{
    put_name(w, name);
    if (w->format == WRITER_TEXT) {
        ds_put_cstr(w->s, value);
    } else {
        put_json_string(w->s, value);
    }
}

void
writer_put_datapath_id(struct writer *w, uint64_t id)
{
    char text[sizeof id * 2 + 1];

    snprintf(text, sizeof text, "%016"PRIx64, id);
    writer_put_string(w, "datapath-id", text);
}

void
writer_put_aggregate_id(struct writer *w, uint64_t id)
{
    char text[sizeof id * 2 + 1];

    snprintf(text, sizeof text, RULE_ID_FMT, id);
    writer_put_string(w, "aggregate", text);
}

/* Puts the "aggregate" and the "path" of the detailed entry with 'cookie'. */
void
writer_put_flow_origin(struct writer *w, ovs_be64 cookie)
{
    writer_put_aggregate_id(w, entry_aggregate_id(cookie));
    writer_put_string(w, "path", (entry_kind(cookie) == ENTRY_FLOW
                                  ? "default" : "steered"));
}

/* Leaves out the metadata that tells a flow's aggregate. */
void
writer_put_match(struct writer *w, const struct ofputil_flow_mod *fm)
{
    struct ds s = DS_EMPTY_INITIALIZER;
    struct match match;

    minimatch_expand(&fm->match, &match);
    if (entry_is_flow(fm->new_cookie)) {
        layout_hide_metadata(&match.flow);
        layout_hide_metadata(&match.wc.masks);
    }
    match_format(&match, NULL, &s, OFP_DEFAULT_PRIORITY);
    writer_put_string(w, "match", ds_cstr(&s));
    ds_destroy(&s);
}

void
writer_put_actions(struct writer *w, const struct ofputil_flow_mod *fm)
{
    struct ds s = DS_EMPTY_INITIALIZER;

    flow_mod_format_actions(fm, &s);
    writer_put_string(w, "actions", ds_cstr(&s));
    ds_destroy(&s);
}

void
writer_end_record(struct writer *w)
{
    ds_put_cstr(w->s, (w->format == WRITER_TEXT ? "\n"
                       : w->format == WRITER_JSON_LINES ? "}\n" : "}"));
    w->n_records++;
    w->n_fields = 0;
}

/* Follows the last record. */
void
writer_finish(struct writer *w)
{
    if (w->format == WRITER_JSON_ARRAY) {
        ds_put_cstr(w->s, w->n_records ? "]\n" : "[]\n");
    }
}
