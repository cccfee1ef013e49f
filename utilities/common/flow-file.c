/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/common/flow-file.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <sys/stat.h>

#include "ofproto-batch/memory/huge-page.h"
#include "ofproto-batch/memory/slab.h"
#include "openvswitch/dynamic-string.h"
#include "ovs-thread.h"
#include "util.h"
#include "utilities/common/progress.h"

/* Threads take this many flows at a time. */
#define CHUNK_FLOWS 1024
#define MAX_THREADS 8

struct parser {
    /* Read-only while the threads run, but for the elements of 'file->fms'
     * in the chunks that a thread took. */
    struct flow_file *file;
    char **texts;               /* 'texts[i]' is the text of 'file->fms[i]'. */
    const struct ofputil_port_map *port_map;
    const struct ofputil_table_map *table_map;
    int command;

    struct ovs_mutex mutex;
    size_t next OVS_GUARDED;        /* First flow that no thread took. */
    char *error OVS_GUARDED;        /* The earliest error so far, if any. */
    size_t error_index OVS_GUARDED; /* The flow that it is about. */
    enum ofputil_protocol usable_protocols OVS_GUARDED;
};

static char * OVS_WARN_UNUSED_RESULT
read_text(const char *file_name, struct ds *text)
{
    FILE *stream = !strcmp(file_name, "-") ? stdin : fopen(file_name, "r");
    if (!stream) {
        return xasprintf("%s: open failed (%s)",
                         file_name, ovs_strerror(errno));
    }

    struct stat s;
    if (!fstat(fileno(stream), &s) && S_ISREG(s.st_mode)) {
        ds_reserve(text, s.st_size + BUFSIZ);
        huge_page_advise(text->string, text->allocated);
    }

    size_t n;
    do {
        ds_reserve(text, text->length + BUFSIZ);
        n = fread(&text->string[text->length], 1,
                  text->allocated - text->length, stream);
        text->length += n;
    } while (n);

    char *error = (ferror(stream)
                   ? xasprintf("%s: read failed (%s)",
                               file_name, ovs_strerror(errno))
                   : NULL);
    if (stream != stdin) {
        fclose(stream);
    }
    return error;
}

/* Cuts 'text' in place into the lines that hold flows, without comments. */
static char * OVS_WARN_UNUSED_RESULT
split_lines(struct parser *p, const char *file_name, struct ds *text)
{
    struct flow_file *file = p->file;
    char *line = ds_cstr(text);
    char *end = line + text->length;
    size_t allocated = 0;

    for (int number = 1; line < end; number++) {
        if (number == INT_MAX) {
            return xasprintf("%s:%d: too many lines", file_name, number);
        }

        char *newline = memchr(line, '\n', end - line);
        if (newline) {
            *newline = '\0';
        }
        char *comment = strchr(line, '#');
        if (comment) {
            *comment = '\0';
        }

        if (line[strspn(line, " \t")]) {
            if (file->n >= allocated) {
                p->texts = x2nrealloc(p->texts, &allocated, sizeof *p->texts);
                file->lines = xrealloc(file->lines,
                                       allocated * sizeof *file->lines);
            }
            p->texts[file->n] = line;
            file->lines[file->n++] = number;
        }
        line = newline ? newline + 1 : end;
    }
    return NULL;
}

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

        error = parse_ofp_flow_mod_str(&file->fms[i], p->texts[i], p->port_map,
                                       p->table_map, p->command, &usable);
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

static char * OVS_WARN_UNUSED_RESULT
parse_flows(struct parser *p, const char *file_name)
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
    char *error = (p->error
                   ? xasprintf("%s:%d: %s", file_name,
                               file->lines[p->error_index], p->error)
                   : NULL);
    free(p->error);
    ovs_mutex_unlock(&p->mutex);

    return error;
}

/* Reads 'file_name', or stdin if it is "-", into 'file'.  The other arguments
 * are as for parse_ofp_str().
 *
 * On success, returns NULL, and the caller must destroy 'file'.  Otherwise,
 * returns a message about the first bad line, for the caller to free. */
char * OVS_WARN_UNUSED_RESULT
flow_file_read(struct flow_file *file, const char *file_name,
               const struct ofputil_port_map *port_map,
               const struct ofputil_table_map *table_map, int command)
{
    struct ds text = DS_EMPTY_INITIALIZER;
    struct parser p = {
        .file = file,
        .port_map = port_map,
        .table_map = table_map,
        .command = command,
        .usable_protocols = OFPUTIL_P_ANY,
    };

    memset(file, 0, sizeof *file);
    file->usable_protocols = OFPUTIL_P_ANY;
    ovs_mutex_init(&p.mutex);

    char *error = read_text(file_name, &text);
    if (!error) {
        error = split_lines(&p, file_name, &text);
    }
    if (!error && p.texts) {
        error = parse_flows(&p, file_name);
    }
    if (error) {
        flow_file_destroy(file);
    }

    ovs_mutex_destroy(&p.mutex);
    free(p.texts);
    ds_destroy(&text);
    return error;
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
