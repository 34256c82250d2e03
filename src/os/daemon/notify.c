/* Tells a service manager of the daemon's state (sd_notify(3)). */
#include "notify.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "srv6d/lib/text.h"
#include "srv6d/lib/time.h"
#include "srv6d/os/process/clock.h"

static void tell(const char *text)
{
    const char *path = getenv("NOTIFY_SOCKET");
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    size_t length = path ? strlen(path) : 0;
    if (!length || length >= sizeof(address.sun_path))
        return;
    memcpy(address.sun_path, path, length + 1);
    if (path[0] == '@') /* an abstract name */
        address.sun_path[0] = '\0';
    int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return;
    sendto(fd, text, strlen(text), MSG_DONTWAIT, (struct sockaddr *)&address,
           (socklen_t)(offsetof(struct sockaddr_un, sun_path) + length));
    close(fd);
}

void notify_ready(void)
{
    tell("READY=1");
}

void notify_reloading(void)
{
    char text[64];
    snprintf(text, sizeof(text), "RELOADING=1\nMONOTONIC_USEC=%" PRIu64, time_now() / 1000);
    tell(text);
}

void notify_stopping(void)
{
    tell("STOPPING=1");
}

void notify_alive(void)
{
    tell("WATCHDOG=1");
}

double notify_alive_interval(void)
{
    const char *timeout = getenv("WATCHDOG_USEC"), *owner = getenv("WATCHDOG_PID");
    uint64_t microseconds, pid;
    if (!timeout || !text_to_number(timeout, UINT64_MAX, &microseconds) ||
        (owner && (!text_to_number(owner, INT32_MAX, &pid) || (pid_t)pid != getpid())))
        return 0;
    return (double)microseconds / 2e6;
}
