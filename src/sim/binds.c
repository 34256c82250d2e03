/* Opens the files of a lab's node, through its binds. */
#include "binds.h"

#include <errno.h>
#include <fnmatch.h>

#include "srv6d/os/process/files.h"

/* From the root, which is a node's current folder, and without `.`, `..` or doubled slashes. For free(). */
static char *normalize(const char *path)
{
    char *plain = memory_new(strlen(path) + 2), *end = plain;
    while (*(path += strspn(path, "/"))) {
        size_t length = strcspn(path, "/");
        if (length == 2 && !strncmp(path, "..", 2)) {
            while (end > plain && *--end != '/')
                continue;
        } else if (length != 1 || *path != '.') {
            *end++ = '/';
            end = mempcpy(end, path, length);
        }
        path += length;
    }
    if (end == plain)
        *end++ = '/';
    *end = '\0';
    return plain;
}

static char *join(const char *start, const char *rest)
{
    char *path;
    return memory_check(asprintf(&path, "%s%s", start, rest) < 0 ? NULL : path);
}

const struct bind *binds_find(const struct binds *binds, const char *path)
{
    const struct bind *deepest = NULL;
    VECTOR_EACH(bind, &binds->list) {
        size_t length = strlen(bind->target);
        if (!strncmp(path, bind->target, length) && (!path[length] || path[length] == '/') &&
            (!deepest || length > strlen(deepest->target)))
            deepest = bind;
    }
    return deepest;
}

char *binds_source_of(const struct binds *binds, const char *path)
{
    char *plain = normalize(path);
    const struct bind *bind = binds_find(binds, plain);
    if (!bind)
        return plain;
    char *source = bind->source ? join(bind->source, plain + strlen(bind->target)) : NULL;
    free(plain);
    return source;
}

static FILE *open_text(const struct binds *binds, const char *path, struct file_facts *facts)
{
    char *plain = normalize(path);
    const struct bind *bind = binds_find(binds, plain);
    bool is_there = bind->text && !strcmp(plain, bind->target);
    free(plain);
    if (!is_there) {
        errno = ENOENT;
        return NULL;
    }
    /* No real file is on device zero. */
    *facts = (struct file_facts){
        .is_regular = true, .size = strlen(bind->text), .inode = (uint64_t)(bind - binds->list.items)};
    return memory_check(fmemopen(bind->text, facts->size, "r"));
}

static FILE *open_file(void *binds, const char *path, bool may_wait, struct file_facts *facts)
{
    char *source = binds_source_of(binds, path);
    if (!source)
        return open_text(binds, path, facts);
    FILE *file = process_files.open(NULL, source, false, facts);
    free(source);
    /* A config is read at every start and reload, and a pipe would be empty the second time. */
    if (file && may_wait && !facts->is_regular && !facts->is_directory) {
        fclose(file);
        errno = ESPIPE;
        return NULL;
    }
    return file;
}

/* What is left of a pattern below a target. NULL if the pattern does not lead there. */
static const char *pattern_below(const char *pattern, const char *target)
{
    const char *rest = pattern;
    for (const char *slash = target; slash && *rest; slash = strchr(slash + 1, '/'))
        rest = strchrnul(rest + 1, '/');
    char *start = memory_check(strndup(pattern, (size_t)(rest - pattern)));
    bool leads_there = !fnmatch(start, target, FNM_PATHNAME | FNM_PERIOD);
    free(start);
    return leads_there ? rest : NULL;
}

static char *pattern_in(const char *folder, const char *rest)
{
    char *pattern = memory_new(2 * strlen(folder) + strlen(rest) + 1), *end = pattern;
    for (; *folder; *end++ = *folder++)
        if (strchr("*?[\\", *folder))
            *end++ = '\\';
    memcpy(end, rest, strlen(rest) + 1);
    return pattern;
}

/* The matches in a bind's folder or, with NULL, outside all binds. Those that another bind hides are left
 * out. */
static bool list_within(const struct binds *binds, const struct bind *bind, const char *rest,
                        path_list *paths)
{
    const char *source = bind ? bind->source : "";
    char *pattern = pattern_in(source, rest);
    path_list found = {0};
    bool listed = process_files.list(NULL, pattern, &found);
    VECTOR_EACH(match, &found) {
        char *path = join(bind ? bind->target : "", *match + strlen(source));
        if (binds_find(binds, path) == bind)
            VECTOR_PUSH(paths, path);
        else
            free(path);
        free(*match);
    }
    VECTOR_FREE(&found);
    free(pattern);
    return listed;
}

static int compare_paths(const void *one, const void *other)
{
    return strcmp(*(char *const *)one, *(char *const *)other);
}

static bool list_files(void *context, const char *pattern, path_list *paths)
{
    const struct binds *binds = context;
    char *plain = normalize(pattern);
    bool listed = binds_find(binds, plain) || list_within(binds, NULL, plain, paths);
    VECTOR_EACH(bind, &binds->list) {
        const char *rest = pattern_below(plain, bind->target);
        if (rest && !*rest)
            VECTOR_PUSH(paths, memory_copy_text(bind->target));
        else if (rest && bind->source)
            listed = listed && list_within(binds, bind, rest, paths);
    }
    if (paths->count)
        qsort(paths->items, paths->count, sizeof(*paths->items), compare_paths);
    free(plain);
    return listed;
}

void binds_init(struct binds *binds)
{
    *binds = (struct binds){.files = {open_file, list_files, binds}};
}

static void bind_free(struct bind *bind)
{
    free(bind->target);
    free(bind->source);
    free(bind->text);
}

void binds_free(struct binds *binds)
{
    VECTOR_EACH(bind, &binds->list)
        bind_free(bind);
    VECTOR_FREE(&binds->list);
}

void binds_put(struct binds *binds, const char *target, const char *source, const char *text)
{
    struct bind fresh = {memory_copy_text(target), source ? memory_copy_text(source) : NULL,
                         text ? memory_copy_text(text) : NULL};
    VECTOR_EACH(bind, &binds->list)
        if (!strcmp(bind->target, target)) {
            bind_free(bind);
            *bind = fresh;
            return;
        }
    VECTOR_PUSH(&binds->list, fresh);
}
