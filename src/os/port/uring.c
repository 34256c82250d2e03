/* Many reads or writes in one system call. */
#include "srv6d/os/port/uring.h"

#include <errno.h>
#include <liburing.h>
#include <unistd.h>

#include "srv6d/lib/vector.h"
#include "srv6d/os/process/clock.h"
#include "srv6d/os/process/log.h"

enum {
    TRIAL_ROUNDS = 12,
    TRIAL_BATCH = 32
};

struct uring {
    struct io_uring ring;
};

struct uring *uring_new(void)
{
    struct uring *uring = NEW(struct uring);
    if (io_uring_queue_init(BATCH_MAX, &uring->ring, IORING_SETUP_SUBMIT_ALL | IORING_SETUP_COOP_TASKRUN) ==
        0)
        return uring;
    free(uring);
    return NULL;
}

void uring_free(struct uring *uring)
{
    if (uring)
        io_uring_queue_exit(&uring->ring);
    free(uring);
}

bool uring_suits(int fd)
{
    /* One octet is no packet. The driver says so only if the flag has been accepted. */
    uint8_t octet = 0;
    return pwritev2(fd, &(struct iovec){&octet, 1}, 1, -1, RWF_NOWAIT) < 0 && errno == EINVAL;
}

static void prepare(struct uring *uring, int operation, int fd, const void *address, size_t length,
                    size_t index)
{
    struct io_uring_sqe *entry = io_uring_get_sqe(&uring->ring);
    io_uring_prep_rw(operation, entry, fd, address, (unsigned)length, 0);
    entry->rw_flags = RWF_NOWAIT;
    entry->user_data = index;
}

static void run(struct uring *uring, size_t count, int *results)
{
    /* The entries point into this batch, so none may be left for a later call. */
    while (io_uring_cq_ready(&uring->ring) < count)
        io_uring_submit_and_wait(&uring->ring, (unsigned)count);
    const struct io_uring_cqe *entry;
    unsigned head;
    io_uring_for_each_cqe(&uring->ring, head, entry)
    {
        results[entry->user_data] = entry->res;
    }
    io_uring_cq_advance(&uring->ring, (unsigned)count);
}

void uring_read(struct uring *uring, int fd, const struct iovec *buffers, size_t count, int *results)
{
    for (size_t i = 0; i < count; i++)
        prepare(uring, IORING_OP_READ, fd, buffers[i].iov_base, buffers[i].iov_len, i);
    run(uring, count, results);
}

void uring_write(struct uring *uring, int fd, struct message *messages, size_t count)
{
    int results[BATCH_MAX] = {0};
    for (size_t i = 0; i < count; i++)
        if (messages[i].part_count == 1)
            prepare(uring, IORING_OP_WRITE, fd, messages[i].parts->iov_base, messages[i].length, i);
        else
            prepare(uring, IORING_OP_WRITEV, fd, messages[i].parts, messages[i].part_count, i);
    run(uring, count, results);
    for (size_t i = 0; i < count; i++)
        messages[i].failed = results[i] < 0;
}

/* Writes of one octet, which the driver refuses at once: all that differs is the way there and back. */
static nanos time_batch(struct uring *uring, int fd)
{
    uint8_t octet = 0;
    struct iovec part = {&octet, 1};
    struct message messages[TRIAL_BATCH];
    for (size_t i = 0; i < TRIAL_BATCH; i++)
        messages[i] = (struct message){.parts = &part, .part_count = 1, .length = 1};
    nanos start = time_now();
    if (uring)
        uring_write(uring, fd, messages, TRIAL_BATCH);
    for (size_t i = 0; !uring && i < TRIAL_BATCH; i++)
        messages[i].failed = write(fd, &octet, 1) < 0;
    return time_now() - start;
}

bool uring_is_faster(int fd)
{
    static nanos batched = NEVER, plain = NEVER;
    struct uring *uring = plain == NEVER ? uring_new() : NULL;
    if (!uring)
        return batched < plain;
    /* The best round of each, since whatever disturbs a round can only slow it. */
    for (int round = 0; round < TRIAL_ROUNDS; round++) {
        batched = time_earlier(batched, time_batch(uring, fd));
        plain = time_earlier(plain, time_batch(NULL, fd));
    }
    uring_free(uring);
    log_detail("a write takes %u ns through io_uring and %u ns as a plain call",
               (unsigned)(batched / TRIAL_BATCH), (unsigned)(plain / TRIAL_BATCH));
    return batched < plain;
}
