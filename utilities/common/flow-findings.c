/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/common/flow-findings.h"

#include "openvswitch/dynamic-string.h"
#include "util.h"

BUILD_ASSERT_DECL(N_FINDING_KINDS <= 32);

static const char *const kind_names[N_FINDING_KINDS] = {
#define FLOW_FINDING_KIND(ENUM, NAME) [ENUM] = (NAME),
    FLOW_FINDING_KINDS
#undef FLOW_FINDING_KIND
};

const char *
flow_finding_kind_name(enum flow_finding_kind kind)
{
    return kind_names[kind];
}

void
flow_findings_destroy(struct flow_findings *findings)
{
    for (size_t i = 0; i < findings->n; i++) {
        free(findings->items[i].message);
        free(findings->items[i].packet);
    }
    free(findings->items);
}

static char *
disable_kind(struct flow_findings *findings, const char *name)
{
    for (size_t i = 0; i < N_FINDING_KINDS; i++) {
        if (!strcmp(name, kind_names[i])) {
            findings->disabled |= UINT32_C(1) << i;
            return NULL;
        }
    }

    struct ds error = DS_EMPTY_INITIALIZER;
    ds_put_format(&error, "unknown kind of finding \"%s\" (the kinds are",
                  name);
    for (size_t i = 0; i < N_FINDING_KINDS; i++) {
        ds_put_format(&error, " %s%c", kind_names[i],
                      i < N_FINDING_KINDS - 1 ? ',' : ')');
    }
    return ds_steal_cstr(&error);
}

/* Turns off the kinds in 'names', which commas separate.  Returns NULL, or a
 * message for the caller to free. */
char * OVS_WARN_UNUSED_RESULT
flow_findings_disable(struct flow_findings *findings, const char *names)
{
    char *copy = xstrdup(names);
    char *save_ptr = NULL;
    char *error = NULL;

    for (char *name = strtok_r(copy, ", ", &save_ptr); name && !error;
         name = strtok_r(NULL, ", ", &save_ptr)) {
        error = disable_kind(findings, name);
    }
    free(copy);
    return error;
}

bool
flow_findings_wants(const struct flow_findings *findings,
                    enum flow_finding_kind kind)
{
    return !(findings->disabled & (UINT32_C(1) << kind));
}

static struct flow_finding *
append(struct flow_findings *findings, const struct flow_finding *finding)
{
    if (findings->n >= findings->allocated) {
        findings->items = x2nrealloc(findings->items, &findings->allocated,
                                     sizeof *findings->items);
    }

    struct flow_finding *item = &findings->items[findings->n];
    *item = *finding;
    item->serial = findings->n++;
    return item;
}

/* Adds a finding and returns it, to be used until the next change to
 * 'findings'.  Returns NULL instead if 'kind' is turned off. */
struct flow_finding *
flow_findings_add(struct flow_findings *findings, enum flow_finding_kind kind,
                  int line, const char *format, ...)
{
    if (!flow_findings_wants(findings, kind)) {
        return NULL;
    }

    struct flow_finding finding = { .kind = kind, .line = line };
    va_list args;

    va_start(args, format);
    finding.message = xvasprintf(format, args);
    va_end(args);
    return append(findings, &finding);
}

/* Moves all of 'src' to the end of 'dst'. */
void
flow_findings_move(struct flow_findings *dst, struct flow_findings *src)
{
    for (size_t i = 0; i < src->n; i++) {
        append(dst, &src->items[i]);
    }
    src->n = 0;
}

static int
compare_findings(const void *a_, const void *b_)
{
    const struct flow_finding *a = a_;
    const struct flow_finding *b = b_;

    return (a->line != b->line ? (a->line > b->line) - (a->line < b->line)
            : (a->serial > b->serial) - (a->serial < b->serial));
}

/* Sorts by line.  The findings for a line stay in the order of addition. */
void
flow_findings_sort(struct flow_findings *findings)
{
    if (findings->n) {
        qsort(findings->items, findings->n, sizeof *findings->items,
              compare_findings);
    }
}
