/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/followers/bridge-tcams.h"

#include <limits.h>

#include "ofproto-batch/commit/transaction.h"
#include "ofproto-batch/followers/table-tcam.h"
#include "ofproto-batch/followers/tcam-job.h"
#include "ofproto-batch/lib/bridge-command.h"
#include "ofproto-batch/lib/metrics.h"
#include "ofproto-batch/lib/setting.h"
#include "ofproto-batch/lib/show-reply.h"
#include "openvswitch/dynamic-string.h"
#include "openvswitch/json.h"
#include "openvswitch/poll-loop.h"
#include "openvswitch/shash.h"
#include "openvswitch/vlog.h"
#include "seq.h"
#include "smap.h"
#include "timeval.h"
#include "unixctl.h"

VLOG_DEFINE_THIS_MODULE(tcam);

#define DEFAULT_WRITE_USEC 600
#define MAX_WRITE_USEC 1000000
#define MAX_TABLES (OFPTT_MAX + 1)

struct bridge_tcams {
    struct ofproto *ofproto;

    char *tables_text;              /* As last configured. */
    unsigned int sizes[MAX_TABLES]; /* What that asks for.  0 for no TCAM. */
    bool refused[MAX_TABLES];       /* Has that been logged? */
    struct setting algorithm;
    struct setting write_time;      /* In microseconds. */
    struct setting delay_barriers;

    /* Under 'ofproto_mutex'. */
    uint8_t table_ids[MAX_TABLES];  /* Those that have a TCAM. */
    size_t n_tables;
    struct tcam_stats retired;      /* Of TCAMs that are gone. */
    uint64_t n_retired_fallbacks;
    uint64_t interrupt_usec;
    long long int busy_until;       /* In time_usec(). */

    /* Planning. */
    struct tcam_job *job;
    bool is_planned;                /* Has a job done the open transaction? */
    pthread_t main_thread;
    struct seq *learned;            /* Other threads leave it their changes. */
};

/* Contains "struct bridge_tcams", by name. */
static struct shash all_bridges = SHASH_INITIALIZER(&all_bridges);

static struct oftable *
nth_table(const struct bridge_tcams *bt, size_t i)
{
    return &bt->ofproto->tables[bt->table_ids[i]];
}

/* Time. */

static uint64_t
count_writes(const struct table_tcam *tt)
    OVS_REQUIRES(ofproto_mutex)
{
    return tt->stats.n_writes;
}

/* A bridge's TCAMs take their writes one after another. */
static void
account_writes(struct bridge_tcams *bt, uint64_t n_writes)
    OVS_REQUIRES(ofproto_mutex)
{
    uint64_t usec = n_writes * bt->write_time.value;

    bt->interrupt_usec += usec;
    if (usec && bt->delay_barriers.value) {
        bt->busy_until = MAX(bt->busy_until, time_usec()) + usec;
    }
}

/* Following the tables. */

/* Plans for the changes in 'log', which the open transaction is about to
 * publish.  Returns false if that needs more than what is left of 'slice'. */
bool
bridge_tcams_prepare(struct bridge_tcams *bt, const struct change_log *log,
                     const struct slice *slice)
    OVS_REQUIRES(ofproto_mutex)
{
    if (!bt->job && bt->n_tables) {
        bt->job = tcam_job_start(bt->ofproto, log);
    }
    if (bt->job && tcam_job_finish(bt->job, slice)) {
        bt->job = NULL;
        bt->is_planned = true;
    }
    return !bt->job;
}

static void
commit_all(struct bridge_tcams *bt, ovs_version_t version)
    OVS_REQUIRES(ofproto_mutex)
{
    for (size_t i = 0; i < bt->n_tables; i++) {
        struct table_tcam *tt = table_tcam_get(nth_table(bt, i));
        uint64_t before = count_writes(tt);

        table_tcam_commit(tt, version);
        account_writes(bt, count_writes(tt) - before);
    }
}

/* Brings the TCAMs up to 'version', whose changes are in 'log'.
 *
 * A thread that handles packets leaves the planning to the main thread.  Until
 * then, the classifier answers for a table that has learned a flow. */
void
bridge_tcams_follow(struct bridge_tcams *bt, const struct change_log *log,
                    ovs_version_t version)
    OVS_REQUIRES(ofproto_mutex)
{
    if (!bt->n_tables || bt->job) {
        return;
    }

    CHANGE_LOG_FOR_EACH (change, log) {
        if (change->type == CHANGE_FLOW && !bt->is_planned) {
            struct table_tcam *tt
                = table_tcam_get(&bt->ofproto->tables[change->id]);

            if (tt) {
                table_tcam_stage(tt, change);
            }
        }
    }
    bt->is_planned = false;

    if (pthread_equal(pthread_self(), bt->main_thread)) {
        commit_all(bt, version);
        return;
    }
    for (size_t i = 0; i < bt->n_tables; i++) {
        struct table_tcam *tt = table_tcam_get(nth_table(bt, i));

        if (tt->state == TABLE_TCAM_CURRENT) {
            table_tcam_commit(tt, version);
        } else {
            seq_change(bt->learned);
        }
    }
}

static void
plan_learned_flows(struct bridge_tcams *bt)
    OVS_REQUIRES(ofproto_mutex)
{
    if (!bt->job) {
        commit_all(bt, bt->ofproto->tables_version);
    }
}

/* Call on each turn of the main loop.  It arranges for its own wakeups.
 * Returns true if the classifier has stood in for a TCAM that is now up to
 * date, and may have broken a tie differently. */
bool
bridge_tcams_run(struct bridge_tcams *bt)
    OVS_EXCLUDED(ofproto_mutex)
{
    bool any_lagged = false;

    if (bt->n_tables) {
        ovs_mutex_lock(&ofproto_mutex);
        plan_learned_flows(bt);
        for (size_t i = 0; i < bt->n_tables && !bt->job; i++) {
            struct table_tcam *tt = table_tcam_get(nth_table(bt, i));
            bool has_lagged;

            atomic_read_relaxed(&tt->has_lagged, &has_lagged);
            if (has_lagged) {
                atomic_store(&tt->has_lagged, false);
                any_lagged = true;
            }
        }
        seq_wait(bt->learned, seq_read(bt->learned));
        ovs_mutex_unlock(&ofproto_mutex);
    }
    return any_lagged;
}

/* Returns the time_msec() before which no barrier may be answered. */
long long int
bridge_tcams_barrier_time(struct bridge_tcams *bt)
    OVS_EXCLUDED(ofproto_mutex)
{
    long long int when = LLONG_MIN;

    if (bt->delay_barriers.value) {
        ovs_mutex_lock(&ofproto_mutex);
        when = DIV_ROUND_UP(bt->busy_until, 1000);
        ovs_mutex_unlock(&ofproto_mutex);
    }
    return when;
}

/* Settings. */

/* Parses "TABLE:SLOTS,..." into 'sizes'.  Returns what is wrong, or NULL. */
static char * OVS_WARN_UNUSED_RESULT
parse_sizes(const char *text, int n_tables, unsigned int sizes[MAX_TABLES])
{
    char *copy = xstrdup(text), *save_ptr = NULL;
    char *error = NULL;

    for (char *item = strtok_r(copy, ", ", &save_ptr); item && !error;
         item = strtok_r(NULL, ", ", &save_ptr)) {
        char *colon = strchr(item, ':');
        int table_id, size;

        if (colon) {
            *colon = '\0';
        }
        if (!colon || !str_to_int(item, 10, &table_id)
            || !str_to_int(colon + 1, 10, &size)) {
            error = xstrdup("it is not a list of TABLE:SLOTS");
        } else if (table_id < 0 || table_id >= n_tables) {
            error = xasprintf("there is no table %d", table_id);
        } else if (size < 1 || size > TCAM_MAX_SLOTS) {
            error = xasprintf("a TCAM has from 1 to %d slots", TCAM_MAX_SLOTS);
        } else if (sizes[table_id]) {
            error = xasprintf("it names table %d twice", table_id);
        } else {
            sizes[table_id] = size;
        }
    }
    free(copy);
    return error;
}

static void
update_sizes(struct bridge_tcams *bt, const char *text)
{
    unsigned int sizes[MAX_TABLES] = { 0 };

    if (nullable_string_is_equal(text, bt->tables_text)) {
        return;
    }
    free(bt->tables_text);
    bt->tables_text = nullable_xstrdup(text);

    char *error = parse_sizes(text ? text : "",
                              ofproto_get_n_visible_tables(bt->ofproto),
                              sizes);
    if (error) {
        struct ds quoted = DS_EMPTY_INITIALIZER;

        json_string_escape(text, &quoted);
        VLOG_WARN("bridge %s: ignoring other_config:tcam-tables=%s: %s",
                  bt->ofproto->name, ds_cstr(&quoted), error);
        ds_destroy(&quoted);
        free(error);
    } else {
        memcpy(bt->sizes, sizes, sizeof sizes);
        memset(bt->refused, 0, sizeof bt->refused);
    }
}

static void
retire(struct bridge_tcams *bt, struct oftable *table)
    OVS_REQUIRES(ofproto_mutex)
{
    struct table_tcam *tt = table_tcam_get(table);
    uint64_t n_fallbacks;

    atomic_read_relaxed(&tt->n_fallbacks, &n_fallbacks);
    bt->n_retired_fallbacks += n_fallbacks;
    tcam_stats_add(&bt->retired, tcam_get_stats(tt->tcam));
    table_tcam_destroy(table);
}

/* Returns true if it changed anything. */
static bool
configure_table(struct bridge_tcams *bt, int table_id)
    OVS_REQUIRES(ofproto_mutex)
{
    struct oftable *table = &bt->ofproto->tables[table_id];
    const struct table_tcam *tt = table_tcam_get(table);
    size_t old_size = tt ? tcam_size(tt->tcam) : 0;
    size_t size = bt->sizes[table_id];

    if (size && size < table->n_flows) {
        if (!bt->refused[table_id]) {
            VLOG_WARN("bridge %s: refusing a TCAM of %"PRIuSIZE" slots for "
                      "table %d, which has %u flows", bt->ofproto->name, size,
                      table_id, table->n_flows);
            bt->refused[table_id] = true;
        }
        size = old_size;
    }
    if (size == old_size
        && (!tt || table_tcam_is_like(table, bt->algorithm.value))) {
        return false;
    }

    if (tt) {
        retire(bt, table);
    }
    if (size) {
        table_tcam_create(table, bt->ofproto->tables_version, size,
                          bt->algorithm.value);
        account_writes(bt, count_writes(table_tcam_get(table)));
    }
    return true;
}

static bool
has_new_settings(const struct bridge_tcams *bt)
    OVS_REQUIRES(ofproto_mutex)
{
    for (int i = 0; i < bt->ofproto->n_tables; i++) {
        const struct oftable *table = &bt->ofproto->tables[i];
        const struct table_tcam *tt = table_tcam_get(table);
        bool is_refused = bt->refused[i] && bt->sizes[i] < table->n_flows;

        if ((!is_refused && bt->sizes[i] != (tt ? tt->n_slots : 0))
            || (tt && !table_tcam_is_like(table, bt->algorithm.value))) {
            return true;
        }
    }
    return false;
}

/* Applies the bridge's 'other_config'.  Returns true if a table has gained or
 * lost a TCAM, or has another one. */
bool
bridge_tcams_configure(struct bridge_tcams *bt,
                       const struct smap *other_config)
    OVS_EXCLUDED(ofproto_mutex)
{
    struct ofproto *ofproto = bt->ofproto;
    bool changed = false;

    update_sizes(bt, smap_get(other_config, "tcam-tables"));

    ovs_mutex_lock(&ofproto_mutex);
    setting_update(&bt->algorithm, ofproto->name, other_config);
    setting_update(&bt->write_time, ofproto->name, other_config);
    if (setting_update(&bt->delay_barriers, ofproto->name, other_config)) {
        bt->busy_until = 0;
        poll_immediate_wake();      /* To release the replies. */
    }

    if (ofproto->commit.open && has_new_settings(bt)) {
        /* A new TCAM starts out with the rules of the published version. */
        transaction_settle(ofproto);
    }

    bt->n_tables = 0;
    for (int i = 0; i < ofproto->n_tables; i++) {
        changed |= configure_table(bt, i);
        if (table_tcam_get(&ofproto->tables[i])) {
            bt->table_ids[bt->n_tables++] = i;
        }
    }
    ovs_mutex_unlock(&ofproto_mutex);
    return changed;
}

/* ovs-appctl commands. */

/* Appends the reply for 'bt' to 's', and returns false if it is an error. */
typedef bool command_func(const struct bridge_tcams *bt, struct ds *s);

static void
put_count(struct ds *s, const char *name, uint64_t value)
{
    ds_put_format(s, "%s: %"PRIu64"\n", name, value);
}

/* Over a bridge's TCAMs.  The counters include those that are gone. */
struct totals {
    size_t n_slots, n_used;
    struct tcam_stats stats;
    uint64_t n_fallbacks;
};

static struct totals
get_totals(const struct bridge_tcams *bt)
    OVS_REQUIRES(ofproto_mutex)
{
    struct totals sum = {
        .stats = bt->retired,
        .n_fallbacks = bt->n_retired_fallbacks,
    };

    for (size_t i = 0; i < bt->n_tables; i++) {
        struct table_tcam *tt = table_tcam_get(nth_table(bt, i));
        uint64_t n;

        atomic_read_relaxed(&tt->n_fallbacks, &n);
        sum.n_fallbacks += n;
        sum.n_slots += tt->n_slots;
        sum.n_used += tt->n_used;
        tcam_stats_add(&sum.stats, &tt->stats);
    }
    return sum;
}

/* Adds the sums over the TCAMs of 'bt' to 'm', if it has any. */
void
bridge_tcams_put_metrics(const struct bridge_tcams *bt, struct metrics *m)
    OVS_EXCLUDED(ofproto_mutex)
{
    ovs_mutex_lock(&ofproto_mutex);
    struct totals sum = get_totals(bt);
    uint64_t interrupt_usec = bt->interrupt_usec;
    ovs_mutex_unlock(&ofproto_mutex);

    if (sum.n_slots) {
        metrics_put(m, "tcam_slots", NULL, sum.n_slots, "Slots in TCAMs.");
        metrics_put(m, "tcam_used_slots", NULL, sum.n_used,
                    "Slots that hold a flow.");
        metrics_put(m, "tcam_writes_total", NULL, sum.stats.n_writes,
                    "Writes to slots.");
        metrics_put(m, "tcam_moves_total", NULL, sum.stats.n_moves,
                    "Writes that moved an entry.");
        metrics_put(m, "tcam_interrupt_seconds_total", NULL,
                    (double) interrupt_usec / 1e6,
                    "Time for which the writes would stop lookups.");
    }
}

static bool
show(const struct bridge_tcams *bt, struct ds *s)
    OVS_REQUIRES(ofproto_mutex)
{
    struct totals sum = get_totals(bt);

    ds_put_format(s, "%s: %s\n", bt->algorithm.key,
                  tcam_algorithm_names[bt->algorithm.value]);
    put_count(s, bt->write_time.key, bt->write_time.value);
    put_count(s, "slots", sum.n_slots);
    put_count(s, "used", sum.n_used);
    put_count(s, "added", sum.stats.n_added);
    put_count(s, "removed", sum.stats.n_removed);
    put_count(s, "writes", sum.stats.n_writes);
    put_count(s, "moves", sum.stats.n_moves);
    put_count(s, "erases", sum.stats.n_erases);
    put_count(s, "longest-chain", sum.stats.longest_chain);
    put_count(s, "compute-usec", sum.stats.compute_nsec / 1000);
    put_count(s, "interrupt-usec", bt->interrupt_usec);
    put_count(s, "fallbacks", sum.n_fallbacks);
    for (size_t i = 0; i < bt->n_tables; i++) {
        const struct table_tcam *tt = table_tcam_get(nth_table(bt, i));

        ds_put_format(s, "table-%d-slots: %"PRIuSIZE"\n"
                      "table-%d-used: %"PRIuSIZE"\n",
                      bt->table_ids[i], tt->n_slots,
                      bt->table_ids[i], tt->n_used);
    }
    return true;
}

static bool
dump(const struct bridge_tcams *bt, struct ds *s)
    OVS_REQUIRES(ofproto_mutex)
{
    for (size_t i = 0; i < bt->n_tables; i++) {
        const struct tcam *tcam = table_tcam_get(nth_table(bt, i))->tcam;

        for (size_t slot = 0; slot < tcam_size(tcam); slot++) {
            const struct tcam_entry *entry = tcam_at(tcam, slot);

            if (entry) {
                ds_put_format(s, "table=%d slot=%"PRIuSIZE" ",
                              bt->table_ids[i], slot);
                tcam_entry_format(entry, ofproto_get_tun_tab(bt->ofproto), s);
                ds_put_char(s, '\n');
            }
        }
    }
    return true;
}

static bool
check(const struct bridge_tcams *bt, struct ds *s)
    OVS_REQUIRES(ofproto_mutex)
{
    bool all_ok = true;

    for (size_t i = 0; i < bt->n_tables; i++) {
        ds_put_format(s, "table %d: ", bt->table_ids[i]);
        if (table_tcam_check(nth_table(bt, i), s)) {
            ds_put_cstr(s, "ok\n");
        } else {
            all_ok = false;
        }
    }
    return all_ok;
}

static void
tcam_unixctl(struct unixctl_conn *client, int argc OVS_UNUSED,
             const char *argv[], void *func_)
{
    struct bridge_tcams *bt
        = bridge_command_find(client, &all_bridges, argv[1]);
    command_func **func = func_;

    if (!bt) {
        return;
    }

    struct ds s = DS_EMPTY_INITIALIZER;
    ovs_mutex_lock(&ofproto_mutex);
    if (*func != show) {
        transaction_settle(bt->ofproto);
    }
    plan_learned_flows(bt);
    bool ok = (*func)(bt, &s);
    ovs_mutex_unlock(&ofproto_mutex);

    if (*func == show) {
        show_reply(client, &s);
        return;
    } else if (ok) {
        unixctl_command_reply(client, ds_cstr(&s));
    } else {
        unixctl_command_reply_error(client, ds_cstr(&s));
    }
    ds_destroy(&s);
}

void
bridge_tcams_init(void)
{
    static struct {
        const char *name;
        command_func *func;
    } commands[] = {
        { "tcam/show", show }, { "tcam/dump", dump }, { "tcam/check", check },
    };

    for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
        unixctl_command_register(commands[i].name, "bridge", 1, 1,
                                 tcam_unixctl, &commands[i].func);
    }
}

/* Bridges. */

struct bridge_tcams *
bridge_tcams_create(struct ofproto *ofproto)
{
    static const char *const booleans[] = { "false", "true" };
    struct bridge_tcams *bt = xzalloc(sizeof *bt);

    bt->ofproto = ofproto;
    bt->main_thread = pthread_self();
    bt->learned = seq_create();
    setting_init_choice(&bt->algorithm, "tcam-algorithm", TCAM_FASTUP,
                        tcam_algorithm_names, TCAM_N_ALGORITHMS);
    setting_init(&bt->write_time, "tcam-write-time", DEFAULT_WRITE_USEC,
                 0, MAX_WRITE_USEC);
    setting_init_choice(&bt->delay_barriers, "tcam-delay-barriers", false,
                        booleans, ARRAY_SIZE(booleans));
    shash_add(&all_bridges, ofproto->name, bt);
    return bt;
}

void
bridge_tcams_destroy(struct bridge_tcams *bt)
    OVS_EXCLUDED(ofproto_mutex)
{
    ovs_mutex_lock(&ofproto_mutex);
    for (size_t i = 0; i < bt->n_tables; i++) {
        table_tcam_destroy(nth_table(bt, i));
    }
    ovs_mutex_unlock(&ofproto_mutex);

    shash_find_and_delete(&all_bridges, bt->ofproto->name);
    setting_destroy(&bt->algorithm);
    setting_destroy(&bt->write_time);
    setting_destroy(&bt->delay_barriers);
    seq_destroy(bt->learned);
    free(bt->tables_text);
    free(bt);
}
