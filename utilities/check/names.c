/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/check/names.h"

#include <ctype.h>

#include "bitmap.h"
#include "flow.h"
#include "openvswitch/dynamic-string.h"
#include "openvswitch/json.h"
#include "openvswitch/meta-flow.h"
#include "simap.h"
#include "sset.h"
#include "util.h"
#include "utilities/common/flow-spelling.h"
#include "utilities/common/text-encoding.h"

/* The tables that flows may use.  The next one is hidden. */
#define N_TABLES 254

/* A table's "node" is its number, or N_TABLES more than its place among the
 * names. */
#define N_NODES (2 * N_TABLES)
#define NO_NODE (-1)

struct scanner {
    struct sset ports;
    unsigned long *used_ports;

    struct simap table_nodes;
    char *table_names[N_TABLES];
    bool used_tables[N_TABLES];
    bool goes_to[N_NODES][N_NODES];
    int numbers[N_NODES];       /* For named tables: 1 more, or 0 if none. */

    /* In the current flow. */
    int table;
    bool in_actions;
};

struct word {
    const char *s;
    size_t n;
};

enum role { ROLE_NONE, ROLE_PORT, ROLE_PORTS, ROLE_TABLE, ROLE_GOTO };

static bool
word_is(struct word word, const char *s)
{
    return (word.n && tolower((unsigned char) *word.s) == *s
            && !strncasecmp(word.s, s, word.n) && !s[word.n]);
}

/* Returns what the value of 'key' is. */
static enum role
role_after(struct word key)
{
    static const struct {
        const char *key;
        enum role role;
    } keys[] = {
        { "table", ROLE_TABLE }, { "goto_table", ROLE_GOTO },
        { "in_port", ROLE_PORT }, { "in_port_oxm", ROLE_PORT },
        { "output", ROLE_PORT }, { "port", ROLE_PORT },
        { "out_port", ROLE_PORT }, { "actset_output", ROLE_PORT },
        { "resubmit", ROLE_PORT }, { "enqueue", ROLE_PORT },
        { "sampling_port", ROLE_PORT },
        { "members", ROLE_PORTS }, { "slaves", ROLE_PORTS },
    };

    for (size_t i = 0; i < ARRAY_SIZE(keys); i++) {
        if (word_is(key, keys[i].key)) {
            return keys[i].role;
        }
    }
    return ROLE_NONE;
}

static bool
is_field(const char *word)
{
    return (strchr(word, '[') || mf_from_name(word)
            || !strncmp(word, "NXM_", 4) || !strncmp(word, "OXM_", 4));
}

/* Returns the name that 'word' spells, for the caller to free, or NULL. */
static char *
get_name(struct word word, bool may_be_field)
{
    char *name = NULL;

    if (word.n >= 2 && *word.s == '"' && word.s[word.n - 1] == '"') {
        if (json_string_unescape(word.s + 1, word.n - 2, &name)) {
            return name;
        }
    } else if (isalpha((unsigned char) *word.s) || *word.s == '_') {
        name = xmemdup0(word.s, word.n);
        if (!may_be_field || !is_field(name)) {
            return name;
        }
    }
    free(name);
    return NULL;
}

/* Returns the number that 'word' starts with if it is below 'limit', otherwise
 * -1. */
static int
get_number(struct word word, unsigned long int limit)
{
    unsigned long int number = (isdigit((unsigned char) *word.s)
                                ? strtoul(word.s, NULL, 10) : limit);

    return number < limit ? (int) number : -1;
}

static void
note_port(struct scanner *s, struct word word)
{
    int number = get_number(word, ofp_to_u16(OFPP_MAX));
    char *name = get_name(word, s->in_actions);

    if (name) {
        sset_add_and_free(&s->ports, name);
    } else if (number >= 0) {
        bitmap_set1(s->used_ports, number);
    }
}

/* Returns the table's node, or NO_NODE. */
static int
note_table(struct scanner *s, struct word word)
{
    char *name = get_name(word, false);

    if (!name) {
        int number = get_number(word, N_TABLES);

        if (number >= 0) {
            s->used_tables[number] = true;
        }
        return number;
    }

    size_t n = simap_count(&s->table_nodes);
    unsigned int node = simap_get(&s->table_nodes, name);
    if (!node && n < N_TABLES) {
        node = N_TABLES + n;
        s->table_names[n] = xstrdup(name);
        simap_put(&s->table_nodes, name, node);
    }
    free(name);
    return node ? (int) node : NO_NODE;
}

static void
note_word(struct scanner *s, struct word word, enum role role)
{
    if (role == ROLE_TABLE || role == ROLE_GOTO) {
        int node = note_table(s, word);

        if (!s->in_actions) {
            s->table = node;
        } else if (role == ROLE_GOTO && node != NO_NODE
                   && s->table != NO_NODE) {
            s->goes_to[s->table][node] = true;
        }
    } else if (role != ROLE_NONE || *word.s == '"'
               || (s->in_actions && isdigit((unsigned char) *word.s)
                   && strchr("=, ", word.s[-1]))) {
        note_port(s, word);
    } else if (word_is(word, "actions") || word_is(word, "action")) {
        s->in_actions = true;
        s->used_tables[0] |= !s->table;
    }
}

static struct word
get_word(const char *p)
{
    size_t n = 0;

    if (*p == '"') {
        for (n = 1; p[n] && !strchr("\"\r\n", p[n]); n++) {
            n += p[n] == '\\' && p[n + 1];
        }
        return (struct word) { p, n + (p[n] == '"') };
    }
    n = strcspn(p, ",=:()> \t\r\n");
    return (struct word) { p, n - (n && p[n - 1] == '-' && p[n] == '>') };
}

static void
scan_flow(struct scanner *s, const char *p)
{
    enum role role = ROLE_NONE;
    bool in_resubmit = false;

    s->table = 0;
    s->in_actions = false;
    while (*p) {
        struct word word = get_word(p);

        if (word.n) {
            p += word.n;

            /* A key may stand where a value could, as in "output(port=1". */
            char next = p[strspn(p, " \t")];
            note_word(s, word, (!strncmp(p, "->in_port", 9) ? ROLE_PORT
                                : next == '=' ? ROLE_NONE : role));
            if (role != ROLE_PORTS) {
                role = next && strchr("=:(", next) ? role_after(word) : 0;
            }
            in_resubmit |= next == '(' && word_is(word, "resubmit");
        } else {
            if (*p == ')' || (*p == ',' && role != ROLE_PORTS)) {
                role = *p == ',' && in_resubmit ? ROLE_TABLE : ROLE_NONE;
                in_resubmit = false;
            }
            p++;
        }
    }
}

static bool
is_plain_ascii(const char *s)
{
    while (*s >= ' ' && *s <= '~') {
        s++;
    }
    return !*s;
}

/* Scans each flow in 'text', without its colors, comments and line breaks. */
static void
scan_text(struct scanner *s, const char *text)
{
    struct ds flow = DS_EMPTY_INITIALIZER;

    while (*(text += strspn(text, "\r\n"))) {
        size_t start = flow.length, n = strcspn(text, "\r\n");

        ds_put_buffer(&flow, text, n);
        text += n;

        char *line = ds_cstr(&flow) + start;
        if (!is_plain_ascii(line)) {
            text_normalize_blanks(line);
        }

        char *end = flow_find_comment(line);
        while (end > line && strchr(" \t", end[-1])) {
            end--;
        }

        bool goes_on = end > line && *(end - 1) == '\\';
        ds_truncate(&flow, end - flow.string - goes_on);
        if (end > line && !goes_on) {
            scan_flow(s, ds_cstr(&flow));
            ds_clear(&flow);
        }
    }
    ds_destroy(&flow);
}

/* Returns the number of 'node'.  If it has none, gives it the lowest that lets
 * every "goto_table" to it go forward. */
static int
number_table(struct scanner *s, int node)
{
    if (node < N_TABLES || s->numbers[node]) {
        return node < N_TABLES ? node : s->numbers[node] - 1;
    }

    int number = 0;
    s->numbers[node] = 1;       /* Ends a loop, which the parser will find. */
    for (int from = 0; from < N_NODES; from++) {
        int after = s->goes_to[from][node] ? number_table(s, from) + 1 : 0;

        number = MAX(number, after);
    }
    while (number < N_TABLES && s->used_tables[number]) {
        number++;
    }
    if (number < N_TABLES) {
        s->used_tables[number] = true;
    }
    s->numbers[node] = number + 1;
    return number;
}

/* Initializes 'names' from 'text', the whole of a file.  Leaves out any for
 * which there is no number left. */
void
names_init(struct names *names, const char *text)
{
    struct scanner *s = xzalloc(sizeof *s);

    sset_init(&s->ports);
    simap_init(&s->table_nodes);
    s->used_ports = bitmap_allocate(ofp_to_u16(OFPP_MAX));
    scan_text(s, text);

    ofputil_port_map_init(&names->ports);
    int port = ofp_to_u16(OFPP_MAX);
    const char *name;
    SSET_FOR_EACH (name, &s->ports) {
        do {
            port--;
        } while (port > 0 && bitmap_is_set(s->used_ports, port));
        if (port > 0) {
            ofputil_port_map_put(&names->ports, u16_to_ofp(port), name);
        }
    }

    ofputil_table_map_init(&names->tables);
    for (size_t i = 0; i < simap_count(&s->table_nodes); i++) {
        int number = number_table(s, N_TABLES + i);

        if (number < N_TABLES) {
            ofputil_table_map_put(&names->tables, number, s->table_names[i]);
        }
        free(s->table_names[i]);
    }

    sset_destroy(&s->ports);
    simap_destroy(&s->table_nodes);
    bitmap_free(s->used_ports);
    free(s);
}

void
names_destroy(struct names *names)
{
    ofputil_port_map_destroy(&names->ports);
    ofputil_table_map_destroy(&names->tables);
}
