/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/common/flow-parser.h"

#include "ofproto-batch/lib/memory/huge-page.h"
#include "ovs-thread.h"
#include "util.h"
#include "utilities/common/flow-lines.h"
#include "utilities/common/flow-warnings.h"
#include "utilities/common/line-reader.h"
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
    bool *failed;               /* If nonnull, go on after a bad line. */
    uint32_t disabled;          /* As in 'findings'. */

    struct ovs_mutex mutex;
    size_t next OVS_GUARDED;        /* First line that no thread took. */
    char *error OVS_GUARDED;        /* The earliest error so far, if any. */
    size_t error_index OVS_GUARDED; /* The line that it is about. */
    enum ofputil_protocol usable_protocols OVS_GUARDED;
    struct flow_findings findings OVS_GUARDED;
};

/* Parses the next chunk, if there is one, and returns the index just past it.
 * Otherwise, returns 0. */
static size_t
parse_chunk(struct parser *p, const struct flow_syntax *syntax)
{
    struct line_reader *reader = syntax->reader;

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

        reader->line = p->lines->numbers[i];
        error = flow_syntax_parse(syntax, p->lines->texts[i], result, &usable);
        if (error) {
            memset(result, 0, syntax->size);
            if (!p->failed) {
                break;
            }
            p->failed[i] = true;
            flow_findings_add(&reader->findings, FINDING_SYNTAX, reader->line,
                              "%s", error);
            free(error);
            error = NULL;
            continue;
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
    flow_findings_move(&p->findings, &reader->findings);
    ovs_mutex_unlock(&p->mutex);

    return start < end ? end : 0;
}

static void
parse_chunks(struct parser *p, bool show_progress)
{
    struct line_reader reader = { .findings.disabled = p->disabled };
    struct flow_syntax syntax = *p->syntax;
    size_t done;

    syntax.reader = &reader;
    while ((done = parse_chunk(p, &syntax))) {
        if (show_progress) {
            progress_update(syntax.activity, done, p->lines->n);
        }
    }
    line_reader_destroy(&reader);
}

static void *
parse_thread(void *parser)
{
    parse_chunks(parser, false);
    return NULL;
}

/* Completes 'p', and parses its lines. */
static void
run_threads(struct parser *p)
    OVS_NO_THREAD_SAFETY_ANALYSIS
{
    size_t n = p->lines->n;
    pthread_t helpers[MAX_THREADS - 1];
    size_t n_helpers = 0;

    p->results = xcalloc(n, p->syntax->size);
    p->usable_protocols = OFPUTIL_P_ANY;
    ovs_mutex_init(&p->mutex);
    huge_page_advise(p->results, n * p->syntax->size);
    if (n >= 2 * MIN_THREAD_LINES) {
        int n_cores = MAX(count_cpu_cores(), 1);

        n_helpers = MIN(MIN(n_cores, MAX_THREADS), n / MIN_THREAD_LINES) - 1;
    }

    for (size_t i = 0; i < n_helpers; i++) {
        helpers[i] = ovs_thread_create("parser", parse_thread, p);
    }
    parse_chunks(p, true);
    for (size_t i = 0; i < n_helpers; i++) {
        xpthread_join(helpers[i], NULL);
    }
    progress_clear();
    ovs_mutex_destroy(&p->mutex);
    flow_findings_sort(&p->findings);
}

/* Parses 'lines', which come from 'text', and stores in '*usable' the
 * protocols that can carry them all.  Returns an array, for the caller to
 * free, of 'syntax->size' bytes for each line.
 *
 * If lines are bad, makes 'text' fail at the first.  Then the elements for
 * those, and for the lines that were not reached, are all zeros.
 * Otherwise, reports the lines that are misread (see flow-warnings.h). */
void *
flow_parser_run(struct text_file *text, const struct flow_lines *lines,
                const struct flow_syntax *syntax,
                enum ofputil_protocol *usable)
    OVS_NO_THREAD_SAFETY_ANALYSIS
{
    struct parser p = { .lines = lines, .syntax = syntax };

    run_threads(&p);
    *usable = p.usable_protocols;
    if (p.error) {
        text->line = lines->numbers[p.error_index];
        text_file_fail(text, "%s", p.error);
        free(p.error);
    } else if (!text->error) {
        text->error = flow_warnings_report(&p.findings, text->name);
    }
    flow_findings_destroy(&p.findings);
    return p.results;
}

/* Like flow_parser_run(), but adds to 'syntax->findings' all that is wrong, in
 * the order of the lines.  Takes the bad lines out of 'lines', and returns
 * elements only for the rest, which must be safe to move. */
void *
flow_parser_check(struct flow_lines *lines, const struct flow_syntax *syntax,
                  enum ofputil_protocol *usable)
    OVS_NO_THREAD_SAFETY_ANALYSIS
{
    struct flow_findings *findings = syntax->findings;
    struct parser p = {
        .lines = lines,
        .syntax = syntax,
        .failed = xcalloc(lines->n, sizeof *p.failed),
        .disabled = findings->disabled,
    };
    size_t n = 0;

    run_threads(&p);
    for (size_t i = 0; i < lines->n; i++) {
        if (!p.failed[i]) {
            memmove(&p.results[n * syntax->size], &p.results[i * syntax->size],
                    syntax->size);
            lines->texts[n] = lines->texts[i];
            lines->numbers[n++] = lines->numbers[i];
        }
    }
    lines->n = n;
    free(p.failed);

    *usable = p.usable_protocols;
    flow_findings_move(findings, &p.findings);
    flow_findings_sort(findings);
    flow_findings_destroy(&p.findings);
    return p.results;
}
