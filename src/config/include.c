#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <unistd.h>

#include "srv6d/config/scan.h"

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

static void include_file(struct scan *includer, const char *path, line_id line)
{
    struct reader *reader = includer->reader;
    struct scan scan = {
        .reader = reader, .includer = includer, .name = path, .has_path = true, .section = includer->section};
    if (!reader_count(reader, line, &reader->file_count, CONFIG_FILES_MAX, "files"))
        return;
    /* Without O_NONBLOCK, opening a FIFO would wait for a writer. */
    int descriptor = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
    if (descriptor < 0) {
        errors_add(&reader->errors, line, "include: cannot open '%s': %s", path, strerror(errno));
        return;
    }
    FILE *file = memory_check(fdopen(descriptor, "r"));
    const char *fault = fstat(descriptor, &scan.status) ? "cannot be examined" : obstacle(&scan);
    if (fault) {
        errors_add(&reader->errors, line, "include: '%s' %s", path, fault);
    } else if (check_depth(&scan, line)) {
        scan_file(&scan, file);
        if (!reader->stopped)
            errors_start_span(&reader->errors, reader->last_line + 1, includer->name,
                              includer->line_number + 1);
    }
    fclose(file);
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

static void include_matches(struct scan *scan, const char *pattern, line_id line)
{
    glob_t matches = {0};
    int result = glob(pattern, 0, is_fatal, &matches);
    if (result && result != GLOB_NOMATCH)
        errors_add(&scan->reader->errors, line, "include: cannot list '%s': %s", pattern, strerror(errno));
    for (size_t i = 0; !result && i < matches.gl_pathc && !scan->reader->stopped; i++)
        include_file(scan, matches.gl_pathv[i], line);
    globfree(&matches);
}

static void include_pattern(struct scan *scan, struct phrase *phrase, line_id line)
{
    const char *pattern = phrase_text(phrase, CONFIG_PATH_OCTETS_MAX);
    if (pattern && !scan->has_path)
        phrase_refuse(phrase, "cannot be read, because this config is not a file");
    if (!pattern || !scan->has_path) {
        errors_add(&scan->reader->errors, line, "include: %s", phrase->problem->text);
        return;
    }
    bool is_glob = strpbrk(pattern, "*?[");
    char *path = anchor(scan->name, pattern, is_glob);
    if (is_glob)
        include_matches(scan, path, line);
    else
        include_file(scan, path, line);
    free(path);
}

void scan_include(struct scan *scan, char *value)
{
    line_id line = scan->reader->last_line;
    word_list patterns = {0};
    struct problem problem;
    struct phrase phrase = {.rest = value_split(value, &patterns), .problem = &problem};
    while (phrase.rest.count && !scan->reader->stopped)
        include_pattern(scan, &phrase, line);
    VECTOR_FREE(&patterns);
}
