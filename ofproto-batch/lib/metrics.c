/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/lib/metrics.h"

#include "ofproto-batch/lib/histogram.h"
#include "util.h"

#define PREFIX "ovs_batch_"

void
metrics_init(struct metrics *m)
{
    shash_init(&m->families);
    sset_init(&m->entered);
    ds_init(&m->subject);
}

/* Destroys 'm', and returns its text for the caller to free. */
char *
metrics_finish(struct metrics *m)
{
    const struct shash_node **sorted = shash_sort(&m->families);
    struct ds s = DS_EMPTY_INITIALIZER;

    for (size_t i = 0; i < shash_count(&m->families); i++) {
        ds_put_and_free_cstr(&s, ds_steal_cstr(sorted[i]->data));
    }
    free(sorted);
    shash_destroy_free_data(&m->families);
    sset_destroy(&m->entered);
    ds_destroy(&m->subject);
    return ds_steal_cstr(&s);
}

/* Makes the next samples be about the 'kind' of thing, such as a bridge, that
 * has 'name'.  Returns true unless earlier ones were about that too. */
bool
metrics_enter(struct metrics *m, const char *kind, const char *name)
{
    ds_clear(&m->subject);
    ds_put_format(&m->subject, "%s=\"", kind);
    for (const char *p = name; *p; p++) {
        if (strchr("\\\"\n", *p)) {
            ds_put_char(&m->subject, '\\');
        }
        ds_put_char(&m->subject, (char) (*p == '\n' ? 'n' : *p));
    }
    ds_put_char(&m->subject, '"');
    return sset_add(&m->entered, ds_cstr(&m->subject)) != NULL;
}

static struct ds *
get_family(struct metrics *m, const char *name, const char *type,
           const char *help)
{
    struct ds *family = shash_find_data(&m->families, name);

    if (!family) {
        family = xmalloc(sizeof *family);
        ds_init(family);
        ds_put_format(family, "# HELP "PREFIX"%s %s\n# TYPE "PREFIX"%s %s\n",
                      name, help, name, type);
        shash_add(&m->families, name, family);
    }
    return family;
}

/* Leaves the list of labels open. */
static void
start_sample(struct metrics *m, struct ds *family, const char *name,
             const char *suffix, const char *labels)
{
    ds_put_format(family, PREFIX"%s%s{%s%s%s", name, suffix,
                  ds_cstr(&m->subject), labels ? "," : "",
                  labels ? labels : "");
}

/* Adds a sample of a counter or a gauge. */
void
metrics_put(struct metrics *m, const char *name, const char *labels,
            double value, const char *help)
{
    const char *unit = strrchr(name, '_');
    bool is_counter = unit && !strcmp(unit, "_total");
    struct ds *family = get_family(m, name, is_counter ? "counter" : "gauge",
                                   help);

    start_sample(m, family, name, "", labels);
    ds_put_format(family, "} %.15g\n", value);
}

/* Adds the samples for 'h', in seconds. */
void
metrics_put_histogram(struct metrics *m, const char *name, const char *labels,
                      const struct histogram *h, const char *help)
{
    struct ds *family = get_family(m, name, "histogram", help);
    uint64_t count = 0;

    for (size_t i = 0; i <= HISTOGRAM_N_BOUNDS; i++) {
        count += h->counts[i];
        start_sample(m, family, name, "_bucket", labels);
        if (i < HISTOGRAM_N_BOUNDS) {
            long long int usec = histogram_bound_usec(i);

            ds_put_format(family, ",le=\"%g\"", (double) usec / 1e6);
        } else {
            ds_put_cstr(family, ",le=\"+Inf\"");
        }
        ds_put_format(family, "} %"PRIu64"\n", count);
    }
    start_sample(m, family, name, "_sum", labels);
    ds_put_format(family, "} %.15g\n", (double) h->total_usec / 1e6);
    start_sample(m, family, name, "_count", labels);
    ds_put_format(family, "} %"PRIu64"\n", count);
}
