/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/netupdate/commands.h"

#include "util.h"
#include "utilities/common/progress.h"
#include "utilities/netupdate/network.h"
#include "utilities/netupdate/path-file.h"
#include "utilities/netupdate/record.h"
#include "utilities/netupdate/request.h"
#include "utilities/netupdate/update.h"
#include "utilities/netupdate/verify.h"

/* What every command works with. */
struct run {
    const struct settings *settings;
    struct controller_options connection;
    struct nodes nodes;
    struct path_file file;
    struct record record;
    struct network *network;
};

static const char *
plural(size_t n)
{
    return n == 1 ? "" : "s";
}

/* Returns the switch called 'name', from 'option', or null if that is. */
static struct node *
find_node(const struct run *run, const char *option, const char *name)
{
    struct node *node = name ? shash_find_data(&run->nodes.by_name, name)
                             : NULL;

    if (name && !node) {
        ovs_fatal(0, "%s: unknown switch %s", option, name);
    }
    return node;
}

/* The table and the cookie can change only while there are no entries. */
static void
choose_table_and_mark(struct run *run)
{
    struct controller_options *c = &run->connection;
    struct record *record = &run->record;

    *c = run->settings->connection;
    c->table_id = c->table_id >= 0 ? c->table_id : record->table_id;
    c->mark = c->mark ? c->mark : record->mark ? record->mark : DEFAULT_MARK;

    if ((c->table_id != record->table_id || c->mark != record->mark)
        && (path_index_count(&record->current)
            || !ovs_list_is_empty(&record->retired))) {
        ovs_fatal(0, "%s: the paths there have --table=%d and "
                  "--cookie=%#"PRIx16, db_name(record->db),
                  record->table_id, record->mark);
    }
    record->table_id = c->table_id;
    record->mark = c->mark;
}

static void
run_init(struct run *run, const struct settings *settings,
         const char *file_name, enum db_access access)
{
    const char *name;

    run->settings = settings;
    nodes_init(&run->nodes);
    ovs_list_init(&run->file.paths);

    char *error = controller_options_check_ssl(&settings->connection,
                                               settings->db);
    if (!error && file_name) {
        error = path_file_read(&run->file, file_name, &run->nodes);
    }
    if (error) {
        ovs_fatal(0, "%s", error);
    }

    record_open(&run->record, settings->db, access, settings->timeout_msec,
                &run->nodes);
    choose_table_and_mark(run);
    SSET_FOR_EACH (name, &settings->gone) {
        find_node(run, "--gone", name)->is_gone = true;
    }
    run->network = network_create(&run->nodes, &run->connection,
                                  settings->timeout_msec, run->record.db);
    request_check_bindings(&run->file, &run->record, run->network);
}

static void
run_destroy(struct run *run)
{
    network_destroy(run->network);
    record_close(&run->record);
    path_file_destroy(&run->file);
    nodes_destroy(&run->nodes);
}

static size_t
warn_if_unfinished(const struct run *run)
{
    size_t n = record_count_unfinished(&run->record);

    if (n) {
        ovs_error(0, "%"PRIuSIZE" version%s of paths still to be confirmed or "
                  "deleted, by the next apply, delete or repair",
                  n, plural(n));
    }
    return n;
}

/* Ends 'update', and returns the exit status.  'is_done' says whether the
 * paths now go where the user asked. */
static int
finish_update(struct run *run, struct update *update, bool is_done)
{
    struct record *record = &run->record;
    size_t *n_entries = record_count_entries(record);

    for (size_t i = 0; i < run->nodes.n; i++) {
        struct node *node = run->nodes.all[i];
        const char *failure = network_failure(run->network, node);

        if (failure) {
            ovs_error(0, "switch %s is unreachable (%s)", node->name, failure);
        } else if (node->is_gone && !n_entries[i]
                   && ovs_list_is_empty(&update->stuck)) {
            record_remove_switch(record, node);
        }
    }
    free(n_entries);
    update_finish(update);

    size_t n_unfinished = warn_if_unfinished(run);
    return (!is_done || network_n_rejections(run->network) ? EXIT_FAILURE
            : n_unfinished ? EXIT_UNTIDY : EXIT_SUCCESS);
}

/* "apply" and "plan". */

/* Works out how to apply the path file, with tags that are not 'reserved', or
 * exits.  Asks the switches how full they are only if 'needs_counts'. */
static void
make_plan(struct run *run, const struct ovs_list *reserved, bool needs_counts,
          struct request *request, struct schedule *schedule)
{
    const struct limits *limits = &run->settings->limits;
    const struct simap_node *limit;

    SIMAP_FOR_EACH (limit, &limits->by_switch) {
        find_node(run, "--max-entries", limit->name);
    }

    request_init(request, &run->file, &run->record);
    request_assign_tags(request, &run->record, reserved, run->settings->vlans);
    for (size_t i = 0; i < request->n; i++) {
        if (request->paths[i]->replaces) {
            network_connect_path(run->network, request->paths[i]->replaces);
        }
    }
    network_sync(run->network);

    size_t *recorded = record_count_entries(&run->record);
    size_t *reported = (needs_counts ? network_count_entries(run->network)
                        : NULL);
    schedule_init(schedule, request, &run->nodes, recorded,
                  reported ? reported : recorded, limits);
    free(reported);
    free(recorded);

    char *error = schedule_explain_failure(schedule);
    if (error) {
        ovs_fatal(0, "%s", error);
    }
}

static void
print_summary(const struct request *request, size_t n_rounds, bool is_plan)
{
    printf("%"PRIuSIZE" %s, %"PRIuSIZE" %s, %"PRIuSIZE" unchanged, in "
           "%"PRIuSIZE" round%s\n",
           request->n - request->n_moved, is_plan ? "to install" : "installed",
           request->n_moved, is_plan ? "to move" : "moved",
           request->n_unchanged, n_rounds, plural(n_rounds));
}

/* Returns how many paths are in use.  After a failure the switches may have
 * less room than the plan counts on, so no further round starts. */
static size_t
run_rounds(struct update *update, struct request *request,
           const struct rounds *rounds)
{
    size_t n_rejections = network_n_rejections(update->network);
    struct path **paths = xcalloc(request->n, sizeof *paths);
    size_t n_done = 0;

    for (size_t i = 0; i < rounds->n && n_done == rounds->starts[i]
             && n_rejections == network_n_rejections(update->network); i++) {
        size_t n = 0;

        progress_update("updating", n_done, request->n);
        for (size_t j = rounds->starts[i]; j < rounds->starts[i + 1]; j++) {
            paths[n++] = request->paths[rounds->order[j]];
            request->paths[rounds->order[j]] = NULL;
        }
        n_done += update_apply(update, paths, n);
    }
    progress_clear();
    free(paths);
    return n_done;
}

int
command_apply(const struct settings *settings, const char *file_name)
{
    const struct limits *limits = &settings->limits;
    struct schedule schedule;
    struct request request;
    struct update update;
    struct run run;

    run_init(&run, settings, file_name, DB_WRITE);
    request_check_switches(&run.file, &run.record, run.network);
    update_start(&update, &run.record, run.network, settings->drain_msec);
    make_plan(&run, &update.stuck,
              limits->max_entries >= 0 || !simap_is_empty(&limits->by_switch),
              &request, &schedule);

    for (size_t i = 0; i < run.nodes.n; i++) {
        record_save_switch(&run.record, run.nodes.all[i]);
    }
    size_t n_done = run_rounds(&update, &request, &schedule.rounds);
    int status = finish_update(&run, &update, n_done == request.n);
    if (n_done == request.n) {
        print_summary(&request, schedule.rounds.n, false);
    } else {
        ovs_error(0, "%s: stopped with %"PRIuSIZE" of %"PRIuSIZE" changes "
                  "made; every path is whole, old or new",
                  file_name, n_done, request.n);
    }

    schedule_destroy(&schedule);
    request_destroy(&request);
    run_destroy(&run);
    return status;
}

int
command_plan(const struct settings *settings, const char *file_name)
{
    struct schedule schedule;
    struct request request;
    struct run run;

    run_init(&run, settings, file_name, DB_PEEK);
    request_check_switches(&run.file, &run.record, run.network);
    warn_if_unfinished(&run);
    make_plan(&run, &run.record.retired, true, &request, &schedule);
    schedule_print(&schedule, settings->drain_msec);
    print_summary(&request, schedule.rounds.n, true);

    schedule_destroy(&schedule);
    request_destroy(&request);
    run_destroy(&run);
    return EXIT_SUCCESS;
}

/* "delete" and "show". */

static struct path **
select_paths(const struct run *run, size_t *n)
{
    const struct settings *settings = run->settings;
    const struct node **crosses = xcalloc(sset_count(&settings->crosses),
                                          sizeof *crosses);
    struct path_filter filter = {
        .app = settings->app,
        .ingress = find_node(run, "--route", settings->ingress),
        .egress = find_node(run, "--route", settings->egress),
        .crosses = crosses,
    };
    const char *name;

    SSET_FOR_EACH (name, &settings->crosses) {
        crosses[filter.n_crosses++] = find_node(run, "--switch", name);
    }

    struct path **paths = path_index_select(&run->record.current, &filter, n);
    free(crosses);
    return paths;
}

int
command_delete(const struct settings *settings, const char *file_name)
{
    struct update update;
    struct run run;
    size_t n;

    run_init(&run, settings, file_name, DB_WRITE);
    update_start(&update, &run.record, run.network, settings->drain_msec);

    struct path **paths = (file_name
                           ? request_find_paths(&run.file, &run.record,
                                                run.network, &n)
                           : select_paths(&run, &n));
    for (size_t i = 0; i < n; i++) {
        network_connect_path(run.network, paths[i]);
    }
    network_sync(run.network);
    update_delete(&update, paths, n);
    free(paths);

    int status = finish_update(&run, &update, true);
    printf("%"PRIuSIZE" deleted\n", n);
    run_destroy(&run);
    return status;
}

int
command_show(const struct settings *settings, const char *file_name)
{
    struct run run;
    size_t n;

    run_init(&run, settings, file_name, DB_PEEK);
    warn_if_unfinished(&run);

    struct path **paths = select_paths(&run, &n);
    show_paths(settings->format, &run.nodes, paths, n);
    free(paths);
    run_destroy(&run);
    return EXIT_SUCCESS;
}

/* "verify" and "repair". */

int
command_verify(const struct settings *settings, const char *file_name)
{
    struct audit audit;
    struct run run;

    run_init(&run, settings, file_name, DB_READ);
    audit_run(&audit, &run.record, run.network, &run.connection);
    printf("%"PRIuSIZE" correct, %"PRIuSIZE" different\n",
           audit.n_correct, audit.n_differences);

    bool is_tidy = !warn_if_unfinished(&run) && !audit.n_differences;
    int status = (audit.n_unreachable || network_n_rejections(run.network)
                  ? EXIT_FAILURE : is_tidy ? EXIT_SUCCESS : EXIT_UNTIDY);
    audit_destroy(&audit);
    run_destroy(&run);
    return status;
}

int
command_repair(const struct settings *settings, const char *file_name)
{
    struct update update;
    struct audit audit;
    struct run run;

    run_init(&run, settings, file_name, DB_WRITE);
    update_start(&update, &run.record, run.network, settings->drain_msec);
    audit_run(&audit, &run.record, run.network, &run.connection);

    bool is_done = audit_repair(&audit, ovs_list_is_empty(&update.stuck),
                                settings->drain_msec);
    printf("%"PRIuSIZE" correct, %"PRIuSIZE" %s\n", audit.n_correct,
           audit.n_differences, is_done ? "repaired" : "different");

    int status = finish_update(&run, &update, is_done);
    audit_destroy(&audit);
    run_destroy(&run);
    return status;
}
