#include "include.h"

#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <unistd.h>

/* Why the open file cannot be included, or NULL. */
static const char *obstacle(const struct scan *scan)
{
    if (S_ISDIR(scan->status.st_mode))
        return "is a directory; add a pattern such as /*.conf";
    if (!S_ISREG(scan->status.st_mode))
        return "is not a regular file";
    for (const struct scan *outer = scan->includer; outer; outer = outer->includer) {
        if (outer->status.st_dev == scan->status.st_dev && outer->status.st_ino == scan->status.st_ino)
            return "is already being read, so this is an include loop";
    }
    return NULL;
}

static bool check_depth(const struct scan *scan, line_id line)
{
    size_t depth = 0;
    for (const struct scan *outer = scan->includer->includer; outer; outer = outer->includer)
        depth++;
    return reader_count(scan->reader, line, &depth, CONFIG_INCLUDE_DEPTH_MAX, "levels of include depth");
}

FILE *include_open(struct scan *scan, line_id line)
{
    struct reader *reader = scan->reader;
    if (!reader_count(reader, line, &reader->file_count, CONFIG_FILES_MAX, "files"))
        return NULL;
    /* Without O_NONBLOCK, opening a FIFO would wait for a writer. */
    int descriptor = open(scan->name, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
    if (descriptor < 0) {
        errors_add(&reader->errors, line, "include: cannot open '%s': %s", scan->name, strerror(errno));
        return NULL;
    }
    const char *fault = fstat(descriptor, &scan->status) ? "cannot be examined" : obstacle(scan);
    if (fault)
        errors_add(&reader->errors, line, "include: '%s' %s", scan->name, fault);
    else if (check_depth(scan, line))
        return memory_check(fdopen(descriptor, "r"));
    close(descriptor);
    return NULL;
}

/* A relative pattern starts in the including file's folder, whose own name is no pattern. */
static char *anchor(const char *includer, const char *pattern, bool for_glob)
{
    const char *slash = *pattern == '/' ? NULL : strrchr(includer, '/');
    size_t folder_length = slash ? (size_t)(slash - includer) + 1 : 0;
    char *path = memory_new(2 * folder_length + strlen(pattern) + 1), *end = path;
    for (size_t i = 0; i < folder_length; i++) {
        if (for_glob && strchr("*?[\\", includer[i]))
            *end++ = '\\';
        *end++ = includer[i];
    }
    memcpy(end, pattern, strlen(pattern) + 1);
    return path;
}

/* A folder that is not there holds no match. One that cannot be read may hide part of the config. */
static int is_fatal(const char *folder, int error)
{
    (void)folder;
    return error != ENOENT && error != ENOTDIR;
}

static void add_matches(struct reader *reader, const char *pattern, line_id line, path_list *paths)
{
    glob_t matches = {0};
    int result = glob(pattern, 0, is_fatal, &matches);
    if (result && result != GLOB_NOMATCH)
        errors_add(&reader->errors, line, "include: cannot list '%s': %s", pattern, strerror(errno));
    for (size_t i = 0; !result && i < matches.gl_pathc; i++)
        VECTOR_PUSH(paths, memory_copy_text(matches.gl_pathv[i]));
    globfree(&matches);
}

path_list include_take_pattern(const struct scan *scan, struct word_cursor *cursor, line_id line)
{
    path_list paths = {0};
    const char *pattern = word_take_text(cursor, CONFIG_PATH_OCTETS_MAX);
    if (pattern && !scan->has_path)
        word_refuse(cursor, "cannot be read, because this config is not a file");
    if (!pattern || !scan->has_path) {
        errors_add(&scan->reader->errors, line, "include: %s", cursor->problem->text);
    } else if (strpbrk(pattern, "*?[")) {
        char *anchored = anchor(scan->name, pattern, true);
        add_matches(scan->reader, anchored, line, &paths);
        free(anchored);
    } else {
        VECTOR_PUSH(&paths, anchor(scan->name, pattern, false));
    }
    return paths;
}
