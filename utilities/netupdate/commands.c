/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/netupdate/commands.h"

#include "openvswitch/dynamic-string.h"
#include "util.h"
#include "utilities/netupdate/drain.h"
#include "utilities/netupdate/job.h"
#include "utilities/netupdate/link-request.h"
#include "utilities/netupdate/verify.h"

/* "apply" and "plan". */

static int
apply_file(const struct settings *settings, const char *file_name,
           bool is_plan)
{
    struct job job = { .is_plan = is_plan };
    const struct request *request = &job.request;
    struct run *run = &job.run;

    run_init(run, settings, file_name, is_plan ? DB_PEEK : DB_UPGRADE);
    request_check_switches(&run->file, &run->record, run->network);
    job_start(&job);

    struct link_changes links = link_request_apply(&run->file, &run->record,
                                                   run->network);
    request_init(&job.request, &run->file, &run->record);
    for (size_t i = 0; i < request->n; i++) {
        network_connect_path(run->network, request->paths[i]);
        if (request->paths[i]->replaces) {
            network_connect_path(run->network, request->paths[i]->replaces);
        }
    }
    network_sync(run->network);
    link_request_check_paths(request, &run->file, &links, &run->record,
                             run->network, settings->force);
    job_count_entries(&job);
    job_schedule(&job);

    struct ds s = DS_EMPTY_INITIALIZER;
    if (links.last_line) {
        ds_put_format(&s, "%"PRIuSIZE" link%s %s, %"PRIuSIZE" %s\n",
                      links.n_added, plural(links.n_added),
                      is_plan ? "to add" : "added", links.n_removed,
                      is_plan ? "to remove" : "removed");
    }
    ds_put_format(&s, "%"PRIuSIZE" %s, %"PRIuSIZE" %s, %"PRIuSIZE" unchanged",
                  request->n - request->n_moved,
                  is_plan ? "to install" : "installed", request->n_moved,
                  is_plan ? "to move" : "moved", request->n_unchanged);

    int status = job_finish(&job, file_name, ds_cstr(&s));
    ds_destroy(&s);
    return status;
}

int
command_apply(const struct settings *settings, const char *file_name)
{
    return apply_file(settings, file_name, false);
}

int
command_plan(const struct settings *settings, const char *file_name)
{
    return apply_file(settings, file_name, true);
}

/* "drain" and "undrain". */

/* Any switch with a link may be on a new way. */
static void
connect_for_drain(struct run *run)
{
    const struct link *link;
    const struct path *path;

    LIST_FOR_EACH (link, list_node, &run->record.topology.links) {
        network_connect(run->network, link->ends[0].port.node);
        network_connect(run->network, link->ends[1].port.node);
    }

    /* After a crash, a path may still be on links that were removed. */
    PATH_INDEX_FOR_EACH (path, &run->record.current) {
        if (path->n_hops > 1) {
            network_connect_path(run->network, path);
        }
    }
    network_sync(run->network);
}

static size_t
request_detours(struct job *job, const struct drain *drain)
{
    struct resource *switches = limits_on_switches(
        &job->run.settings->limits, &job->run.nodes, job->counts.recorded,
        job->counts.reported);
    size_t n_stranded = drain_request(&job->request, drain, switches);

    free(switches);
    return n_stranded;
}

static int
drain_places(const struct settings *settings, bool is_undo, bool is_plan)
{
    struct place *places = xcalloc(settings->n_places, sizeof *places);
    struct job job = { .is_plan = is_plan };
    struct run *run = &job.run;

    run_init(run, settings, NULL, is_plan ? DB_PEEK : DB_WRITE);
    for (size_t i = 0; i < settings->n_places; i++) {
        places[i] = run_find_place(run, settings->places[i]);
    }

    struct drain drain = { &run->record, run->network, places,
                           settings->n_places };
    drain_check(&drain);
    job_start(&job);
    connect_for_drain(run);
    if (is_undo && !settings->force) {
        drain_check_live(&drain);
    }
    job_count_entries(&job);

    size_t n_stranded = (is_undo ? undrain_request(&job.request, &drain,
                                                   settings->force)
                         : request_detours(&job, &drain));
    job_schedule(&job);

    char *summary = xasprintf("%"PRIuSIZE" %s%s, %"PRIuSIZE" stranded",
                              job.request.n, is_plan ? "to move" : "moved",
                              is_undo ? " back" : "", n_stranded);
    int status = job_finish(&job, is_undo ? "undrain" : "drain", summary);
    free(summary);
    free(places);
    return n_stranded ? EXIT_FAILURE : status;
}

int
command_drain(const struct settings *settings, const char *name OVS_UNUSED)
{
    return drain_places(settings, false, false);
}

int
command_plan_drain(const struct settings *settings,
                   const char *name OVS_UNUSED)
{
    return drain_places(settings, false, true);
}

int
command_undrain(const struct settings *settings, const char *name OVS_UNUSED)
{
    return drain_places(settings, true, false);
}

int
command_plan_undrain(const struct settings *settings,
                     const char *name OVS_UNUSED)
{
    return drain_places(settings, true, true);
}

/* "delete" and "show". */

static struct path **
select_paths(const struct run *run, size_t *n)
{
    const struct settings *settings = run->settings;
    struct place *crosses = xcalloc(
        sset_count(&settings->crosses) + sset_count(&settings->links),
        sizeof *crosses);
    struct path_filter filter = {
        .app = settings->app,
        .ingress = run_find_node(run, "--route", settings->ingress),
        .egress = run_find_node(run, "--route", settings->egress),
        .crosses = crosses,
    };
    const char *name;

    SSET_FOR_EACH (name, &settings->crosses) {
        crosses[filter.n_crosses++].port = (struct port) {
            run_find_node(run, "--switch", name), OFPP_NONE
        };
    }
    SSET_FOR_EACH (name, &settings->links) {
        crosses[filter.n_crosses++] = run_find_place(run, name);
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

    int status = run_finish_update(&run, &update, true);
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
    run_warn_if_unfinished(&run);

    struct path **paths = select_paths(&run, &n);
    show_paths(settings->format, &run.nodes,
               settings_select_paths(settings) ? NULL : &run.record.topology,
               paths, n);
    free(paths);
    run_destroy(&run);
    return EXIT_SUCCESS;
}

/* "verify" and "repair". */

static void
print_audit(const struct audit *audit, const char *differences)
{
    printf("%"PRIuSIZE" correct, %"PRIuSIZE" %s", audit->n_correct,
           audit->n_differences, differences);
    if (audit->n_dead) {
        printf(", %"PRIuSIZE" path%s across dead ports", audit->n_dead,
               plural(audit->n_dead));
    }
    putchar('\n');
}

int
command_verify(const struct settings *settings, const char *file_name)
{
    struct audit audit;
    struct run run;

    run_init(&run, settings, file_name, DB_READ);
    audit_run(&audit, &run.record, run.network, &run.connection);
    print_audit(&audit, "different");

    bool is_tidy = (!run_warn_if_unfinished(&run) && !audit.n_differences
                    && !audit.n_dead);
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
    print_audit(&audit, is_done ? "repaired" : "different");

    int status = run_finish_update(&run, &update, is_done);
    if (status == EXIT_SUCCESS && audit.n_dead) {
        status = EXIT_UNTIDY;
    }
    audit_destroy(&audit);
    run_destroy(&run);
    return status;
}
