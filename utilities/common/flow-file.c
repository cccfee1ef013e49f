/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/common/flow-file.h"

#include "ofproto-batch/lib/memory/huge-page.h"
#include "ofproto-batch/lib/memory/slab.h"
#include "ovs-thread.h"
#include "util.h"
#include "utilities/common/flow-lines.h"
#include "utilities/common/progress.h"
#include "utilities/common/text-file.h"

/* Threads take this many flows at a time. */
#define CHUNK_FLOWS 1024
#define MAX_THREADS 8

struct parser {
    /* Read-only while the threads run, but for the elements of 'file->fms'
     * in the chunks that a thread took. */
    struct flow_file *file;
    char **texts;               /* 'texts[i]' is the text of 'file->fms[i]'. */
    const struct flow_syntax *syntax;

    struct ovs_mutex mutex;
    size_t next OVS_GUARDED;        /* First flow that no thread took. */
    char *error OVS_GUARDED;        /* The earliest error so far, if any. */
    size_t error_index OVS_GUARDED; /* The flow that it is about. */
    enum ofputil_protocol usable_protocols OVS_GUARDED;
};

/* The parser leaves the actions in a buffer with room to spare. */
static void
compact_actions(struct ofputil_flow_mod *fm)
{
    void *parsed = CONST_CAST(struct ofpact *, fm->ofpacts);
    void *compact = fm->ofpacts_len ? slab_alloc(fm->ofpacts_len) : NULL;

    nullable_memcpy(compact, parsed, fm->ofpacts_len);
    fm->ofpacts = compact;
    free(parsed);
}

/* Parses the next chunk, if there is one, and returns the index just past it.
 * Otherwise, returns 0. */
static size_t
parse_chunk(struct parser *p)
{
    struct flow_file *file = p->file;

    /* Chunks go out in order, so after an error none that is left matters. */
    ovs_mutex_lock(&p->mutex);
    size_t start = p->error ? file->n : p->next;
    size_t end = p->next = MIN(start + CHUNK_FLOWS, file->n);
    ovs_mutex_unlock(&p->mutex);

    enum ofputil_protocol usable_protocols = OFPUTIL_P_ANY;
    char *error = NULL;
    size_t i;
    for (i = start; i < end; i++) {
        enum ofputil_protocol usable;

        error = flow_syntax_parse(p->syntax, p->texts[i], &file->fms[i],
                                  &usable);
        if (error) {
            memset(&file->fms[i], 0, sizeof file->fms[i]);
            break;
        }
        usable_protocols &= usable;
        compact_actions(&file->fms[i]);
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

static void
parse_flows(struct parser *p, struct text_file *text)
{
    struct flow_file *file = p->file;
    pthread_t helpers[MAX_THREADS - 1];
    size_t n_helpers = 0;

    file->fms = xcalloc(file->n, sizeof *file->fms);
    huge_page_advise(file->fms, file->n * sizeof *file->fms);
    if (file->n >= 2 * CHUNK_FLOWS) {
        int n_cores = MAX(count_cpu_cores(), 1);

        n_helpers = MIN(MIN(n_cores, MAX_THREADS), file->n / CHUNK_FLOWS) - 1;
    }

    for (size_t i = 0; i < n_helpers; i++) {
        helpers[i] = ovs_thread_create("parser", parse_thread, p);
    }
    for (size_t done = parse_chunk(p); done; done = parse_chunk(p)) {
        progress_update("Reading flows", done, file->n);
    }
    for (size_t i = 0; i < n_helpers; i++) {
        xpthread_join(helpers[i], NULL);
    }
    progress_clear();

    ovs_mutex_lock(&p->mutex);
    file->usable_protocols = p->usable_protocols;
    if (p->error) {
        text->line = file->lines[p->error_index];
        text_file_fail(text, "%s", p->error);
        free(p->error);
    }
    ovs_mutex_unlock(&p->mutex);
}

static char *
parse_flow_mod(const struct flow_syntax *syntax, const char *text, void *fm,
               enum ofputil_protocol *usable)
{
    return parse_ofp_flow_mod_str(fm, text, syntax->port_map,
                                  syntax->table_map, syntax->command, usable);
}

static char *
parse_flow_quietly(const struct flow_syntax *syntax, const char *text,
                   void *fm, enum ofputil_protocol *usable)
{
    return parse_ofp_str(fm, syntax->command, text, syntax->port_map,
                         syntax->table_map, usable);
}

static void
uninit_flow_mod(void *fm_)
{
    struct ofputil_flow_mod *fm = fm_;

    free(CONST_CAST(struct ofpact *, fm->ofpacts));
    minimatch_destroy(&fm->match);
}

/* Completes 'syntax', and closes 'text'. */
static char * OVS_WARN_UNUSED_RESULT
parse_text(struct flow_file *file, struct text_file *text,
           struct flow_syntax *syntax, size_t max_flows)
{
    struct flow_lines lines;

    syntax->uninit = uninit_flow_mod;
    syntax->size = sizeof *file->fms;
    syntax->reply_name = "FLOW";
    flow_lines_init(&lines, text, syntax);
    if (lines.n > max_flows) {
        text->line = lines.numbers[max_flows];
        text_file_fail(text, "more flows than the limit of %"PRIuSIZE,
                       max_flows);
        lines.n = 0;
    }

    struct parser p = {
        .file = file,
        .texts = lines.texts,
        .syntax = syntax,
        .usable_protocols = OFPUTIL_P_ANY,
    };
    *file = (struct flow_file) { .lines = lines.numbers, .n = lines.n };
    lines.numbers = NULL;

    ovs_mutex_init(&p.mutex);
    parse_flows(&p, text);
    ovs_mutex_destroy(&p.mutex);
    flow_lines_destroy(&lines);

    char *error = text_file_close(text);
    if (error) {
        flow_file_destroy(file);
    }
    return error;
}

/* Reads 'file_name', or stdin if it is "-", into 'file'.  The other arguments
 * are as for parse_ofp_flow_mod_str().
 *
 * On success, returns NULL, and the caller must destroy 'file'.  Otherwise,
 * returns a message about a bad line, for the caller to free. */
char * OVS_WARN_UNUSED_RESULT
flow_file_read(struct flow_file *file, const char *file_name,
               const struct ofputil_port_map *port_map,
               const struct ofputil_table_map *table_map, int command)
{
    return flow_file_read_limited(file, file_name, port_map, table_map,
                                  command, SIZE_MAX);
}

/* Like flow_file_read(), but refuses a file of more than 'max_flows' before it
 * parses any. */
char * OVS_WARN_UNUSED_RESULT
flow_file_read_limited(struct flow_file *file, const char *file_name,
                       const struct ofputil_port_map *port_map,
                       const struct ofputil_table_map *table_map, int command,
                       size_t max_flows)
{
    struct flow_syntax syntax = {
        .parse = parse_flow_mod,
        .port_map = port_map,
        .table_map = table_map,
        .command = command,
    };
    struct text_file text;

    text_file_open(&text, file_name);
    return parse_text(file, &text, &syntax, max_flows);
}

/* Like flow_file_read() with OFPFC_ADD, for flows that are to be compared: it
 * does not log about matches that lack a prerequisite.  Closes 'text'. */
char * OVS_WARN_UNUSED_RESULT
flow_file_parse(struct flow_file *file, struct text_file *text,
                const struct ofputil_port_map *port_map,
                const struct ofputil_table_map *table_map)
{
    struct flow_syntax syntax = {
        .parse = parse_flow_quietly,
        .port_map = port_map,
        .table_map = table_map,
        .command = OFPFC_ADD,
    };

    return parse_text(file, text, &syntax, SIZE_MAX);
}

void
flow_file_destroy(struct flow_file *file)
{
    for (size_t i = 0; file->fms && i < file->n; i++) {
        slab_free(CONST_CAST(struct ofpact *, file->fms[i].ofpacts),
                  file->fms[i].ofpacts_len);
        minimatch_destroy(&file->fms[i].match);
    }
    free(file->fms);
    free(file->lines);
}

/* Like parse_ofp_flow_mod_str(), but takes what a line of a file may hold. */
char * OVS_WARN_UNUSED_RESULT
flow_file_parse_line(struct ofputil_flow_mod *fm, const char *text,
                     const struct ofputil_port_map *port_map, int command)
{
    struct flow_syntax syntax = {
        .parse = parse_flow_mod,
        .uninit = uninit_flow_mod,
        .size = sizeof *fm,
        .port_map = port_map,
        .command = command,
    };
    enum ofputil_protocol usable;

    return flow_syntax_parse(&syntax, text, fm, &usable);
}
