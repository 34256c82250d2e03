/* Many reads or writes in one system call. None of them waits, so all are over when the call returns. */
#pragma once

#include "srv6d/os/port/queue.h"

/* NULL where the kernel or a sandbox refuses io_uring. */
struct uring *uring_new(void);
void uring_free(struct uring *uring);

/* Would this tun descriptor fail at once rather than wait? Linux has promised that since 6.4. */
bool uring_suits(int fd);

/* Than plain calls, on this machine. The first call times both on such a descriptor, within milliseconds. */
bool uring_is_faster(int fd);

/* Each result is a length, or a negative errno. */
void uring_read(struct uring *uring, int fd, const struct iovec *buffers, size_t count, int *results);
void uring_write(struct uring *uring, int fd, struct message *messages, size_t count);
