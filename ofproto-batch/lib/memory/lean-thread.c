/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/lib/memory/lean-thread.h"

#include <sys/resource.h>

#include "ofproto-batch/lib/memory/discard.h"
#include "ovs-thread.h"
#include "timeval.h"
#include "util.h"

#define KEPT_STACK ((size_t) 64 * 1024)

struct task {
    void *(*start)(void *);
    void *arg;
};

/* In older releases, --mlockall fills in all 8 MB of each thread's stack. */
static void
discard_unused_stack(void)
{
#ifdef __linux__
    pthread_attr_t attr;
    void *bottom;
    size_t size;

    if (!pthread_getattr_np(pthread_self(), &attr)) {
        if (!pthread_attr_getstack(&attr, &bottom, &size)) {
            size_t unused = (uintptr_t) &attr - (uintptr_t) bottom;

            if (unused > KEPT_STACK && unused < size) {
                discard_memory(bottom, unused - KEPT_STACK);
            }
        }
        pthread_attr_destroy(&attr);
    }
#endif
}

static void *
run_task(void *task_)
{
    struct task task = *(struct task *) task_;

    free(task_);
    discard_unused_stack();
    return task.start(task.arg);
}

/* Like ovs_thread_create(), but the thread's stack takes memory only as it is
 * used, even if memory is locked. */
pthread_t
lean_thread_create(const char *name, void *(*start)(void *), void *arg)
{
    struct task task = { start, arg };

    /* In 3.1, seq_wait() aborts if it is the first to read the clock. */
    time_msec();
    return ovs_thread_create(name, run_task, xmemdup(&task, sizeof task));
}

/* Returns true if this process can afford a thread that it could do without.
 * With glibc, each one takes over 70 MB of address space. */
bool
can_afford_thread(void)
{
    struct rlimit limit;

    return !getrlimit(RLIMIT_AS, &limit) && limit.rlim_cur == RLIM_INFINITY;
}
