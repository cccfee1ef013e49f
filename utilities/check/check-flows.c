/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/check/check-flows.h"

#include <errno.h>

#include "openvswitch/dynamic-string.h"
#include "openvswitch/json.h"
#include "unicode.h"
#include "util.h"
#include "utilities/check/conjunctions.h"
#include "utilities/check/hidden.h"
#include "utilities/check/names.h"
#include "utilities/check/overlaps.h"
#include "utilities/check/replay.h"
#include "utilities/check/table.h"
#include "utilities/common/flow-file.h"
#include "utilities/common/flow-findings.h"
#include "utilities/common/text-file.h"
#include "utilities/ofctl/flow-encoding.h"

static bool use_json;
static uint32_t ignored_kinds;

/* For "--json". */
void
check_flows_use_json(void)
{
    use_json = true;
}

/* For "--ignore".  Exits if one of 'kinds' is unknown. */
void
check_flows_ignore(const char *kinds)
{
    struct flow_findings findings = { .n = 0 };
    char *error = flow_findings_disable(&findings, kinds);

    if (error) {
        ovs_fatal(0, "%s", error);
    }
    ignored_kinds |= findings.disabled;
}

/* Returns the protocol that "add-flows" would send a file in.  If the file
 * needs one that is not 'allowed', it is checked all the same. */
static enum ofputil_protocol
choose_protocol(enum ofputil_protocol usable, enum ofputil_protocol allowed)
{
    enum ofputil_protocol both = usable & allowed;

    return (!both ? OFPUTIL_P_OF15_OXM
            : both & ~OFPUTIL_P_OF10_ANY ? 1u << log_2_floor(both)
            : rightmost_1bit(both));
}

/* Returns false if there are too many overlaps to list. */
static bool
check_tables(const struct loaded_flows *loaded, const struct names *names,
             struct flow_findings *findings)
{
    const struct loaded_flow **flows = xcalloc(loaded->n, sizeof *flows);
    size_t starts[UINT8_MAX + 2] = { 0 }, ends[UINT8_MAX + 1];
    size_t room = MAX_OVERLAPS;
    bool is_complete = true;

    for (size_t i = 0; i < loaded->n; i++) {
        starts[loaded->flows[i].table + 1]++;
    }
    for (size_t id = 0; id < ARRAY_SIZE(ends); id++) {
        ends[id] = starts[id];
        starts[id + 1] += starts[id];
    }
    for (size_t i = 0; i < loaded->n; i++) {
        flows[ends[loaded->flows[i].table]++] = &loaded->flows[i];
    }

    for (size_t id = 0; id < ARRAY_SIZE(ends); id++) {
        if (ends[id] > starts[id]) {
            struct table table;

            table_init(&table, &flows[starts[id]], ends[id] - starts[id],
                       names, loaded->layout);
            find_broken_conjunctions(&table, findings);
            find_hidden_flows(&table, findings);
            is_complete &= find_overlaps(&table, &room, findings);
            table_destroy(&table);
        }
    }
    free(flows);
    return is_complete;
}

/* Returns the length of the printable UTF-8 character at 's', or 0. */
static size_t
printable_length(const char *s)
{
    unsigned char c = *s;

    if (c < 0x80) {
        return c >= ' ' && c != 0x7f;
    }

    char copy[5];
    ovs_strlcpy(copy, s, c < 0xe0 ? 3 : c < 0xf0 ? 4 : 5);

    size_t n_characters;
    char *error = utf8_validate(copy, &n_characters);
    bool is_control = c == 0xc2 && (unsigned char) s[1] < 0xa0;
    size_t length = error || is_control ? 0 : strlen(copy);
    free(error);
    return length;
}

/* Appends 'text', which may quote any bytes of a file, so that it stays one
 * line of UTF-8.  With 'json', makes it a JSON string. */
static void
put_text(struct ds *s, const char *text, bool json)
{
    size_t start = s->length;

    while (*text) {
        size_t n = 0, length;

        while ((length = printable_length(&text[n])) != 0) {
            n += length;
        }
        ds_put_buffer(s, text, n);
        text += n;
        if (*text) {
            ds_put_format(s, "\\x%02x", (unsigned char) *text++);
        }
    }
    if (json) {
        char *plain = xstrdup(ds_cstr(s) + start);

        ds_truncate(s, start);
        json_string_escape(plain, s);
        free(plain);
    }
}

static void
put_json(struct ds *s, const char *file_name, const struct flow_finding *f)
{
    ds_put_cstr(s, "{\"file\": ");
    put_text(s, file_name, true);
    ds_put_format(s, ", \"line\": %d, \"kind\": \"%s\", \"message\": ",
                  f->line, flow_finding_kind_name(f->kind));
    put_text(s, f->message, true);
    if (f->other_line) {
        ds_put_format(s, ", \"other_line\": %d", f->other_line);
    }
    if (f->packet) {
        ds_put_cstr(s, ", \"packet\": ");
        put_text(s, f->packet, true);
    }
    ds_put_char(s, '}');
}

static void
print_findings(const char *file_name, const struct flow_findings *findings,
               bool json)
{
    struct ds s = DS_EMPTY_INITIALIZER;

    /* Line by line, a long list would take a system call for each finding. */
    for (size_t i = 0; i < findings->n; i++) {
        const struct flow_finding *f = &findings->items[i];

        if (json) {
            ds_put_cstr(&s, i ? ",\n " : "[");
            put_json(&s, file_name, f);
        } else {
            put_text(&s, file_name, false);
            ds_put_format(&s, ":%d: ", f->line);
            put_text(&s, f->message, false);
            ds_put_format(&s, " [%s]\n", flow_finding_kind_name(f->kind));
        }
        if (s.length >= 65536) {
            fputs(ds_cstr(&s), stdout);
            ds_clear(&s);
        }
    }
    ds_put_cstr(&s, !json ? "" : findings->n ? "]\n" : "[]\n");
    fputs(ds_cstr(&s), stdout);
    ds_destroy(&s);
    if (fflush(stdout) || ferror(stdout)) {
        ovs_fatal(errno, "write failed");
    }
}

/* Prints the findings in 'file_name', or stdin if it is "-", and returns true
 * if there are none.  Exits with status 1 if the file cannot be read. */
bool
check_flows_run(const char *file_name, enum ofputil_protocol allowed)
{
    struct flow_findings findings = { .disabled = ignored_kinds };
    struct loaded_flows loaded;
    struct flow_file file;
    struct text_file text;
    struct names names;

    text_file_open(&text, file_name);
    names_init(&names, text_file_peek(&text));

    char *error = flow_file_check(&file, &text, &names.ports, &names.tables,
                                  FLOW_FILE_ANY_COMMAND, &findings);
    if (error) {
        ovs_fatal(0, "%s", error);
    }

    enum ofputil_protocol protocol = choose_protocol(file.usable_protocols,
                                                     allowed);
    if (file.usable_protocols & allowed) {
        flow_encoding_check(&file, protocol, &findings);
    }
    replay_file(&loaded, &file, protocol, &findings);

    bool is_complete = check_tables(&loaded, &names, &findings);
    flow_findings_sort(&findings);
    print_findings(file_name, &findings, use_json);
    if (!is_complete) {
        ovs_error(0, "%s: there are more overlaps than the limit of %d",
                  file_name, MAX_OVERLAPS);
    }

    bool is_clean = !findings.n;
    flow_findings_destroy(&findings);
    loaded_flows_destroy(&loaded);
    flow_file_destroy(&file);
    names_destroy(&names);
    return is_clean;
}
