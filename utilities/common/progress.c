/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/common/progress.h"

#include <stdio.h>
#include <unistd.h>

#include "timeval.h"
#include "util.h"

#define PROGRESS_DELAY_MSEC 500
#define PROGRESS_INTERVAL_MSEC 100

static long long int next_report;
static int width;               /* Of the line on the screen, if any. */

/* Reports that 'activity' has got through 'done' out of 'total' steps. */
void
progress_update(const char *activity, size_t done, size_t total)
{
    long long int now = time_msec();

    if (!next_report) {
        next_report = (isatty(STDERR_FILENO) ? now + PROGRESS_DELAY_MSEC
                       : LLONG_MAX);
    }
    if (now >= next_report && total) {
        char *line = xasprintf("%s: %d%%", activity,
                               (int) (100.0 * done / total));

        fprintf(stderr, "\r%-*s", width, line);
        width = MAX(width, (int) strlen(line));
        free(line);
        next_report = now + PROGRESS_INTERVAL_MSEC;
    }
}

/* Erases the report, to make way for other output. */
void
progress_clear(void)
{
    if (width) {
        fprintf(stderr, "\r%*s\r", width, "");
        width = 0;
    }
}
