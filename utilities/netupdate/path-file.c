/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/netupdate/path-file.h"

#include <ctype.h>

#include "flow.h"
#include "openvswitch/dynamic-string.h"
#include "openvswitch/vconn.h"
#include "unicode.h"
#include "util.h"
#include "utilities/common/text-file.h"
#include "utilities/controller/switch-target.h"
#include "utilities/netupdate/ingress-match.h"
#include "utilities/netupdate/path.h"

#define BLANKS " \t"
#define SEPARATORS BLANKS ","

#define LINK_SYNTAX "a link has two ends, each of them SWITCH:PORT"

static bool
is_text(const char *s)
{
    char *error = utf8_validate(s, NULL);
    bool ok = !error;

    free(error);
    for (; ok && *s; s++) {
        ok = *s == '\t' || !iscntrl((unsigned char) *s);
    }
    return ok;
}

/* Checks that 'name', of the given 'kind', can stand in a path file. */
char * OVS_WARN_UNUSED_RESULT
name_check(const char *kind, const char *name)
{
    const char *bad = strpbrk(name, SEPARATORS "\"#=");

    if (!name[0]) {
        return xasprintf("missing %s name", kind);
    } else if (strlen(name) > MAX_NAME_BYTES) {
        return xasprintf("%s name is longer than the limit of %d bytes",
                         kind, MAX_NAME_BYTES);
    } else if (!is_text(name)) {
        return xasprintf("%s name is not text in UTF-8", kind);
    } else if (!bad && !strcmp(kind, "switch")) {
        bad = strpbrk(name, ":/");
    }
    return (bad ? xasprintf("%s name %s may not contain '%c'",
                            kind, name, *bad)
            : NULL);
}

/* Hops. */

/* If 's' is a name, stores OFPP_NONE in '*port' and, even on an error, a copy
 * in '*name' for the caller to free. */
char * OVS_WARN_UNUSED_RESULT
port_parse(const char *s, ofp_port_t *port, char **name)
{
    unsigned int number;

    if (!strcasecmp(s, "local")) {
        *port = OFPP_LOCAL;
    } else if (!s[0] || s[strspn(s, "0123456789")]) {
        *port = OFPP_NONE;
        *name = xstrdup(s);
        return name_check("port", s);
    } else if (str_to_uint(s, 10, &number) && number
               && number < ofp_to_u16(OFPP_MAX)) {
        *port = u16_to_ofp(number);
    } else {
        return xasprintf("port %s is not from 1 to %d",
                         s, ofp_to_u16(OFPP_MAX) - 1);
    }
    return NULL;
}

static char * OVS_WARN_UNUSED_RESULT
parse_hop(struct path *path, char *text, struct nodes *nodes)
{
    char *first = strchr(text, ':');
    char *second = first ? strchr(first + 1, ':') : NULL;

    if (!second || strchr(second + 1, ':')) {
        return xasprintf("hop \"%s\" is not IN-PORT:SWITCH:OUT-PORT", text);
    }
    *first = *second = '\0';

    char *error = name_check("switch", first + 1);
    if (error) {
        return error;
    }

    struct node *node = nodes_get(nodes, first + 1);
    if (path_crosses(path, node)) {
        return xasprintf("loop: the path crosses %s twice", node->name);
    }

    struct hop *hop = &path->hops[path->n_hops++];
    hop->node = node;
    error = port_parse(text, &hop->in, &hop->in_name);
    return error ? error : port_parse(second + 1, &hop->out, &hop->out_name);
}

/* Gives 'path', which must have none, the hops in 'text'. */
char * OVS_WARN_UNUSED_RESULT
path_parse_hops(struct path *path, const char *text, struct nodes *nodes)
{
    size_t n = 1;

    for (const char *s = text; *s; s++) {
        n += *s == ',';
    }
    if (n > MAX_HOPS) {
        return xasprintf("the path is longer than the limit of %d hops",
                         MAX_HOPS);
    }
    path->hops = xcalloc(n, sizeof *path->hops);

    char *copy = xstrdup(text), *rest = copy, *error = NULL;
    while (rest && !error) {
        error = parse_hop(path, strsep(&rest, ","), nodes);
    }
    free(copy);
    return error;
}

/* Makes a path out of its three parts, and adds its switches to 'nodes'. */
char * OVS_WARN_UNUSED_RESULT
path_parse(const char *app, const char *hops, const char *match,
           struct nodes *nodes, struct path **pathp)
{
    struct path *path = xzalloc(sizeof *path);

    char *error = name_check("application", app);
    if (!error) {
        error = path_parse_hops(path, hops, nodes);
    }
    if (!error) {
        error = ingress_match_parse(match, &path->match, &path->priority);
    }

    if (error) {
        path_destroy(path);
        *pathp = NULL;
    } else {
        path->app = xstrdup(app);
        path->match_text = xstrdup(match);
        *pathp = path;
    }
    return error;
}

/* Lines. */

/* If '*s' starts with 'word' and then one of 'ends' or nothing, skips that and
 * any blanks, and returns true. */
static bool
skip_word(const char **s, const char *word, const char *ends)
{
    size_t n = strlen(word);

    if (strncasecmp(*s, word, n) != 0 || !strchr(ends, (*s)[n])) {
        return false;
    }
    *s += n + strspn(*s + n, BLANKS);
    return true;
}

/* Like skip_word(), for "'key'=". */
static bool
skip_key(const char **s, const char *key)
{
    const char *p = *s;

    if (!skip_word(&p, key, BLANKS "=") || *p != '=') {
        return false;
    }
    *s = p + 1 + strspn(p + 1, BLANKS);
    return true;
}

/* Moves from '*s' to 'word' all that precedes one of 'ends'.  Skips blanks. */
static void
take_word(const char **s, const char *ends, struct ds *word)
{
    size_t n = strcspn(*s, ends);

    ds_put_buffer(word, *s, n);
    *s += n + strspn(*s + n, BLANKS);
}

/* Moves the hops from '*s' to 'hops', without their blanks.  A comma may also
 * lead on to the match. */
static void
take_hops(const char **s, struct ds *hops)
{
    for (;;) {
        take_word(s, SEPARATORS ":", hops);
        if (**s != ':' && **s != ',') {
            return;
        }

        const char *next = *s + 1 + strspn(*s + 1, BLANKS);
        const char *end = next + strcspn(next, SEPARATORS ":=");
        if (**s == ',' && end[strspn(end, BLANKS)] != ':'
            && !isdigit((unsigned char) *next)) {
            return;
        }
        ds_put_char(hops, **s);
        *s = next;
    }
}

static char * OVS_WARN_UNUSED_RESULT
parse_path_line(const char *s, struct nodes *nodes, struct path **pathp)
{
    struct ds app = DS_EMPTY_INITIALIZER, hops = DS_EMPTY_INITIALIZER;
    char *error;

    for (;;) {
        s += strspn(s, SEPARATORS);
        if (!app.length && skip_key(&s, "app")) {
            take_word(&s, SEPARATORS, &app);
        } else if (!hops.length && skip_key(&s, "hops")) {
            take_hops(&s, &hops);
        } else {
            break;
        }
    }

    if (app.length && hops.length) {
        error = path_parse(ds_cstr(&app), ds_cstr(&hops), s, nodes, pathp);
    } else {
        error = xstrdup("a path needs app=NAME and hops=HOPS, and then its "
                        "match");
    }
    ds_destroy(&app);
    ds_destroy(&hops);
    return error;
}

/* Parses SWITCH:PORT at '*s', and skips it and any separators. */
static char * OVS_WARN_UNUSED_RESULT
take_link_end(const char **s, struct nodes *nodes, struct port *end,
              char **port_name)
{
    struct ds name = DS_EMPTY_INITIALIZER, port = DS_EMPTY_INITIALIZER;
    char *error;

    take_word(s, SEPARATORS ":", &name);
    if (**s == ':') {
        *s += 1 + strspn(*s + 1, BLANKS);
        take_word(s, SEPARATORS ":", &port);
    }
    *s += strspn(*s, SEPARATORS);

    if (!port.length || **s == ':') {
        error = xstrdup(LINK_SYNTAX);
    } else if (!(error = name_check("switch", ds_cstr(&name)))) {
        end->node = nodes_get(nodes, ds_cstr(&name));
        error = port_parse(ds_cstr(&port), &end->number, port_name);
    }
    ds_destroy(&name);
    ds_destroy(&port);
    return error;
}

static char * OVS_WARN_UNUSED_RESULT
parse_link_line(const char *s, struct nodes *nodes, struct link_line *l)
{
    for (int i = 0; i < 2; i++) {
        char *error = take_link_end(&s, nodes, &l->ends[i], &l->port_names[i]);

        if (error) {
            return error;
        }
    }
    return (*s ? xstrdup(LINK_SYNTAX)
            : l->ends[0].node == l->ends[1].node
            ? xasprintf("a link may not lead from %s to itself",
                        l->ends[0].node->name)
            : NULL);
}

/* Stores in '*targetp', for the caller to free, the one spelling of 's'. */
static char * OVS_WARN_UNUSED_RESULT
parse_target(const char *s, char **targetp)
{
    uint64_t datapath_id;
    char *listener = switch_target_split_caller(s, &datapath_id);

    if (listener) {
        *targetp = xasprintf("%s dpid=%016"PRIx64, listener, datapath_id);
        free(listener);
    } else if (strchr(s, ':') && !pvconn_verify_name(s)) {
        return xstrdup("a switch that dials in needs its datapath ID, as in "
                       "\"switch NAME ptcp:PORT dpid=HEX\"");
    } else if (!s[0] || strpbrk(s, BLANKS)) {
        return xstrdup("a switch line is \"switch NAME TARGET\"");
    } else if (strchr(s, ':') ? vconn_verify_name(s)
               : strchr(s, '/') != NULL) {
        return xasprintf("%s is not a bridge's name or an OpenFlow target, "
                         "such as tcp:HOST:PORT or unix:FILE", s);
    } else {
        *targetp = xstrdup(s);
    }
    return NULL;
}

static char * OVS_WARN_UNUSED_RESULT
bind_switch(struct node *node, const char *s, int line)
{
    char *target = NULL;
    char *error = parse_target(s, &target);

    if (target && !node->line) {
        node->target = target;
        node->line = line;
        return NULL;
    } else if (target && strcmp(node->target, target) != 0) {
        error = xasprintf("line %d binds switch %s to another target",
                          node->line, node->name);
    }
    free(target);
    return error;
}

static char * OVS_WARN_UNUSED_RESULT
parse_switch_line(const char *s, int line, struct nodes *nodes)
{
    struct ds name = DS_EMPTY_INITIALIZER;

    take_word(&s, BLANKS "=", &name);
    if (*s == '=') {
        s += 1 + strspn(s + 1, BLANKS);
    }

    char *error = name_check("switch", ds_cstr(&name));
    if (!error) {
        error = bind_switch(nodes_get(nodes, ds_cstr(&name)), s, line);
    }
    ds_destroy(&name);
    return error;
}

/* Makes 'file' an empty one. */
void
path_file_init(struct path_file *file, const char *name)
{
    file->name = name;
    ovs_list_init(&file->paths);
    ovs_list_init(&file->links);
}

/* Initializes 'file', even on an error, from the file called 'name', or stdin
 * if that is "-".  Adds the switches to 'nodes', which must have no targets.
 * Ports that the file names are left for the caller to look up. */
char * OVS_WARN_UNUSED_RESULT
path_file_read(struct path_file *file, const char *name, struct nodes *nodes)
{
    struct text_file text;
    size_t n_paths = 0, n_links = 0;
    const char *s;

    path_file_init(file, name);
    text_file_open(&text, name);
    while ((s = text_file_next(&text))) {
        bool is_removal = !strncasecmp(s, "un", 2);
        struct path *path = NULL;
        char *error;

        if (!is_text(s)) {
            error = xstrdup("line has a control character, or is not in "
                            "UTF-8");
        } else if (skip_word(&s, "switch", BLANKS)) {
            error = parse_switch_line(s, text.line, nodes);
        } else if (skip_word(&s, is_removal ? "unlink" : "link", BLANKS)) {
            struct link_line *l = xzalloc(sizeof *l);

            l->is_removal = is_removal;
            l->line = text.line;
            ovs_list_push_back(&file->links, &l->list_node);
            error = (++n_links <= MAX_N_LINKS ? parse_link_line(s, nodes, l)
                     : xasprintf("more than the limit of %d links",
                                 MAX_N_LINKS));
        } else if (!skip_word(&s, "path", SEPARATORS)) {
            error = xstrdup("a line must start with \"path\", \"switch\", "
                            "\"link\" or \"unlink\"");
        } else if (++n_paths > MAX_PATHS) {
            error = xasprintf("more than the limit of %d paths", MAX_PATHS);
        } else {
            error = parse_path_line(s, nodes, &path);
        }

        if (error) {
            text_file_fail(&text, "%s", error);
            free(error);
        } else if (path) {
            path->line = text.line;
            ovs_list_push_back(&file->paths, &path->list_node);
        }
    }
    return text_file_close(&text);
}

void
path_file_destroy(struct path_file *file)
{
    struct link_line *l;

    LIST_FOR_EACH_SAFE (l, list_node, &file->links) {
        free(l->port_names[0]);
        free(l->port_names[1]);
        free(l);
    }
    ovs_list_init(&file->links);
    path_list_destroy(&file->paths);
}
