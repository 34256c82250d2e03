/* Writes the log to stderr. */
#include "srv6d/os/process/log_output.h"

#include <errno.h>
#include <poll.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "srv6d/lib/memory.h"
#include "srv6d/lib/time_text.h"
#include "srv6d/os/process/clock.h"
#include "srv6d/os/process/thread.h"

enum {
    /* A line for each of 10,000 ports. Only the pages that a burst has reached are resident. */
    BATCH_SIZE = 1 << 20,
    FLUSH_SECONDS = 1,
};

struct batch {
    size_t length;
    size_t lost; /* lines that came after it was full */
    char text[BATCH_SIZE];
};

/* The thread writes one batch while the other fills. */
static struct batch batches[2];
static size_t filling;
static bool is_queued, has_thread, is_writing, tells_time;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static uint64_t lost_in_all;

static void count_loss(void)
{
    __atomic_add_fetch(&lost_in_all, 1, __ATOMIC_RELAXED);
}

struct log_prefix log_output_prefix(void)
{
    struct log_prefix prefix;
    snprintf(prefix.text, sizeof(prefix.text),
             "%s%s%.32s: ", tells_time ? time_text(time_since_1970()).text : "", tells_time ? " " : "",
             program_invocation_short_name);
    return prefix;
}

/* One call a line keeps it whole in a pipe that other programs write to as well. */
static bool write_line(const char *line, size_t length)
{
    while (length) {
        ssize_t written = write(STDERR_FILENO, line, length);
        if (written > 0) {
            line += written;
            length -= (size_t)written;
        } else if (written < 0 && errno == EAGAIN) { /* whoever shares the descriptor made it non-blocking */
            poll(&(struct pollfd){.fd = STDERR_FILENO, .events = POLLOUT}, 1, -1);
        } else if (!written || errno != EINTR) {
            return false;
        }
    }
    return true;
}

static void write_batch(struct batch *batch)
{
    for (const char *line = batch->text, *next; line < batch->text + batch->length; line = next) {
        next = (const char *)rawmemchr(line, '\n') + 1;
        if (!write_line(line, (size_t)(next - line)))
            count_loss();
    }
    if (batch->lost) {
        char notice[192];
        write_line(notice, (size_t)snprintf(notice, sizeof(notice),
                                            "%slines lost here, as the log was not read in time: %zu\n",
                                            log_output_prefix().text, batch->lost));
    }
    batch->length = batch->lost = 0;
}

static void *write_batches(void *unused)
{
    pthread_mutex_lock(&lock);
    for (;;) {
        while (!batches[filling].length)
            pthread_cond_wait(&changed, &lock);
        struct batch *batch = &batches[filling];
        filling = !filling;
        is_writing = true;
        pthread_mutex_unlock(&lock);
        write_batch(batch);
        pthread_mutex_lock(&lock);
        is_writing = false;
        pthread_cond_broadcast(&changed);
    }
    return unused;
}

void log_output_put(const char *line, size_t length)
{
    if (!is_queued) {
        if (!write_line(line, length))
            count_loss();
        return;
    }
    pthread_mutex_lock(&lock);
    struct batch *batch = &batches[filling];
    /* A shorter line must not slip in after a loss, or the notice would stand in the wrong place. */
    if (batch->lost || batch->length + length > BATCH_SIZE) {
        batch->lost++;
        count_loss();
    } else {
        memcpy(batch->text + batch->length, line, length);
        batch->length += length;
        pthread_cond_broadcast(&changed);
    }
    pthread_mutex_unlock(&lock);
}

static void put_and_flush(const char *line)
{
    log_output_put(line, strlen(line));
    log_output_flush();
}

/* systemd.exec(5): a process that has redirected stderr still inherits the variable, so it names the file. */
static bool is_journal(const struct stat *file)
{
    const char *stream = getenv("JOURNAL_STREAM");
    char identity[48];
    snprintf(identity, sizeof(identity), "%ju:%ju", (uintmax_t)file->st_dev, (uintmax_t)file->st_ino);
    return stream && !strcmp(stream, identity);
}

void log_output_queue(void)
{
    struct stat file;
    bool is_open = fstat(STDERR_FILENO, &file) == 0;
    is_queued = is_open && !S_ISREG(file.st_mode);
    tells_time = is_open && !is_journal(&file);
    memory_last_words = put_and_flush;
}

bool log_output_start(struct problem *problem)
{
    pthread_mutex_lock(&lock);
    int error = is_queued && !has_thread ? thread_start_detached("srv6d-log", write_batches, NULL) : 0;
    has_thread = is_queued && !error;
    pthread_mutex_unlock(&lock);
    return !error || problem_set(problem, "cannot start the thread that writes the log: %s", strerror(error));
}

void log_output_flush(void)
{
    struct problem problem;
    struct timespec deadline;
    bool started = log_output_start(&problem);
    clock_gettime(CLOCK_MONOTONIC, &deadline);
    deadline.tv_sec += FLUSH_SECONDS;
    pthread_mutex_lock(&lock);
    if (!started) /* the lines say why the daemon ends, which is worth a wait */
        write_batch(&batches[filling]);
    while ((is_writing || batches[filling].length) &&
           pthread_cond_clockwait(&changed, &lock, CLOCK_MONOTONIC, &deadline) == 0)
        continue;
    pthread_mutex_unlock(&lock);
}

uint64_t log_output_lost(void)
{
    return __atomic_load_n(&lost_in_all, __ATOMIC_RELAXED);
}
