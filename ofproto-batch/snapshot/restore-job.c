/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/snapshot/restore-job.h"

#include "latch.h"
#include "ofproto-batch/commit/transaction.h"
#include "ofproto-batch/lib/memory/lean-thread.h"
#include "ofproto-batch/lib/memory/slab.h"
#include "ofproto-batch/snapshot/decode.h"
#include "ofproto-batch/snapshot/file.h"
#include "ofproto-batch/snapshot/port-names.h"
#include "ofproto-batch/snapshot/restore.h"
#include "ofproto/connmgr.h"
#include "openvswitch/poll-loop.h"
#include "ovs-thread.h"
#include "timeval.h"
#include "util.h"
#include "vl-mff-map.h"

/* In order.  A job that fails skips to RESTORE_FREEING. */
enum restore_state {
    RESTORE_READING,            /* In a thread: all but the flows. */
    RESTORE_MAPPING,            /* In line, if the TLV map has to change. */
    RESTORE_PLACING,
    RESTORE_DECODING,           /* In a thread: the flows. */
    RESTORE_QUEUED,             /* In line for the transaction. */
    RESTORE_COMMITTING,
    RESTORE_FREEING,            /* In a thread. */
    RESTORE_OVER,
};

struct restore_job {
    struct ofproto *ofproto;
    struct port_names *ports;
    char *file_name;
    struct restore_options options;
    bool secure;                /* The bridge's fail mode. */

    enum restore_state state;
    struct ticket ticket;
    bool committed;
    uint64_t pinned_tlvs;       /* Mappings that no one may delete just now. */

    /* At the end, the bridge's TLV map is to change as from one to the other:
     * back to how it was, or on to the snapshot's. */
    struct tlv_map interim_tlvs, final_tlvs;

    pthread_t thread;
    struct latch thread_done;

    /* The thread's, while there is one. */
    struct snapshot_file file;
    struct decoded_snapshot snapshot;
    struct restore_result result;
};

static unsigned int n_jobs;

/* What the thread does. */

/* Returns why a new bridge must not restore the file, if so. */
static char *
check_origin(struct restore_job *job)
{
    const struct decoded_origin *origin = &job->snapshot.records.origin;
    const struct restore_options *options = &job->options;
    long long int age = (time_wall_msec() - origin->saved) / 1000;

    if (!origin->bridge) {
        return xstrdup("it does not name its bridge");
    } else if (strcmp(origin->bridge, job->ofproto->name) != 0) {
        job->result.refusal = RESTORE_FOREIGN;
        return xstrdup("another bridge saved it");
    } else if (origin->secure != job->secure) {
        /* The flow that makes a standalone bridge forward is in it, or not. */
        return xstrdup("the fail mode has changed since it was saved");
    } else if (origin->controllers && options->controllers
               && origin->controllers != options->controllers) {
        /* A running bridge would have flushed its tables. */
        job->result.refusal = RESTORE_OUTDATED;
        return xasprintf("the bridge has %s since it was saved",
                         origin->controllers == SNAPSHOT_WITH_CONTROLLERS
                         ? "lost its controllers" : "got a controller");
    } else if (options->max_age && age > options->max_age) {
        job->result.refusal = RESTORE_OUTDATED;
        return xasprintf("it is %lld seconds old, and flow-snapshot-max-age "
                         "is %d", age, options->max_age);
    }
    return NULL;
}

static char *
read_file(struct restore_job *job)
{
    /* A slow disk must not hold up RCU. */
    ovsrcu_quiesce_start();
    char *error = snapshot_file_read(&job->file, job->file_name);
    ovsrcu_quiesce_end();

    if (!error) {
        error = snapshot_records_decode(&job->snapshot.records, &job->file);
    }
    job->result.controllers = job->snapshot.records.origin.controllers;
    return !error && job->options.bridge_is_new ? check_origin(job) : error;
}

static void *
restore_thread(void *job_)
{
    struct restore_job *job = job_;

    if (job->state == RESTORE_READING) {
        job->result.error = read_file(job);
    } else if (job->state == RESTORE_DECODING) {
        job->result.error = snapshot_decode_flows(&job->snapshot, &job->file,
                                                  job->ofproto);
        job->result.n_flows = job->snapshot.n_flows;
    } else {
        snapshot_file_destroy(&job->file);
        decoded_snapshot_destroy(&job->snapshot);
    }
    latch_set(&job->thread_done);
    return NULL;
}

static bool
has_thread(const struct restore_job *job)
{
    return (job->state == RESTORE_READING || job->state == RESTORE_DECODING
            || job->state == RESTORE_FREEING);
}

/* Steps.  Each returns false if it has to wait, which 'block' rules out. */

static bool
join_thread(struct restore_job *job, bool block)
{
    if (!block && !latch_is_set(&job->thread_done)) {
        return false;
    }
    xpthread_join(job->thread, NULL);
    latch_poll(&job->thread_done);
    return true;
}

static bool
take_turn(struct restore_job *job, bool block)
    OVS_REQUIRES(ofproto_mutex)
{
    if (!block) {
        return ticket_take_turn(&job->ticket, job->ofproto);
    }
    ticket_cancel(&job->ticket);
    transaction_settle(job->ofproto);
    return true;
}

/* Adds the 'wanted' mappings, and deletes others only to make way for them. */
static char *
add_tlvs(struct ofproto *ofproto, const struct tlv_map *wanted)
{
    int index;

    enum ofperr error = tlv_map_extend(ofproto, wanted, &index);
    if (error) {
        tlv_map_prune(ofproto, wanted);
        error = tlv_map_extend(ofproto, wanted, &index);
    }
    return (error
            ? xasprintf("tun_metadata%d clashes with a TLV mapping that flows "
                        "use, so delete them first (%s)",
                        index, ofperr_to_string(error))
            : NULL);
}

static bool
map_tlvs(struct restore_job *job, bool block)
    OVS_EXCLUDED(ofproto_mutex)
{
    const struct tlv_map *wanted = &job->snapshot.records.tlvs;
    struct ofproto *ofproto = job->ofproto;

    tlv_map_get(&job->final_tlvs, ofproto);
    if (tlv_map_difference(wanted, &job->final_tlvs)
        || ticket_is_in_line(&job->ticket)) {
        ovs_mutex_lock(&ofproto_mutex);
        bool is_turn = take_turn(job, block);
        ovs_mutex_unlock(&ofproto_mutex);
        if (!is_turn) {
            return false;
        }

        /* Pending Flow-Mods were decoded with the map as it is. */
        job->options.commit_pending(ofproto);
        job->result.error = add_tlvs(ofproto, wanted);
    }
    tlv_map_get(&job->interim_tlvs, ofproto);

    if (!job->result.error) {
        job->pinned_tlvs = wanted->present;
        mf_vl_mff_ref(&ofproto->vl_mff_map, job->pinned_tlvs);
    }
    return true;
}

/* Decides on the number that the flows are to have for each port. */
static bool
place_ports(struct restore_job *job)
{
    struct decoded_snapshot *s = &job->snapshot;

    if (job->options.by_number) {
        named_ports_destroy(&s->records.ports);
    }
    job->result.error = port_names_place(job->ports, &s->records.ports,
                                         &s->renumbering);
    return true;
}

static bool
start_transaction(struct restore_job *job, bool block)
    OVS_EXCLUDED(ofproto_mutex)
{
    ovs_mutex_lock(&ofproto_mutex);
    bool is_turn = take_turn(job, block);
    if (is_turn) {
        job->result.error = snapshot_restore_start(
            job->ofproto, &job->snapshot, !job->options.exceeds_limits,
            &job->committed);
    }
    ovs_mutex_unlock(&ofproto_mutex);

    if (is_turn && !job->result.error) {
        tlv_map_get(&job->interim_tlvs, job->ofproto);
        job->final_tlvs = job->snapshot.records.tlvs;
    }
    return is_turn;
}

static bool
await_transaction(struct restore_job *job, bool block)
    OVS_EXCLUDED(ofproto_mutex)
{
    if (block && !job->committed) {
        ovs_mutex_lock(&ofproto_mutex);
        transaction_settle(job->ofproto);
        ovs_mutex_unlock(&ofproto_mutex);
    }
    if (job->committed) {
        port_names_claim(job->ports, &job->snapshot.records.ports);
        port_names_run(job->ports);
    }
    return job->committed;
}

static void
enter_state(struct restore_job *job, enum restore_state state)
{
    job->state = state;
    if (has_thread(job)) {
        job->thread = lean_thread_create("restore", restore_thread, job);
    }
}

/* Starts to restore 'file_name' into 'ofproto', which has 'ports'.  Both must
 * outlive the job. */
struct restore_job *
restore_job_start(struct ofproto *ofproto, struct port_names *ports,
                  const char *file_name, const struct restore_options *options)
{
    struct restore_job *job = xzalloc(sizeof *job);

    job->ofproto = ofproto;
    job->file_name = xstrdup(file_name);
    job->ports = ports;
    job->options = *options;
    job->secure = (connmgr_get_fail_mode(ofproto->connmgr)
                   == OFPROTO_FAIL_SECURE);
    ticket_init(&job->ticket);
    latch_init(&job->thread_done);
    decoded_snapshot_init(&job->snapshot);

    n_jobs++;
    slab_skip_gaps(true);
    enter_state(job, RESTORE_READING);
    return job;
}

/* Takes 'job' as far as it goes without waiting, or to its end if 'block'.
 * Returns true if it is over.  Call on each turn of the main loop. */
bool
restore_job_run(struct restore_job *job, bool block)
    OVS_EXCLUDED(ofproto_mutex)
{
    while (job->state != RESTORE_OVER) {
        enum restore_state state = job->state;

        if (!(has_thread(job) ? join_thread(job, block)
              : state == RESTORE_MAPPING ? map_tlvs(job, block)
              : state == RESTORE_PLACING ? place_ports(job)
              : state == RESTORE_QUEUED ? start_transaction(job, block)
              : await_transaction(job, block))) {
            return false;
        }
        if (job->result.error && state != RESTORE_READING
            && state != RESTORE_DECODING && state != RESTORE_FREEING) {
            job->result.refusal = RESTORE_NO_ROOM;
        }
        enter_state(job, (job->result.error && state < RESTORE_FREEING
                          ? RESTORE_FREEING : state + 1));
    }
    return true;
}

/* Makes poll_block() wake up when restore_job_run() has work. */
void
restore_job_wait(const struct restore_job *job)
{
    if (has_thread(job)) {
        latch_wait(&job->thread_done);
    } else {
        poll_immediate_wake();
    }
}

/* Stores what came of 'job', which is over, in 'result', and destroys it. */
void
restore_job_finish(struct restore_job *job, struct restore_result *result)
{
    struct tlv_map current;

    mf_vl_mff_unref(&job->ofproto->vl_mff_map, job->pinned_tlvs);
    slab_skip_gaps(--n_jobs > 0);

    /* Controllers may have changed the map too, and that stays. */
    tlv_map_get(&current, job->ofproto);
    struct tlv_map final = current;
    tlv_map_apply_changes(&final, &job->interim_tlvs, &job->final_tlvs);

    *result = job->result;
    if (tlv_map_difference(&current, &final)
        || tlv_map_difference(&final, &current)) {
        result->tlvs = xmemdup(&final, sizeof final);
    }

    latch_destroy(&job->thread_done);
    free(job->file_name);
    free(job);
}
