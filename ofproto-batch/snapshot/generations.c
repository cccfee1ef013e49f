/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/snapshot/generations.h"

#include <errno.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "ofproto-batch/snapshot/file.h"
#include "timeval.h"
#include "util.h"

static char *
generation_name(const char *target, int generation)
{
    return xasprintf("%s.earlier-%d", target, generation);
}

/* Makes 'generation' the next older one, or removes it if that would be more
 * than 'n_kept'.  Returns 0 or an errno value. */
static int
age_generation(const char *target, int generation, int n_kept)
{
    char *name = generation_name(target, generation);
    char *older = generation_name(target, generation + 1);
    int error = 0;

    if (snapshot_file_is_snapshot(name)) {
        /* Whatever still has the older name is not ours to replace. */
        error = (generation >= n_kept ? (unlink(name) ? errno : 0)
                 : !access(older, F_OK) ? EEXIST
                 : rename(name, older) ? errno : 0);
    }
    free(older);
    free(name);
    return error;
}

/* Makes what is now in 'file_name' the first of at most 'n_kept' generations,
 * and leaves it in place too.  Returns NULL, or the cause of a failure for the
 * caller to free. */
char * OVS_WARN_UNUSED_RESULT
generations_add(const char *file_name, int n_kept)
{
    char *target = follow_symlinks(file_name);
    int error = 0;

    if (snapshot_file_is_snapshot(target)) {
        char *first = generation_name(target, 1);

        for (int i = MAX_GENERATIONS; i > 0 && !error; i--) {
            error = age_generation(target, i, n_kept);
        }
        if (!error && link(target, first)) {
            error = errno;
        }
        free(first);
    }
    free(target);
    return error ? xstrdup(ovs_strerror(error)) : NULL;
}

/* Returns how long ago 'file_name' last got a generation, or 0 if never. */
long long int
generations_age_msec(const char *file_name)
{
    char *target = follow_symlinks(file_name);
    char *first = generation_name(target, 1);
    struct stat s;
    long long int age = (stat(first, &s) ? 0
                         : time_wall_msec() - s.st_ctime * 1000LL);

    free(first);
    free(target);
    return MAX(age, 0);
}
