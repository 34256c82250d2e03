/* Which files an `include` key names, and whether each may be read. */
#include "include.h"

#include <errno.h>

/* Why the open file cannot be included, or NULL. */
static const char *obstacle(const struct scan *scan)
{
    if (scan->facts.is_directory)
        return "is a directory; add a pattern such as /*.conf";
    if (!scan->facts.is_regular)
        return "is not a regular file";
    for (const struct scan *outer = scan->includer; outer; outer = outer->includer) {
        if (outer->facts.device == scan->facts.device && outer->facts.inode == scan->facts.inode)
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
    FILE *file = scan->files->open(scan->files->context, scan->name, false, &scan->facts);
    if (!file) {
        errors_add(&reader->errors, line, "include: cannot open '%s': %s", scan->name, strerror(errno));
        return NULL;
    }
    const char *fault = obstacle(scan);
    if (fault)
        errors_add(&reader->errors, line, "include: '%s' %s", scan->name, fault);
    else if (check_depth(scan, line))
        return file;
    fclose(file);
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

path_list include_take_pattern(const struct scan *scan, struct word_cursor *cursor, line_id line)
{
    path_list paths = {0};
    const char *pattern = word_take_text(cursor, CONFIG_PATH_OCTETS_MAX);
    if (pattern && !scan->files)
        word_refuse(cursor, "cannot be read, because this config is not a file");
    if (!pattern || !scan->files) {
        errors_add(&scan->reader->errors, line, "include: %s", cursor->problem->text);
    } else if (strpbrk(pattern, "*?[")) {
        char *anchored = anchor(scan->name, pattern, true);
        if (!scan->files->list(scan->files->context, anchored, &paths))
            errors_add(&scan->reader->errors, line, "include: cannot list '%s': %s", anchored,
                       strerror(errno));
        free(anchored);
    } else {
        VECTOR_PUSH(&paths, anchor(scan->name, pattern, false));
    }
    return paths;
}
