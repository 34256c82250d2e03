/* Gives a file new contents in one step: a reader or a crash finds the old file whole, or the new. */
#include "srv6d/os/process/replace_file.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "srv6d/lib/memory.h"

static const char ACCESS_LIST[] = "system.posix_acl_access";

static bool refuse_mount(const char *path, struct problem *problem)
{
    return problem_set(
        problem,
        "%s is mounted as a single file, which cannot be replaced in one step; mount its folder "
        "instead, or name another file",
        path);
}

bool file_can_be_replaced(const char *path, bool *exists, struct problem *problem)
{
    struct statx status;
    *exists = statx(AT_FDCWD, path, AT_SYMLINK_NOFOLLOW, STATX_TYPE | STATX_MODE, &status) == 0;
    if (!*exists)
        return errno == ENOENT || problem_set(problem, "cannot reach %s: %s", path, strerror(errno));
    if (!S_ISREG(status.stx_mode))
        return problem_set(problem, "%s is not a regular file", path);
    if (status.stx_attributes & STATX_ATTR_MOUNT_ROOT)
        return refuse_mount(path, problem);
    if (!(status.stx_mode & (S_IWUSR | S_IWGRP | S_IWOTH)))
        return problem_set(problem, "%s is read-only", path);
    return faccessat(AT_FDCWD, path, W_OK, AT_EACCESS) == 0 ||
           problem_set(problem, "cannot write %s: %s", path, strerror(errno));
}

/* Without the list, the mode's group bits would open the file to all of its group. */
static bool copy_access_list(int descriptor, const char *path)
{
    char list[XATTR_SIZE_MAX];
    ssize_t length = getxattr(path, ACCESS_LIST, list, sizeof(list));
    if (length > 0)
        return fsetxattr(descriptor, ACCESS_LIST, list, (size_t)length, 0) == 0;
    fremovexattr(descriptor, ACCESS_LIST); /* the folder's default */
    return true;
}

static bool copy_rights(int descriptor, const char *path, struct problem *problem)
{
    struct stat old;
    if (stat(path, &old) < 0)
        return true;
    return (fchown(descriptor, old.st_uid, old.st_gid) == 0 && copy_access_list(descriptor, path) &&
            fchmod(descriptor, old.st_mode & ALLPERMS) == 0) ||
           problem_set(problem, "cannot keep the owner and mode of %s: %s", path, strerror(errno));
}

static bool write_all(int descriptor, const char *text, size_t length)
{
    for (ssize_t written; length; text += written, length -= (size_t)written)
        if ((written = write(descriptor, text, length)) < 0)
            return false;
    return fsync(descriptor) == 0;
}

static void sync_folder(const char *folder)
{
    int descriptor = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (descriptor >= 0) {
        fsync(descriptor);
        close(descriptor);
    }
}

static bool replace_in(const char *folder, const char *path, const char *text, size_t length,
                       struct problem *problem)
{
    /* Hidden, so that no `include` with a wildcard finds it. */
    char draft[PATH_MAX];
    snprintf(draft, sizeof(draft), "%s/.%s-XXXXXX", folder, program_invocation_short_name);
    int descriptor = mkostemp(draft, O_CLOEXEC);
    if (descriptor < 0)
        return problem_set(problem, "cannot make a file in %s: %s", folder, strerror(errno));
    bool done = copy_rights(descriptor, path, problem);
    if (done && (!write_all(descriptor, text, length) || rename(draft, path) < 0))
        done = errno == EBUSY ? refuse_mount(path, problem)
                              : problem_set(problem, "cannot write %s: %s", path, strerror(errno));
    close(descriptor);
    if (done)
        sync_folder(folder);
    else
        unlink(draft);
    return done;
}

bool file_replace(const char *path, const char *text, size_t length, struct problem *problem)
{
    char *copy = memory_copy_text(path);
    bool done = replace_in(dirname(copy), path, text, length, problem);
    free(copy);
    return done;
}

char *file_keep_copy(const char *path, struct problem *problem)
{
    char name[PATH_MAX + sizeof(".4294967295.bak")];
    for (unsigned number = 1;; number++) {
        snprintf(name, sizeof(name), "%s.%u.bak", path, number);
        if (link(path, name) == 0)
            return memory_copy_text(name);
        if (errno != EEXIST) {
            problem_set(problem, "cannot keep a copy as %s: %s", name, strerror(errno));
            return NULL;
        }
    }
}
