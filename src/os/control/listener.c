/* The control socket's place in the file system. */
#include "srv6d/os/control/listener.h"

#include <errno.h>
#include <fcntl.h>
#include <grp.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "srv6d/command/socket.h"
#include "srv6d/lib/memory.h"
#include "srv6d/lib/text.h"

static bool cannot_make(const struct listener *listener, struct problem *problem)
{
    return problem_set(problem, "cannot make the socket %s: %s; -s names another place", listener->path,
                       strerror(errno));
}

static bool in_use(const struct listener *listener, struct problem *problem)
{
    return problem_set(problem, "another daemon is already running on the socket %s", listener->path);
}

static bool take_lock(struct listener *listener, struct problem *problem)
{
    for (;;) {
        int lock = open(listener->lock_path, O_RDONLY | O_CREAT | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC, 0600);
        if (lock < 0)
            return cannot_make(listener, problem);
        if (flock(lock, LOCK_EX | LOCK_NB) < 0) {
            bool held = errno == EWOULDBLOCK;
            close(lock);
            return held ? in_use(listener, problem) : cannot_make(listener, problem);
        }
        /* A daemon that was just stopping may have removed the file. */
        struct stat status;
        if (fstat(lock, &status) < 0 || status.st_nlink) {
            listener->lock = lock;
            return true;
        }
        close(lock);
    }
}

static bool remove_stale(const struct listener *listener, const struct sockaddr_un *address,
                         struct problem *problem)
{
    struct stat status;
    if (lstat(listener->path, &status) < 0)
        return true;
    if (!S_ISSOCK(status.st_mode))
        return problem_set(problem, "%s exists and is not a socket", listener->path);
    int probe = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (probe < 0)
        return cannot_make(listener, problem);
    int error = connect(probe, (const struct sockaddr *)address, sizeof(*address)) < 0 ? errno : 0;
    close(probe);
    if (!error || error == EAGAIN)
        return in_use(listener, problem);
    errno = error;
    return (error == ECONNREFUSED && unlink(listener->path) == 0) || cannot_make(listener, problem);
}

bool listener_open(struct listener *listener, const char *path, struct problem *problem)
{
    *listener = (struct listener){.descriptor = -1, .lock = -1, .path = memory_copy_text(path)};
    struct sockaddr_un address;
    if (!socket_address(path, &address, problem))
        return false;
    char name[sizeof(address.sun_path) + sizeof(".lock")];
    snprintf(name, sizeof(name), "%s.lock", path);
    listener->lock_path = memory_copy_text(name);
    const char *folder = dirname(name);
    if (access(folder, F_OK) < 0 && mkdir(folder, 0755) < 0 && errno != EEXIST)
        return cannot_make(listener, problem);
    if (!take_lock(listener, problem) || !remove_stale(listener, &address, problem))
        return false;
    listener->descriptor = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    listener->bound = listener->descriptor >= 0 &&
                      bind(listener->descriptor, (const struct sockaddr *)&address, sizeof(address)) == 0;
    return (listener->bound && chmod(path, 0600) == 0) || cannot_make(listener, problem);
}

static bool find_group(const char *name, gid_t *id, struct problem *problem)
{
    const struct group *entry = getgrnam(name);
    uint64_t number;
    if (entry)
        *id = entry->gr_gid;
    else if (text_to_number(name, UINT32_MAX - 1, &number))
        *id = number;
    else
        return problem_set(problem, "socket-group '%s' is not a group on this host", name);
    return true;
}

bool listener_set_group(struct listener *listener, const char *group, struct problem *problem)
{
    if (group && listener->group ? !strcmp(group, listener->group) : group == listener->group)
        return true;
    gid_t id = (gid_t)-1;
    if (group && !find_group(group, &id, problem))
        return false;
    if ((group && lchown(listener->path, (uid_t)-1, id) < 0) ||
        chmod(listener->path, group ? 0660 : 0600) < 0)
        return problem_set(problem, "cannot set the socket-group of %s to '%s': %s", listener->path,
                           group ? group : "", strerror(errno));
    free(listener->group);
    listener->group = group ? memory_copy_text(group) : NULL;
    return true;
}

void listener_close(struct listener *listener)
{
    if (listener->bound)
        unlink(listener->path);
    if (listener->descriptor >= 0)
        close(listener->descriptor);
    if (listener->lock >= 0) {
        unlink(listener->lock_path);
        close(listener->lock);
    }
    free(listener->path);
    free(listener->lock_path);
    free(listener->group);
}
