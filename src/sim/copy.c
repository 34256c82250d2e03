/* Runs jobs in forked copies of the process. */
#include "copy.h"

#include <errno.h>
#include <sched.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "progress.h"
#include "srv6d/command/field.h"
#include "srv6d/os/process/clock.h"
#include "srv6d/os/process/log.h"

/* Its result goes to a file in memory, so it never waits for a reader. */
struct copy {
    pid_t pid;
    FILE *result;
    size_t index;
};

struct pool {
    copy_job *job;
    void *context;
    VECTOR(struct copy) running;
    json_t *results;
    const char *what;
    size_t started;
};

static bool fail(const char *what, const char *why)
{
    progress_clear();
    log_error("%s: %s", what, why);
    return false;
}

static _Noreturn void work(const struct pool *pool, const struct copy *copy, pid_t parent)
{
    progress_end();
    if (prctl(PR_SET_PDEATHSIG, SIGKILL) < 0 || getppid() != parent)
        _exit(EXIT_FAILURE);
    json_t *result = pool->job(pool->context, copy->index);
    bool is_written = result && !json_dumpf(result, copy->result, FIELD_DUMP_FLAGS) && !fflush(copy->result);
    _exit(is_written ? EXIT_SUCCESS : EXIT_FAILURE);
}

static bool start(struct pool *pool, size_t index)
{
    int descriptor = memfd_create("result", MFD_CLOEXEC);
    if (descriptor < 0)
        return fail("cannot copy the network", strerror(errno));
    pid_t parent = getpid();
    struct copy copy = {.result = memory_check(fdopen(descriptor, "w+")), .index = index};
    copy.pid = fork();
    if (!copy.pid)
        work(pool, &copy, parent);
    if (copy.pid < 0) {
        fail("cannot copy the network", strerror(errno));
        fclose(copy.result);
        return false;
    }
    VECTOR_PUSH(&pool->running, copy);
    return true;
}

static bool take_result(struct pool *pool, const struct copy *copy, int status)
{
    rewind(copy->result);
    json_t *result = status ? NULL : json_loadf(copy->result, JSON_DECODE_ANY, NULL);
    fclose(copy->result);
    if (!result)
        return fail("a copy of the network has given no answer",
                    WIFSIGNALED(status) ? strsignal(WTERMSIG(status)) : "it has failed");
    json_array_set_new(pool->results, copy->index, result);
    return true;
}

/* As wait(), and meanwhile a long wait shows as progress. */
static pid_t wait_and_show(const struct pool *pool, int *status)
{
    static const struct timespec pause = {.tv_nsec = 100 * MILLISECOND};
    sigset_t ending, before;
    pid_t pid;
    sigemptyset(&ending);
    sigaddset(&ending, SIGCHLD);
    sigprocmask(SIG_BLOCK, &ending, &before);
    while (!(pid = waitpid(-1, status, WNOHANG))) {
        if (pool->what)
            progress_show("%zu of %zu %s", pool->started - pool->running.count,
                          json_array_size(pool->results), pool->what);
        sigtimedwait(&ending, NULL, &pause);
    }
    sigprocmask(SIG_SETMASK, &before, NULL);
    return pid;
}

static bool finish_one(struct pool *pool)
{
    for (int status;;) {
        pid_t pid = wait_and_show(pool, &status);
        if (pid < 0 && errno != EINTR)
            return fail("cannot wait for a copy of the network", strerror(errno));
        VECTOR_EACH(each, &pool->running)
            if (each->pid == pid) {
                struct copy copy = *each;
                VECTOR_REMOVE(&pool->running, (size_t)(each - pool->running.items));
                return take_result(pool, &copy, status);
            }
    }
}

static size_t core_count(void)
{
    cpu_set_t cores;
    return sched_getaffinity(0, sizeof(cores), &cores) < 0 ? 1 : (size_t)CPU_COUNT(&cores);
}

json_t *copies_run(size_t count, copy_job *job, void *context, const char *what)
{
    struct pool pool = {job, context, .results = json_array(), .what = what};
    size_t cores = core_count();
    bool good = true;
    signal(SIGCHLD, SIG_DFL); /* if it came to us ignored, no copy could be waited for */
    for (size_t i = 0; i < count; i++)
        json_array_append_new(pool.results, json_null());
    while (good && (pool.started < count || pool.running.count))
        good = pool.started < count && pool.running.count < cores ? start(&pool, pool.started++)
                                                                  : finish_one(&pool);
    VECTOR_EACH(copy, &pool.running) {
        kill(copy->pid, SIGKILL);
        waitpid(copy->pid, NULL, 0);
        fclose(copy->result);
    }
    VECTOR_FREE(&pool.running);
    if (good)
        return pool.results;
    json_decref(pool.results);
    return NULL;
}

json_t *copy_run(copy_job *job, void *context)
{
    json_t *results = copies_run(1, job, context, NULL), *result = json_incref(json_array_get(results, 0));
    json_decref(results);
    return result;
}
