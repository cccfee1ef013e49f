/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/netupdate/show.h"

#include "flow.h"
#include "ofproto-batch/base/compat.h"
#include "openvswitch/dynamic-string.h"
#include "openvswitch/json.h"
#include "simap.h"
#include "util.h"
#include "utilities/common/program.h"
#include "utilities/netupdate/path.h"
#include "utilities/netupdate/tags.h"
#include "utilities/netupdate/topology.h"

static bool
starts_app(struct path *const paths[], size_t i)
{
    return !i || strcmp(paths[i]->app, paths[i - 1]->app) != 0;
}

static bool
starts_route(struct path *const paths[], size_t i)
{
    return (starts_app(paths, i)
            || path_ingress(paths[i]) != path_ingress(paths[i - 1])
            || path_egress(paths[i]) != path_egress(paths[i - 1]));
}

/* The text is a path file. */
static void
show_text(const struct node *const *nodes, const struct link *const *links,
          struct path *const paths[], size_t n)
{
    struct ds s = DS_EMPTY_INITIALIZER;

    for (; *nodes; nodes++) {
        if ((*nodes)->target) {
            printf("switch %s %s\n", (*nodes)->name, (*nodes)->target);
        }
        if ((*nodes)->is_drained) {
            printf("# switch %s is drained\n", (*nodes)->name);
        }
    }
    for (; *links; links++) {
        char *line = link_to_string(*links);

        printf("%s%s\n", line, (*links)->is_drained ? "  # drained" : "");
        free(line);
    }
    for (size_t i = 0; i < n; i++) {
        const struct path *path = paths[i];

        if (starts_route(paths, i)) {
            printf("# %s, from %s to %s\n", path->app,
                   path_ingress(path)->name, path_egress(path)->name);
        }
        ds_clear(&s);
        path_format(path, &s);
        ds_put_cstr(&s, "  # ");
        tag_format(path->tag, &s);
        if (path->home) {
            ds_put_cstr(&s, ", away from ");
            path_format_hops(path->home, &s);
        }
        printf("%s%s\n", ds_cstr(&s),
               path->state == PATH_ACTIVE ? "" : ", unconfirmed");
        stdout_check();
    }
    ds_destroy(&s);
}

static struct json *
hops_to_json(const struct path *path)
{
    struct json *hops = json_array_create_empty();

    for (size_t i = 0; i < path->n_hops; i++) {
        const struct hop *h = &path->hops[i];
        struct json *hop = json_object_create();

        json_object_put(hop, "in_port",
                        json_integer_create(ofp_to_u16(h->in)));
        json_object_put_string(hop, "switch", h->node->name);
        json_object_put(hop, "out_port",
                        json_integer_create(ofp_to_u16(h->out)));
        json_array_add(hops, hop);
    }
    return hops;
}

static struct json *
path_to_json(const struct path *path)
{
    struct json *json = json_object_create();

    json_object_put_string(json, "app", path->app);
    json_object_put_string(json, "ingress", path_ingress(path)->name);
    json_object_put_string(json, "egress", path_egress(path)->name);
    json_object_put_string(json, "match", path->match_text);
    json_object_put(json, "hops", hops_to_json(path));
    if (path->home) {
        json_object_put(json, "home", hops_to_json(path->home));
    }
    json_object_put(json, "serial", json_integer_create(path->serial));
    json_object_put(json, "confirmed",
                    json_boolean_create(path->state == PATH_ACTIVE));
    if (path->tag) {
        json_object_put(json, tag_is_label(path->tag) ? "label" : "vlan",
                        json_integer_create(path->tag));
    }
    return json;
}

static struct json *
link_to_json(const struct link *link)
{
    struct json *json = json_object_create();
    struct json *ends = json_array_create_empty();

    for (int i = 0; i < 2; i++) {
        struct port port = link->ends[i].port;
        struct json *end = json_object_create();

        json_object_put_string(end, "switch", port.node->name);
        json_object_put(end, "port",
                        json_integer_create(ofp_to_u16(port.number)));
        json_array_add(ends, end);
    }
    json_object_put(json, "ends", ends);
    json_object_put(json, "drained", json_boolean_create(link->is_drained));
    return json;
}

static void
print_json_and_destroy(struct json *json)
{
    char *text = json_to_string(json, JSSF_SORT);

    fputs(text, stdout);
    stdout_check();
    free(text);
    json_destroy(json);
}

/* One path at a time, to keep memory low, and each on a line of its own. */
static void
show_json(const struct node *const *nodes, const struct link *const *links,
          struct path *const paths[], size_t n)
{
    struct json *drained = json_array_create_empty();
    struct json *switches = json_object_create();

    for (; *nodes; nodes++) {
        json_object_put_string(switches, (*nodes)->name, node_target(*nodes));
        if ((*nodes)->is_drained) {
            json_array_add(drained, json_string_create((*nodes)->name));
        }
    }
    fputs("{\"switches\":", stdout);
    print_json_and_destroy(switches);

    if (links[0] || json_array_size(drained)) {
        fputs(",\"drained_switches\":", stdout);
        print_json_and_destroy(json_clone(drained));
    }
    if (links[0]) {
        for (size_t i = 0; links[i]; i++) {
            fputs(i ? ",\n" : ",\"links\":[\n", stdout);
            print_json_and_destroy(link_to_json(links[i]));
        }
        putchar(']');
    }
    json_destroy(drained);

    fputs(",\"paths\":[", stdout);
    for (size_t i = 0; i < n; i++) {
        fputs(i ? ",\n" : "\n", stdout);
        print_json_and_destroy(path_to_json(paths[i]));
    }
    fputs("]}\n", stdout);
}

/* Graphviz gives backslashes and entities a meaning within quotes.  A name has
 * no quotes of its own. */
static void
put_dot_text(struct ds *s, const char *text)
{
    for (; *text; text++) {
        if (*text == '&') {
            ds_put_cstr(s, "&amp;");
        } else {
            ds_put_char_multiple(s, *text, *text == '\\' ? 2 : 1);
        }
    }
}

/* Prints an edge for each link in 'counts', and empties it. */
static void
print_edges(struct simap *counts, const char *app, size_t app_number)
{
    const struct simap_node **sorted = simap_sort(counts);
    struct ds label = DS_EMPTY_INITIALIZER;

    put_dot_text(&label, app);
    for (size_t i = 0; i < simap_count(counts); i++) {
        printf("    %s, color=%"PRIuSIZE", label=\"%s (%u)\"];\n",
               sorted[i]->name, app_number % 8 + 1, ds_cstr(&label),
               sorted[i]->data);
        stdout_check();
    }
    ds_destroy(&label);
    free(sorted);
    simap_clear(counts);
}

/* An application gets one edge on a link, with the number of its paths. */
static void
show_dot(const struct node *const *nodes, struct path *const paths[],
         size_t n)
{
    struct simap counts = SIMAP_INITIALIZER(&counts);
    struct ds s = DS_EMPTY_INITIALIZER;
    size_t n_apps = 0;

    puts("digraph paths {\n"
         "    rankdir=LR;\n"
         "    edge [colorscheme=dark28];");
    for (; *nodes; nodes++) {
        ds_clear(&s);
        put_dot_text(&s, (*nodes)->name);
        printf("    \"%s\";\n", ds_cstr(&s));
    }
    for (size_t i = 0; i < n; i++) {
        for (size_t j = 1; j < paths[i]->n_hops; j++) {
            const struct hop *from = &paths[i]->hops[j - 1], *to = from + 1;

            ds_clear(&s);
            ds_put_char(&s, '"');
            put_dot_text(&s, from->node->name);
            ds_put_cstr(&s, "\" -> \"");
            put_dot_text(&s, to->node->name);
            ds_put_format(&s, "\" [taillabel=%d, headlabel=%d",
                          (int) ofp_to_u16(from->out),
                          (int) ofp_to_u16(to->in));
            simap_increase(&counts, ds_cstr(&s), 1);
        }
        if (i + 1 == n || starts_app(paths, i + 1)) {
            print_edges(&counts, paths[i]->app, n_apps++);
        }
    }
    puts("}");
    simap_destroy(&counts);
    ds_destroy(&s);
}

/* Returns the switches that 'links' join or 'paths' cross, and if 'is_whole'
 * those that are drained, by name, with a null after them. */
static const struct node **
sort_crossed(const struct nodes *nodes, const struct link *const *links,
             struct path *const paths[], size_t n, bool is_whole)
{
    const struct node **crossed = xcalloc(nodes->n + 1, sizeof *crossed);
    const struct shash_node **sorted = shash_sort(&nodes->by_name);
    bool *is_crossed = xcalloc(nodes->n, sizeof *is_crossed);
    size_t n_crossed = 0;

    for (; *links; links++) {
        is_crossed[(*links)->ends[0].port.node->index] = true;
        is_crossed[(*links)->ends[1].port.node->index] = true;
    }
    for (size_t i = 0; i < n; i++) {
        for (size_t j = 0; j < paths[i]->n_hops; j++) {
            is_crossed[paths[i]->hops[j].node->index] = true;
        }
    }
    for (size_t i = 0; i < nodes->n; i++) {
        const struct node *node = sorted[i]->data;

        if (is_crossed[node->index] || (is_whole && node->is_drained)) {
            crossed[n_crossed++] = node;
        }
    }
    free(is_crossed);
    free(sorted);
    return crossed;
}

void
show_paths(enum show_format format, const struct nodes *nodes,
           const struct topology *topology, struct path *const paths[],
           size_t n)
{
    const struct link **links = (topology ? topology_sort(topology)
                                 : xzalloc(sizeof *links));
    const struct node **crossed = sort_crossed(nodes, links, paths, n,
                                               topology != NULL);

    if (format == SHOW_JSON) {
        show_json(crossed, links, paths, n);
    } else if (format == SHOW_DOT) {
        show_dot(crossed, paths, n);
    } else {
        show_text(crossed, links, paths, n);
    }
    free(crossed);
    free(links);
}
