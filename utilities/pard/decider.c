/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/pard/decider.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include "hash.h"
#include "openvswitch/dynamic-string.h"
#include "openvswitch/hmap.h"
#include "openvswitch/list.h"
#include "openvswitch/poll-loop.h"
#include "openvswitch/vlog.h"
#include "process.h"
#include "socket-util.h"
#include "timeval.h"
#include "util.h"

VLOG_DEFINE_THIS_MODULE(decider);

static struct vlog_rate_limit rl = VLOG_RATE_LIMIT_INIT(5, 20);

#define RESTART_MSEC 1000
#define MAX_UNSENT_BYTES (1024 * 1024)
#define MAX_ANSWER_BYTES 65536
#define MAX_INHERITED_FD 65536

struct question {
    struct hmap_node hmap_node;
    struct ovs_list list_node;
    unsigned long long int serial;
    long long int deadline;
    void *owner, *subject;
};

static char *command;
static char *directory;         /* Where the daemon was started. */
static int timeout_msec;
static decider_cb *callback;

static pid_t child;             /* 0 if there is none. */
static int to_child, from_child;
static long long int restart_time; /* 0 before the first start. */

static struct ds unsent = DS_EMPTY_INITIALIZER;
static struct ds unread = DS_EMPTY_INITIALIZER;

static struct hmap by_serial = HMAP_INITIALIZER(&by_serial);
static struct ovs_list oldest_first = OVS_LIST_INITIALIZER(&oldest_first);

/* The first decider_run() starts the shell 'command_'. */
void
decider_init(const char *command_, int timeout_msec_, decider_cb *callback_)
{
    command = xstrdup(command_);
    directory = get_cwd();
    timeout_msec = timeout_msec_;
    callback = callback_;
}

bool
decider_is_enabled(void)
{
    return command != NULL;
}

/* Questions. */

static void
remove_question(struct question *question)
{
    hmap_remove(&by_serial, &question->hmap_node);
    ovs_list_remove(&question->list_node);
    free(question);
}

static void
conclude(struct question *question, const char *answer)
{
    callback(question->owner, question->subject, answer);
    remove_question(question);
}

/* Calls back once: at once, if the child is gone or too far behind. */
void
decider_ask(const char *text, void *owner, void *subject)
{
    static unsigned long long int serial;

    if ((!child && restart_time) || unsent.length > MAX_UNSENT_BYTES) {
        callback(owner, subject, NULL);
        return;
    }

    struct question *question = xmalloc(sizeof *question);
    *question = (struct question) {
        .serial = ++serial,
        .deadline = time_msec() + timeout_msec,
        .owner = owner,
        .subject = subject,
    };
    hmap_insert(&by_serial, &question->hmap_node, hash_uint64(serial));
    ovs_list_push_back(&oldest_first, &question->list_node);
    ds_put_format(&unsent, "%llu %s\n", serial, text);
}

/* There will be no more calls back for 'owner'. */
void
decider_cancel(const void *owner)
{
    struct question *question;

    LIST_FOR_EACH_SAFE (question, list_node, &oldest_first) {
        if (question->owner == owner) {
            remove_question(question);
        }
    }
}

static void
expire_questions(long long int now)
{
    struct question *question;

    LIST_FOR_EACH_SAFE (question, list_node, &oldest_first) {
        if (question->deadline > now) {
            poll_timer_wait_until(question->deadline);
            break;
        }
        VLOG_WARN_RL(&rl, "no answer to question %llu", question->serial);
        conclude(question, NULL);
    }
}

static void
take_answer(char *line)
{
    struct question *question;
    char *answer;

    unsigned long long int serial = strtoull(line, &answer, 10);
    size_t n_blanks = strspn(answer, " \t");
    if (!serial || !n_blanks || !answer[n_blanks]) {
        VLOG_WARN_RL(&rl, "\"%.80s\" is not a serial number and an answer",
                     line);
        return;
    }

    HMAP_FOR_EACH_WITH_HASH (question, hmap_node, hash_uint64(serial),
                             &by_serial) {
        if (question->serial == serial) {
            conclude(question, answer + n_blanks);
            return;
        }
    }
    VLOG_DBG_RL(&rl, "question %llu is not open", serial);
}

/* The child. */

/* process_start() will not do, because it has no pipes and allows no other
 * threads.  The child leads a process group, so that all of it can be ended.
 * Returns 0 or an errno value. */
static int
spawn(int input, int output)
{
    extern char **environ;
    char *argv[] = {
        "sh", "-c", "cd \"$1\" && exec /bin/sh -c \"$2\"",
        "sh", directory ? directory : "/", command, NULL,
    };
    posix_spawn_file_actions_t actions;
    posix_spawnattr_t attributes;
    sigset_t signals;

    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, input, STDIN_FILENO);
    posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
    for (int fd = STDERR_FILENO + 1; fd < MAX_INHERITED_FD; fd++) {
        if (fcntl(fd, F_GETFD) >= 0) {
            posix_spawn_file_actions_addclose(&actions, fd);
        }
    }

    sigemptyset(&signals);
    sigaddset(&signals, SIGPIPE);
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigdefault(&attributes, &signals);
    posix_spawnattr_setflags(&attributes,
                             POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGDEF);

    int error = posix_spawn(&child, "/bin/sh", &actions, &attributes, argv,
                            environ);
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&actions);
    return error;
}

static void
start_child(void)
{
    int input[2], output[2];

    xpipe(input);
    xpipe(output);
    to_child = input[1];
    from_child = output[0];
    xset_nonblocking(to_child);
    xset_nonblocking(from_child);

    int error = spawn(input[0], output[1]);
    close(input[0]);
    close(output[1]);
    if (error) {
        VLOG_ERR_RL(&rl, "cannot start a shell (%s)", ovs_strerror(error));
        close(to_child);
        close(from_child);
        child = 0;
    }
    restart_time = time_msec() + RESTART_MSEC;
}

/* Returns the child's status. */
static int
end_child(void)
{
    int status = 0;

    kill(-child, SIGKILL);
    while (waitpid(child, &status, 0) < 0 && errno == EINTR) {
        continue;
    }
    close(to_child);
    close(from_child);
    ds_clear(&unsent);
    ds_clear(&unread);
    child = 0;
    return status;
}

void
decider_stop(void)
{
    if (child) {
        end_child();
    }
}

static void
drop_front(struct ds *s, size_t n)
{
    memmove(s->string, s->string + n, s->length - n);
    s->length -= n;
}

/* These two return NULL, or how the child failed. */

static const char *
write_questions(void)
{
    if (unsent.length) {
        ssize_t n = write(to_child, unsent.string, unsent.length);

        if (n > 0) {
            drop_front(&unsent, n);
        } else if (errno != EAGAIN && errno != EINTR) {
            return "closed its input";
        }
    }
    return NULL;
}

static const char *
read_answers(void)
{
    ds_reserve(&unread, unread.length + MAX_ANSWER_BYTES);

    ssize_t n = read(from_child, unread.string + unread.length,
                     MAX_ANSWER_BYTES);
    if (n <= 0) {
        return (n && (errno == EAGAIN || errno == EINTR) ? NULL
                : "closed its output");
    }
    unread.length += n;

    char *line = unread.string, *limit = line + unread.length, *end;
    while ((end = memchr(line, '\n', limit - line))) {
        char *next = end + 1;

        while (end > line && strchr(" \t\r", end[-1])) {
            end--;
        }
        *end = '\0';
        take_answer(line);
        line = next;
    }
    drop_front(&unread, line - unread.string);
    return unread.length > MAX_ANSWER_BYTES ? "wrote too long a line" : NULL;
}

void
decider_run(void)
{
    if (command && !child && time_msec() >= restart_time) {
        start_child();
    }
    if (child) {
        const char *failure = read_answers();

        failure = failure ? failure : write_questions();
        if (failure) {
            char *status = process_status_msg(end_child());

            VLOG_WARN_RL(&rl, "\"%s\" %s (%s) and will be started again",
                         command, failure, status);
            free(status);
        }
    }
    expire_questions(child ? time_msec() : LLONG_MAX);
}

void
decider_wait(void)
{
    if (child) {
        poll_fd_wait(from_child, POLLIN);
        if (unsent.length) {
            poll_fd_wait(to_child, POLLOUT);
        }
    } else if (command) {
        poll_timer_wait_until(restart_time);
    }
}
