/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/common/flow-parser.h"

#include "ofproto-batch/lib/memory/huge-page.h"
#include "ovs-thread.h"
#include "util.h"
#include "utilities/common/flow-lines.h"
#include "utilities/common/progress.h"
#include "utilities/common/text-file.h"

#define CHUNK_LINES 256         /* Threads take this many at a time. */
#define MIN_THREAD_LINES 1024   /* Fewer do not pay for a thread. */
#define MAX_THREADS 8

struct parser {
    /* Read-only while the threads run, but for the elements of 'results' in
     * the chunks that a thread took. */
    const struct flow_lines *lines;
    const struct flow_syntax *syntax;
    char *results;

    struct ovs_mutex mutex;
    size_t next OVS_GUARDED;        /* First line that no thread took. */
    char *error OVS_GUARDED;        /* The earliest error so far, if any. */
    size_t error_index OVS_GUARDED; /* The line that it is about. */
    enum ofputil_protocol usable_protocols OVS_GUARDED;
};

/* Parses the next chunk, if there is one, and returns the index just past it.
 * Otherwise, returns 0. */
static size_t
parse_chunk(struct parser *p)
{
    const struct flow_syntax *syntax = p->syntax;

    /* Chunks go out in order, so after an error none that is left matters. */
    ovs_mutex_lock(&p->mutex);
    size_t start = p->error ? p->lines->n : p->next;
    size_t end = p->next = MIN(start + CHUNK_LINES, p->lines->n);
    ovs_mutex_unlock(&p->mutex);

    enum ofputil_protocol usable_protocols = OFPUTIL_P_ANY;
    char *error = NULL;
    size_t i;
    for (i = start; i < end; i++) {
        void *result = &p->results[i * syntax->size];
        enum ofputil_protocol usable;

        error = flow_syntax_parse(syntax, p->lines->texts[i], result, &usable);
        if (error) {
            memset(result, 0, syntax->size);
            break;
        }
        usable_protocols &= usable;
        if (syntax->keep) {
            syntax->keep(result);
        }
    }

    ovs_mutex_lock(&p->mutex);
    p->usable_protocols &= usable_protocols;
    if (error && (!p->error || i < p->error_index)) {
        free(p->error);
        p->error = error;
        p->error_index = i;
    } else {
        free(error);
    }
    ovs_mutex_unlock(&p->mutex);

    return start < end ? end : 0;
}

static void *
parse_thread(void *parser)
{
    while (parse_chunk(parser)) {
        continue;
    }
    return NULL;
}

/* Parses 'lines', which come from 'text', and stores in '*usable' the
 * protocols that can carry them all.  Returns an array, for the caller to
 * free, of 'syntax->size' bytes for each line.
 *
 * If lines are bad, makes 'text' fail at the first.  Then the elements for
 * those, and for the lines that were not reached, are all zeros. */
void *
flow_parser_run(struct text_file *text, const struct flow_lines *lines,
                const struct flow_syntax *syntax,
                enum ofputil_protocol *usable)
{
    struct parser p = {
        .lines = lines,
        .syntax = syntax,
        .results = xcalloc(lines->n, syntax->size),
        .usable_protocols = OFPUTIL_P_ANY,
    };
    pthread_t helpers[MAX_THREADS - 1];
    size_t n_helpers = 0;

    ovs_mutex_init(&p.mutex);
    huge_page_advise(p.results, lines->n * syntax->size);
    if (lines->n >= 2 * MIN_THREAD_LINES) {
        int n_cores = MAX(count_cpu_cores(), 1);

        n_helpers = MIN(MIN(n_cores, MAX_THREADS),
                        lines->n / MIN_THREAD_LINES) - 1;
    }

    for (size_t i = 0; i < n_helpers; i++) {
        helpers[i] = ovs_thread_create("parser", parse_thread, &p);
    }
    for (size_t done = parse_chunk(&p); done; done = parse_chunk(&p)) {
        progress_update(syntax->activity, done, lines->n);
    }
    for (size_t i = 0; i < n_helpers; i++) {
        xpthread_join(helpers[i], NULL);
    }
    progress_clear();

    ovs_mutex_lock(&p.mutex);
    *usable = p.usable_protocols;
    if (p.error) {
        text->line = lines->numbers[p.error_index];
        text_file_fail(text, "%s", p.error);
        free(p.error);
    }
    ovs_mutex_unlock(&p.mutex);
    ovs_mutex_destroy(&p.mutex);
    return p.results;
}
