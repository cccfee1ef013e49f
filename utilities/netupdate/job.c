/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/netupdate/job.h"

#include "util.h"
#include "utilities/common/progress.h"

/* Tidies up after earlier runs, or for a plan warns of them. */
void
job_start(struct job *job)
{
    struct run *run = &job->run;
    const struct simap_node *limit;

    SIMAP_FOR_EACH (limit, &run->settings->limits.by_switch) {
        run_find_node(run, "--max-entries", limit->name);
    }
    if (job->is_plan) {
        run_warn_if_unfinished(run);
    } else {
        update_start(&job->update, &run->record, run->network,
                     run->settings->drain_msec);
    }
}

/* Asks the connected switches how full they are only if that matters. */
void
job_count_entries(struct job *job)
{
    const struct limits *limits = &job->run.settings->limits;
    bool must_ask = (job->is_plan || limits->max_entries >= 0
                     || !simap_is_empty(&limits->by_switch));

    job->counts.recorded = record_count_entries(&job->run.record);
    job->counts.reported = (must_ask ? network_count_entries(job->run.network)
                            : xcalloc(job->run.nodes.n, sizeof(size_t)));
}

/* Gives the request its tags and its rounds, or exits. */
void
job_schedule(struct job *job)
{
    struct run *run = &job->run;

    request_assign_tags(&job->request, &run->record,
                        (job->is_plan ? &run->record.retired
                         : &job->update.stuck), run->settings->vlans);
    schedule_init(&job->schedule, &job->request, &run->nodes,
                  job->counts.recorded, job->counts.reported,
                  &run->settings->limits);

    char *error = schedule_explain_failure(&job->schedule);
    if (error) {
        ovs_fatal(0, "%s", error);
    }
}

/* Returns true, and says why, if a link of one of the 'n' 'paths' has died
 * since they were planned. */
static bool
has_link_died(struct run *run, struct path *paths[], size_t n)
{
    network_refresh_ports(run->network);
    for (size_t i = 0; i < n; i++) {
        char *fault = network_find_dead_link(run->network, paths[i]);

        if (fault) {
            ovs_error(0, "%s", fault);
            free(fault);
            return true;
        }
    }
    return false;
}

/* Returns how many paths are in use.  After a failure the switches may have
 * less room than the plan counts on, so no further round starts. */
static size_t
run_rounds(struct job *job)
{
    const struct rounds *rounds = &job->schedule.rounds;
    struct request *request = &job->request;
    struct run *run = &job->run;

    size_t n_rejections = network_n_rejections(run->network);
    struct path **paths = xcalloc(request->n, sizeof *paths);
    size_t n_done = 0;

    for (size_t i = 0; i < rounds->n && n_done == rounds->starts[i]
             && n_rejections == network_n_rejections(run->network); i++) {
        const size_t *order = &rounds->order[rounds->starts[i]];
        size_t n = rounds->starts[i + 1] - rounds->starts[i];

        progress_update("updating", n_done, request->n);
        for (size_t j = 0; j < n; j++) {
            paths[j] = request->paths[order[j]];
        }
        if (i && !run->settings->force && has_link_died(run, paths, n)) {
            break;
        }
        for (size_t j = 0; j < n; j++) {
            request->paths[order[j]] = NULL;
        }
        n_done += update_apply(&job->update, paths, n);
    }
    progress_clear();
    free(paths);
    return n_done;
}

/* Carries out or prints the schedule, frees 'job', and returns the exit
 * status.  If nothing stops it, prints 'summary' and the number of rounds. */
int
job_finish(struct job *job, const char *name, const char *summary)
{
    size_t n_rounds = job->schedule.rounds.n;
    size_t n = job->request.n, n_done = n;
    struct run *run = &job->run;
    int status = EXIT_SUCCESS;

    if (job->is_plan) {
        schedule_print(&job->schedule, run->settings->drain_msec);
    } else {
        for (size_t i = 0; i < run->nodes.n; i++) {
            struct node *node = run->nodes.all[i];

            /* An "unlink" line may name a switch that is long gone. */
            if (node->line || network_is_connected(run->network, node)) {
                record_save_switch(&run->record, node);
            }
        }
        n_done = run_rounds(job);
        status = run_finish_update(run, &job->update, n_done == n);
    }

    if (n_done == n) {
        printf("%s, in %"PRIuSIZE" round%s\n", summary, n_rounds,
               plural(n_rounds));
    } else {
        ovs_error(0, "%s: stopped with %"PRIuSIZE" of %"PRIuSIZE" changes "
                  "made; every path is whole, old or new", name, n_done, n);
    }

    schedule_destroy(&job->schedule);
    request_destroy(&job->request);
    free(job->counts.recorded);
    free(job->counts.reported);
    run_destroy(run);
    return status;
}
