/* Opens the files of a config in the real file system. */
#include "srv6d/os/process/files.h"

#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <sys/stat.h>
#include <unistd.h>

static FILE *open_file(void *context __attribute__((unused)), const char *path, bool may_wait,
                       struct file_facts *facts)
{
    struct stat status;
    int descriptor = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY | (may_wait ? 0 : O_NONBLOCK));
    if (descriptor < 0)
        return NULL;
    if (fstat(descriptor, &status) < 0) {
        close(descriptor);
        return NULL;
    }
    *facts = (struct file_facts){S_ISDIR(status.st_mode), S_ISREG(status.st_mode), (size_t)status.st_size,
                                 status.st_dev, status.st_ino};
    return memory_check(fdopen(descriptor, "r"));
}

/* A folder that is not there holds no match. One that cannot be read may hide part of the config. */
static int is_fatal(const char *folder, int error)
{
    (void)folder;
    return error != ENOENT && error != ENOTDIR;
}

static bool list_files(void *context __attribute__((unused)), const char *pattern, path_list *paths)
{
    glob_t matches = {0};
    int result = glob(pattern, 0, is_fatal, &matches);
    for (size_t i = 0; !result && i < matches.gl_pathc; i++)
        VECTOR_PUSH(paths, memory_copy_text(matches.gl_pathv[i]));
    globfree(&matches);
    return !result || result == GLOB_NOMATCH;
}

const struct config_files process_files = {.open = open_file, .list = list_files};
