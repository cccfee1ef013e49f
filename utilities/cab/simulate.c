/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/cab/simulate.h"

#include "jhash.h"
#include "openvswitch/json.h"
#include "svec.h"
#include "util.h"
#include "utilities/cab/trace-fit.h"
#include "utilities/common/packet-trace.h"

/* The paper's time for a packet that finds its entry. */
#define HIT_USEC 0.005

const char *const scheme_names[N_SCHEMES] = {
    [SCHEME_CAB] = "cab",
    [SCHEME_CMR] = "cmr",
    [SCHEME_CDR] = "cdr",
    [SCHEME_CEM] = "cem",
};

struct row {
    enum scheme_type type;
    int bucket_size;            /* For SCHEME_CAB.  May be SIZE_AUTO. */
    struct scheme *scheme;

    /* For SCHEME_CAB, and in the first row to find each packet's rule. */
    struct bucket_tree *tree;
};

struct simulation {
    const struct simulation_settings *settings;
    struct row rows[MAX(MAX_SWEEP, N_SCHEMES)];
    size_t n_rows;

    struct hmap flows;          /* Of "struct seen_flow"s. */
    uint64_t n_packets;
    uint64_t n_unusable;        /* Others, that the reader left out. */
    long long int first_usec, last_usec;

    struct trace_fit fit;
    struct svec missing_fields;
};

/* Two hashes stand for a flow, to keep a long trace small. */
struct seen_flow {
    struct hmap_node hmap_node;
    uint32_t check;
};

static void
add_row(struct simulation *sim, enum scheme_type type, int bucket_size,
        struct cab_settings settings, const struct policy *policy)
{
    settings.buckets.is_auto = bucket_size == SIZE_AUTO;
    if (!settings.buckets.is_auto) {
        settings.buckets.size = bucket_size;
    }
    if (type == SCHEME_CEM) {
        settings.capacity = sim->settings->exact_capacity;
    }

    bool has_tree = type == SCHEME_CAB || !sim->n_rows;
    sim->rows[sim->n_rows++] = (struct row) {
        type, bucket_size,
        scheme_create(type, policy, &settings, sim->settings->rtt_usec),
        has_tree ? bucket_tree_create(policy, &settings.buckets) : NULL,
    };
}

/* Returns true if the flow is new. */
static bool
note_flow(struct simulation *sim, const struct minimatch *exact)
{
    const uint64_t *values = miniflow_get_values(exact->flow);
    uint32_t hash = minimatch_hash(exact, 0);
    uint32_t check = jhash_bytes(values, (miniflow_n_values(exact->flow)
                                          * sizeof *values), 0);
    struct seen_flow *seen;

    HMAP_FOR_EACH_WITH_HASH (seen, hmap_node, hash, &sim->flows) {
        if (seen->check == check) {
            return false;
        }
    }
    seen = xmalloc(sizeof *seen);
    seen->check = check;
    hmap_insert(&sim->flows, &seen->hmap_node, hash);
    return true;
}

/* A flow is the 5-tuple and whatever else the policy matches on. */
static void
make_exact(const struct policy *policy, const struct flow *flow,
           struct minimatch *exact)
{
    struct flow_wildcards wc = policy->space.used;
    struct match match;

    WC_MASK_FIELD(&wc, dl_type);
    WC_MASK_FIELD(&wc, nw_proto);
    WC_MASK_FIELD(&wc, tp_src);
    WC_MASK_FIELD(&wc, tp_dst);
    if (flow->dl_type == htons(ETH_TYPE_IPV6)) {
        WC_MASK_FIELD(&wc, ipv6_src);
        WC_MASK_FIELD(&wc, ipv6_dst);
    } else {
        WC_MASK_FIELD(&wc, nw_src);
        WC_MASK_FIELD(&wc, nw_dst);
    }
    match_init(&match, flow, &wc);
    minimatch_init(exact, &match);
}

static void
replay(struct simulation *sim, const struct policy *policy,
       const char *trace_file)
{
    struct packet_trace_reader *reader = packet_trace_open(trace_file);
    struct trace_packet in;

    while (packet_trace_read(reader, &in)) {
        struct minimatch exact;
        struct bucket bucket;

        if (!sim->n_packets++) {
            sim->first_usec = in.usec;
        }
        sim->last_usec = MAX(sim->last_usec, in.usec);
        if (in.flow.in_port.ofp_port == OFPP_NONE) {
            in.flow.in_port.ofp_port = sim->settings->in_port;
        }
        make_exact(policy, &in.flow, &exact);

        struct scheme_packet packet = {
            .usec = sim->last_usec,
            .flow = &in.flow,
            .exact = &exact,
            .bucket = &bucket,
            .is_first = note_flow(sim, &exact),
        };
        for (size_t i = 0; i < sim->n_rows; i++) {
            const struct row *row = &sim->rows[i];

            if (row->tree) {
                packet.verdict = bucket_tree_lookup(row->tree, &in.flow,
                                                    &bucket);
            }
            scheme_run(row->scheme, &packet);
        }
        trace_fit_add(&sim->fit, packet.verdict.winner);
        minimatch_destroy(&exact);
    }

    trace_fit_list_missing(&sim->fit, reader,
                           sim->settings->in_port != OFPP_NONE,
                           &sim->missing_fields);
    sim->n_unusable = packet_trace_n_unusable(reader);

    char *error = packet_trace_close(reader);
    if (error) {
        ovs_fatal(0, "%s", error);
    } else if (!sim->n_packets) {
        ovs_fatal(0, "%s: the trace has no packets", trace_file);
    }
}

/* Results. */

static double
get_seconds(const struct simulation *sim)
{
    return (sim->last_usec - sim->first_usec) / 1e6;
}

static double
mean_setup_usec(const struct simulation *sim, const struct scheme_result *r)
{
    double missed = (double) r->first_misses / hmap_count(&sim->flows);

    return missed * sim->settings->rtt_usec + (1 - missed) * HIT_USEC;
}

/* The trace must take some time. */
static double
kbit_per_second(const struct simulation *sim, const struct scheme_result *r)
{
    return r->control_bytes * 8.0 / 1000 / get_seconds(sim);
}

/* Of the sizes within 5% of the fewest misses, takes the one with the least
 * bandwidth. */
static int
recommend_size(const struct simulation *sim)
{
    uint64_t fewest = UINT64_MAX, least = UINT64_MAX;
    int size = 0;

    for (size_t i = 0; i < sim->n_rows; i++) {
        fewest = MIN(fewest, scheme_result(sim->rows[i].scheme)->misses);
    }
    for (size_t i = 0; i < sim->n_rows; i++) {
        const struct scheme_result *r = scheme_result(sim->rows[i].scheme);

        if (r->misses <= fewest + fewest / 20 && r->control_bytes < least) {
            least = r->control_bytes;
            size = sim->rows[i].bucket_size;
        }
    }
    return size;
}

static void
warn_of_missing_fields(const struct svec *fields, const char *trace_file)
{
    if (fields->n) {
        char *names = svec_join(fields, ", ", "");

        ovs_error(0, "warning: the policy matches on fields that %s lacks: "
                  "%s%s", trace_file, names,
                  svec_contains_unsorted(fields, "in_port")
                  ? " (see --in-port)" : "");
        free(names);
    }
}

static void
print_table(const struct simulation *sim)
{
    printf("%"PRIu64" packets of %"PRIuSIZE" flows in %.3f s\n",
           sim->n_packets, hmap_count(&sim->flows), get_seconds(sim));
    printf("%-9s %9s %7s %9s %7s %12s %9s %9s\n", "scheme", "misses", "miss %",
           "added", "peak", "bytes", "kbit/s", "setup us");

    for (const struct row *row = sim->rows; row < &sim->rows[sim->n_rows];
         row++) {
        const struct scheme_result *r = scheme_result(row->scheme);

        if (row->type == SCHEME_CAB && row->bucket_size == SIZE_AUTO) {
            printf("%-9s", "cab auto");
        } else if (row->type == SCHEME_CAB) {
            printf("cab N=%-3d", row->bucket_size);
        } else {
            printf("%-9s", scheme_names[row->type]);
        }
        printf(" %9"PRIu64" %7.2f %9"PRIu64" %7"PRIuSIZE" %12"PRIu64,
               r->misses, 100.0 * r->misses / sim->n_packets,
               r->entries_added, r->peak_entries, r->control_bytes);
        if (get_seconds(sim) > 0) {
            printf(" %9.1f", kbit_per_second(sim, r));
        } else {
            printf(" %9s", "-");
        }
        printf(" %9.1f\n", mean_setup_usec(sim, r));
    }
    if (sim->fit.n_unmatched || sim->fit.n_default) {
        printf("%.2f%% of the packets match no rule, and %.2f%% only a "
               "default rule\n", 100.0 * sim->fit.n_unmatched / sim->n_packets,
               100.0 * sim->fit.n_default / sim->n_packets);
    }
    if (sim->settings->n_sweep && recommend_size(sim) == SIZE_AUTO) {
        printf("recommended: --bucket-size=auto\n");
    } else if (sim->settings->n_sweep) {
        printf("recommended: --bucket-size=%d\n", recommend_size(sim));
    }
}

static void
put_integer(struct json *object, const char *name, uint64_t value)
{
    json_object_put(object, name, json_integer_create(value));
}

static void
put_size(struct json *object, const char *name, int bucket_size)
{
    if (bucket_size == SIZE_AUTO) {
        json_object_put_string(object, name, "auto");
    } else {
        put_integer(object, name, bucket_size);
    }
}

static struct json *
row_to_json(const struct simulation *sim, const struct row *row)
{
    const struct scheme_result *r = scheme_result(row->scheme);
    struct json *json = json_object_create();

    json_object_put_string(json, "scheme", scheme_names[row->type]);
    if (row->type == SCHEME_CAB) {
        put_size(json, "bucket_size", row->bucket_size);
    }
    put_integer(json, "misses", r->misses);
    put_integer(json, "entries_added", r->entries_added);
    put_integer(json, "peak_entries", r->peak_entries);
    put_integer(json, "control_bytes", r->control_bytes);
    json_object_put(json, "control_kbps",
                    get_seconds(sim) > 0
                    ? json_real_create(kbit_per_second(sim, r))
                    : json_null_create());
    json_object_put(json, "mean_setup_us",
                    json_real_create(mean_setup_usec(sim, r)));
    return json;
}

static void
print_json(const struct simulation *sim)
{
    struct json *json = json_object_create();
    struct json *rows = json_array_create_empty();
    struct json *missing = json_array_create_empty();

    put_integer(json, "packets", sim->n_packets);
    put_integer(json, "flows", hmap_count(&sim->flows));
    json_object_put(json, "seconds", json_real_create(get_seconds(sim)));
    for (size_t i = 0; i < sim->n_rows; i++) {
        json_array_add(rows, row_to_json(sim, &sim->rows[i]));
    }
    json_object_put(json, "results", rows);

    put_integer(json, "unusable_packets", sim->n_unusable);
    put_integer(json, "unmatched_packets", sim->fit.n_unmatched);
    put_integer(json, "default_packets", sim->fit.n_default);
    for (size_t i = 0; i < sim->missing_fields.n; i++) {
        json_array_add(missing,
                       json_string_create(sim->missing_fields.names[i]));
    }
    json_object_put(json, "missing_fields", missing);
    if (sim->settings->n_sweep) {
        put_size(json, "recommended_bucket_size", recommend_size(sim));
    }

    char *s = json_to_string(json, JSSF_PRETTY | JSSF_SORT);
    puts(s);
    free(s);
    json_destroy(json);
}

/* Exits if the trace is bad. */
void
cab_simulate(const struct cab_settings *cab,
             const struct simulation_settings *settings,
             const struct policy *policy, const char *trace_file)
{
    struct simulation sim = { .settings = settings };
    struct seen_flow *seen;

    hmap_init(&sim.flows);
    trace_fit_init(&sim.fit, policy);
    svec_init(&sim.missing_fields);
    for (size_t i = 0; i < settings->n_sweep; i++) {
        add_row(&sim, SCHEME_CAB, settings->sweep[i], *cab, policy);
    }
    for (int i = 0; !settings->n_sweep && i < N_SCHEMES; i++) {
        if (settings->schemes & 1u << i) {
            add_row(&sim, i, (cab->buckets.is_auto ? SIZE_AUTO
                              : cab->buckets.size), *cab, policy);
        }
    }

    replay(&sim, policy, trace_file);
    warn_of_missing_fields(&sim.missing_fields, trace_file);
    if (settings->json) {
        print_json(&sim);
    } else {
        print_table(&sim);
    }

    for (size_t i = 0; i < sim.n_rows; i++) {
        scheme_destroy(sim.rows[i].scheme);
        bucket_tree_destroy(sim.rows[i].tree);
    }
    HMAP_FOR_EACH_POP (seen, hmap_node, &sim.flows) {
        free(seen);
    }
    hmap_destroy(&sim.flows);
    svec_destroy(&sim.missing_fields);
}
