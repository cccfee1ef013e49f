/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/netupdate/schedule.h"

#include <limits.h>

#include "openvswitch/dynamic-string.h"
#include "sset.h"
#include "util.h"
#include "utilities/common/program.h"
#include "utilities/netupdate/path.h"
#include "utilities/netupdate/request.h"

#define NO_LIMIT (LLONG_MAX / 2)

/* Fills in 'demands' for putting 'path' in place, and returns how many.  The
 * first is on the network, which is resource 'n_nodes'. */
static size_t
make_demands(struct demand demands[], const struct path *path, size_t n_nodes)
{
    const struct path *old = path->replaces;
    size_t first = old ? 1 : 0; /* A move overwrites its ingress entry. */
    size_t n = 0;

    demands[n++] = (struct demand) {
        .resource = n_nodes,
        .n_added = path->n_hops - first,
        .n_freed = old ? old->n_hops - 1 : 0,
    };
    for (size_t i = first; i < path->n_hops; i++) {
        const struct node *node = path->hops[i].node;

        demands[n++] = (struct demand) { node->index, 1,
                                         old && path_crosses(old, node) };
    }
    for (size_t i = 1; old && i < old->n_hops; i++) {
        if (!path_crosses(path, old->hops[i].node)) {
            demands[n++] = (struct demand) { old->hops[i].node->index, 0, 1 };
        }
    }
    return n;
}

static void
make_moves(struct schedule *s)
{
    const struct request *request = s->request;
    size_t n = 0;

    for (size_t i = 0; i < request->n; i++) {
        const struct path *path = request->paths[i];

        n += 1 + path->n_hops + (path->replaces ? path->replaces->n_hops : 0);
    }
    s->moves = xcalloc(request->n, sizeof *s->moves);
    s->demands = xcalloc(n, sizeof *s->demands);

    struct demand *next = s->demands;
    for (size_t i = 0; i < request->n; i++) {
        s->moves[i].demands = next;
        s->moves[i].n_demands = make_demands(next, request->paths[i],
                                             s->nodes->n);
        next += s->moves[i].n_demands;
    }
}

/* Returns the load and the limit of each of 'nodes', and a spare element, as
 * an array for the caller to free.  The arguments are as for
 * schedule_init(). */
struct resource *
limits_on_switches(const struct limits *limits, const struct nodes *nodes,
                   const size_t recorded[], const size_t reported[])
{
    struct resource *resources = xcalloc(nodes->n + 1, sizeof *resources);

    for (size_t i = 0; i < nodes->n; i++) {
        const struct simap_node *own = simap_find(&limits->by_switch,
                                                  nodes->all[i]->name);

        resources[i].load = MAX(recorded[i], reported[i]);
        resources[i].limit = (own ? own->data
                              : limits->max_entries < 0 ? NO_LIMIT
                              : limits->max_entries);
    }
    return resources;
}

static void
make_resources(struct schedule *s, const size_t recorded[],
               const size_t reported[], const struct limits *limits)
{
    s->resources = limits_on_switches(limits, s->nodes, recorded, reported);

    struct resource *network = &s->resources[s->nodes->n];
    for (size_t i = 0; i < s->nodes->n; i++) {
        network->load += recorded[i];
    }

    long long int end = network->load;
    for (size_t i = 0; i < s->request->n; i++) {
        end += s->moves[i].demands[0].n_added - s->moves[i].demands[0].n_freed;
    }
    s->base = MAX(network->load, end);

    long long int share = s->base * limits->max_extra_percent / 100;
    network->limit = (limits->max_extra >= 0 ? s->base + limits->max_extra
                      : limits->max_extra_percent >= 0 ? s->base + share
                      : NO_LIMIT);
}

/* Plans 'request'.  'recorded' and 'reported' say, by the index of a switch,
 * how many entries the record puts there and how many it has, if known. */
void
schedule_init(struct schedule *s, const struct request *request,
              const struct nodes *nodes, const size_t recorded[],
              const size_t reported[], const struct limits *limits)
{
    s->request = request;
    s->nodes = nodes;
    make_moves(s);
    make_resources(s, recorded, reported, limits);
    rounds_plan(&(struct rounds_problem) {
        .resources = s->resources,
        .n_resources = nodes->n + 1,
        .moves = s->moves,
        .n_moves = request->n,
    }, &s->rounds);
}

void
schedule_destroy(struct schedule *s)
{
    rounds_destroy(&s->rounds);
    free(s->resources);
    free(s->demands);
    free(s->moves);
}

/* Returns NULL if there is a plan, otherwise why not, for the caller to
 * free. */
char *
schedule_explain_failure(const struct schedule *s)
{
    const struct rounds *r = &s->rounds;
    struct ds why = DS_EMPTY_INITIALIZER;

    if (r->verdict == ROUNDS_OK) {
        return NULL;
    }

    bool is_switch = r->resource < s->nodes->n;
    const char *name = is_switch ? s->nodes->all[r->resource]->name : "";
    long long int limit = s->resources[r->resource].limit;
    char *where = request_locate(s->request, s->request->paths[r->move]);

    ds_put_format(&why, "%s: %s within the limits: ", where,
                  (r->verdict == ROUNDS_UNKNOWN
                   ? "gave up looking for an order that stays"
                   : "no order can stay"));
    if (r->verdict == ROUNDS_DEADLOCK || r->verdict == ROUNDS_UNKNOWN) {
        ds_put_format(&why, "the paths wait for each other's room, as this "
                      "one does for %s%s",
                      is_switch ? "room on " : "extra entries", name);
    } else if (is_switch) {
        ds_put_format(&why, "%s would %s %lld entries, and may have %lld",
                      name, (r->verdict == ROUNDS_ENDS_FULL ? "end up with"
                             : "for a time need"), r->needed, limit);
    } else {
        ds_put_format(&why, "the network would need %lld extra entries, and "
                      "may have %lld", r->needed - s->base, limit - s->base);
    }
    free(where);
    return ds_steal_cstr(&why);
}

/* Printing. */

/* The switches that one step of a round sends Flow-Mods to. */
struct step {
    struct sset switches;
    size_t n_entries;
};

static void
step_add_hops(struct step *step, const struct path *path, size_t start,
              size_t end)
{
    for (size_t i = start; i < end; i++) {
        sset_add(&step->switches, path->hops[i].node->name);
        step->n_entries++;
    }
}

static void
step_print_and_destroy(struct step *step, const char *verb, const char *kind)
{
    if (step->n_entries) {
        const char **names = sset_sort(&step->switches);

        printf("  %s %"PRIuSIZE" %s %s on", verb, step->n_entries, kind,
               step->n_entries == 1 ? "entry" : "entries");
        for (size_t i = 0; names[i]; i++) {
            printf(" %s", names[i]);
        }
        putchar('\n');
        free(names);
    }
    sset_destroy(&step->switches);
}

static void
print_round(const struct schedule *s, size_t round, int drain_msec)
{
    struct step add = { SSET_INITIALIZER(&add.switches), 0 };
    struct step ingress = { SSET_INITIALIZER(&ingress.switches), 0 };
    struct step delete = { SSET_INITIALIZER(&delete.switches), 0 };
    const struct rounds *r = &s->rounds;
    struct ds line = DS_EMPTY_INITIALIZER;

    printf("round %"PRIuSIZE"\n", round + 1);
    for (size_t i = r->starts[round]; i < r->starts[round + 1]; i++) {
        const struct path *path = s->request->paths[r->order[i]];

        ds_clear(&line);
        if (path->replaces) {
            ds_put_cstr(&line, "move ");
            path_format_hops(path->replaces, &line);
            ds_put_cstr(&line, " to ");
            step_add_hops(&delete, path->replaces, 1, path->replaces->n_hops);
        } else {
            ds_put_cstr(&line, "install ");
        }
        path_format_hops(path, &line);
        ds_put_cstr(&line, " with ");
        tag_format(path->tag, &line);
        if (s->request->file_name) {
            printf("  line %d: %s\n", path->line, ds_cstr(&line));
        } else {
            printf("  %s%s%s: %s\n", path->app, path->match_text[0] ? " " : "",
                   path->match_text, ds_cstr(&line));
        }
        stdout_check();

        step_add_hops(&ingress, path, 0, 1);
        step_add_hops(&add, path, 1, path->n_hops);
    }
    ds_destroy(&line);

    step_print_and_destroy(&add, "add", "new");
    step_print_and_destroy(&ingress, "set", "ingress");
    if (delete.n_entries) {
        printf("  drain for %d ms\n", drain_msec);
    }
    step_print_and_destroy(&delete, "delete", "old");
}

struct usage {
    long long int load, peak;
    bool is_touched;
};

/* Returns the usage of each resource after all the rounds. */
static struct usage *
simulate(const struct schedule *s)
{
    struct usage *usage = xcalloc(s->nodes->n + 1, sizeof *usage);
    const struct rounds *r = &s->rounds;

    for (size_t i = 0; i <= s->nodes->n; i++) {
        usage[i].load = usage[i].peak = s->resources[i].load;
    }

    /* Each round has a half that adds and a half that frees. */
    for (size_t half = 0; half < 2 * r->n; half++) {
        for (size_t i = r->starts[half / 2]; i < r->starts[half / 2 + 1];
             i++) {
            const struct move *move = &s->moves[r->order[i]];

            for (size_t j = 0; j < move->n_demands; j++) {
                const struct demand *d = &move->demands[j];
                struct usage *u = &usage[d->resource];

                u->load += half % 2 ? -d->n_freed : d->n_added;
                u->peak = MAX(u->peak, u->load);
                u->is_touched = true;
            }
        }
    }
    for (size_t i = 0; i < s->request->n; i++) {
        usage[path_ingress(s->request->paths[i])->index].is_touched = true;
    }
    return usage;
}

/* Prints the steps, and the entries on each switch that they touch. */
void
schedule_print(const struct schedule *s, int drain_msec)
{
    if (!s->rounds.n) {
        return;
    }
    for (size_t i = 0; i < s->rounds.n; i++) {
        print_round(s, i, drain_msec);
    }

    const struct shash_node **sorted = shash_sort(&s->nodes->by_name);
    struct usage *usage = simulate(s);

    printf("%-16s %8s %8s %8s\n", "switch", "before", "peak", "after");
    for (size_t i = 0; i < s->nodes->n; i++) {
        const struct node *node = sorted[i]->data;
        const struct usage *u = &usage[node->index];

        if (u->is_touched) {
            printf("%-16s %8lld %8lld %8lld\n", node->name,
                   s->resources[node->index].load, u->peak, u->load);
        }
    }

    long long int extra = usage[s->nodes->n].peak - s->base;
    printf("extra entries at the peak: %lld (%.1f%% of %lld)\n",
           extra, 100.0 * extra / s->base, s->base);
    free(usage);
    free(sorted);
}
