/*
 * Reads the files of a folder. A snapshot that was passed over would silently leave a router out, so a file
 * is skipped only if it is plainly something else. One that might have been meant as a snapshot is an error.
 */
#include <dirent.h>
#include <errno.h>
#include <fnmatch.h>
#include <limits.h>
#include <sys/stat.h>

#include "snapshot.h"
#include "srv6d/command/field.h"
#include "srv6d/command/snapshot_format.h"
#include "srv6d/config/syntax/lines.h"
#include "srv6d/os/process/log.h"
#include "srv6d/sim/snapshot/replica.h"

#define BYTE_ORDER_MARK "\ufeff"
#define HOW_TO_TAKE "srv6ctl snapshot >FOLDER/NAME.json"

enum {
    FILE_MEBIBYTES_MAX = 512,
    PREAMBLE_MAX = 1 << 20
};

/* Gives jansson a file's text as UTF-8, whatever encoding it was saved in. */
struct source {
    struct lines lines;
    enum line_status status;
    size_t given; /* of the line and its end */
};

static size_t give_text(void *buffer, size_t size, void *context)
{
    struct source *source = context;
    struct lines *lines = &source->lines;
    if (source->status == LINE_READ && source->given > lines->length) {
        source->status = lines_next(lines);
        source->given = 0;
    }
    if (source->status != LINE_READ)
        return 0;
    lines->text[lines->length] = '\n';
    size_t left = lines->length + 1 - source->given, length = left < size ? left : size;
    memcpy(buffer, lines->text + source->given, length);
    source->given += length;
    return length;
}

/* The source has its first line. NULL with a problem. */
static json_t *parse_json(struct source *source, struct problem *problem)
{
    json_error_t error;
    json_t *document = json_load_callback(give_text, source, JSON_REJECT_DUPLICATES, &error);
    if (source->status == LINE_UNREADABLE)
        problem_set(problem, "cannot read it: %s", strerror(errno));
    else if (source->status == LINE_NOT_TEXT)
        problem_set(problem, "it is damaged: it has a NUL character");
    else if (document)
        return document;
    else if (!source->lines.octets)
        problem_set(problem, "it is empty; take the snapshot again, or move the file away");
    else if (json_error_code(&error) == json_error_premature_end_of_input)
        problem_set(problem, "it is cut short; take the snapshot again");
    else if (json_error_code(&error) == json_error_end_of_input_expected)
        problem_set(problem, "more follows the document, in line %d; a file holds one snapshot", error.line);
    else
        problem_set(problem, "it is damaged: line %d is not JSON: %s", error.line, error.text);
    json_decref(document);
    return NULL;
}

static bool has_ending(const char *path, const char *pattern)
{
    return !fnmatch(pattern, path, FNM_CASEFOLD);
}

/* In any encoding: the zeros of the wide ones, and the octets of their byte-order marks, are passed over. */
static bool begins_like_json(const struct lines *lines)
{
    size_t place = 0;
    while (place < lines->raw_count && strchr(" \t\r\n\xef\xbb\xbf\xfe\xff", (char)lines->raw[place]))
        place++;
    return place < lines->raw_count && lines->raw[place] == '{';
}

/* The line in which a snapshot starts below something else, such as a prompt or a login banner. Or zero. */
static size_t find_buried_snapshot(struct lines *lines)
{
    lines->length_max = SIZE_MAX;
    for (size_t number = 1; lines->octets < PREAMBLE_MAX && lines_next(lines) == LINE_READ; number++)
        if (strstr(lines->text, "\"" SNAPSHOT_FORMAT "\""))
            return number;
    return 0;
}

/* False with a problem. Else `document` is NULL for a file that neither is named nor begins like JSON. */
static bool read_file(const char *path, json_t **document, struct problem *problem)
{
    struct stat facts;
    bool is_named_json = has_ending(path, "*.json");
    if (stat(path, &facts) < 0)
        return problem_set(problem, "cannot open it: %s", strerror(errno));
    if (!S_ISREG(facts.st_mode))
        return true;
    if (has_ending(path, "*.json.*z*"))
        return problem_set(problem, "it is compressed; unpack it, or move it away");
    FILE *file = fopen(path, "re");
    if (!file)
        return problem_set(problem, "cannot open it: %s", strerror(errno));
    struct source source = {0};
    lines_open(&source.lines, file);
    bool good = true;
    if (!is_named_json && !begins_like_json(&source.lines)) {
        size_t line =
            facts.st_size > (off_t)FILE_MEBIBYTES_MAX << 20 ? 0 : find_buried_snapshot(&source.lines);
        *document = NULL;
        if (line)
            good = problem_set(problem,
                               "it has a snapshot in line %zu, after other text such as a prompt; "
                               "remove what comes before the first '{'",
                               line);
    } else if (facts.st_size > (off_t)FILE_MEBIBYTES_MAX << 20) {
        good = problem_set(problem, "it is larger than the limit of %d MiB", FILE_MEBIBYTES_MAX);
    } else {
        source.lines.length_max = SIZE_MAX;
        source.status = lines_next(&source.lines);
        if (!strncmp(source.lines.text, BYTE_ORDER_MARK, strlen(BYTE_ORDER_MARK)))
            source.given = strlen(BYTE_ORDER_MARK);
        *document = parse_json(&source, problem);
        good = *document;
    }
    lines_close(&source.lines);
    fclose(file);
    return good;
}

/* False with a problem. Else `snapshot` is NULL for a file that is something else. */
static bool read_snapshot(const char *path, database *nodes, struct snapshot **snapshot,
                          struct problem *problem)
{
    json_t *document = NULL;
    if (!read_file(path, &document, problem))
        return false;
    bool good = true, is_snapshot = !strcmp(field_get_text(document, "format"), SNAPSHOT_FORMAT);
    if (*field_get_text(document, "error"))
        good = problem_set(problem, "srv6ctl failed when it was taken: %.500s",
                           field_get_text(document, "error"));
    else if (is_snapshot)
        good = (*snapshot = snapshot_from_json(path, document, nodes, problem));
    else if (json_object_get(document, "config") && json_object_get(document, "ports"))
        good = problem_set(problem, "it is damaged: \"format\" is not \"" SNAPSHOT_FORMAT "\"");
    json_decref(document);
    return good;
}

/* Routers may all be named after one host, and two may have one address by mistake; but not both. */
static bool are_of_one_router(const struct snapshot *one, const struct snapshot *other)
{
    const struct node_config *a = &one->config->node, *b = &other->config->node;
    return !strcmp(a->name, b->name) &&
           (SAME(address_list_find(&a->addresses, FAMILY_IP6),
                 address_list_find(&b->addresses, FAMILY_IP6)) ||
            (snapshot_system_id(one) && snapshot_system_id(one) == snapshot_system_id(other)));
}

static bool add_file(const char *folder, const char *name, snapshot_list *snapshots, database *nodes,
                     json_t *skipped)
{
    char path[PATH_MAX + NAME_MAX];
    struct snapshot *snapshot = NULL;
    struct problem problem;
    snprintf(path, sizeof(path), "%s%s%s", folder, has_ending(folder, "*/") ? "" : "/", name);
    if (!read_snapshot(path, nodes, &snapshot, &problem)) {
        log_error("%s: %s", path, problem.text);
        return false;
    }
    if (!snapshot) {
        json_array_append_new(skipped, string_json(name));
        return true;
    }
    VECTOR_EACH(earlier, snapshots)
        if (are_of_one_router(*earlier, snapshot)) {
            log_error("%s and %s are both snapshots of %s; keep one", (*earlier)->path, path,
                      snapshot->config->node.name);
            snapshot_free(snapshot);
            return false;
        }
    VECTOR_PUSH(snapshots, snapshot);
    return true;
}

static int is_visible(const struct dirent *entry)
{
    return entry->d_name[0] != '.';
}

static int is_lab(const struct dirent *entry)
{
    return !fnmatch("*.clab.yml", entry->d_name, 0) || !fnmatch("*.clab.yaml", entry->d_name, 0) ||
           !strcmp(entry->d_name, "clab.yml");
}

static int compare_names(const struct dirent **one, const struct dirent **other)
{
    return strcmp((*one)->d_name, (*other)->d_name);
}

static void free_entries(struct dirent **entries, int count)
{
    for (int i = 0; i < count; i++)
        free(entries[i]);
    free(entries);
}

bool replica_is_meant(const char *path)
{
    struct dirent **entries = NULL;
    int labs = scandir(path, &entries, is_lab, NULL);
    free_entries(entries, labs);
    return labs == 0 || (labs < 0 && has_ending(path, "*.json") && !has_ending(path, "*.clab.json"));
}

bool folder_read(const char *folder, snapshot_list *snapshots, database *nodes, json_t *skipped)
{
    struct dirent **entries = NULL;
    int count = scandir(folder, &entries, is_visible, compare_names);
    if (count < 0 && errno == ENOTDIR)
        log_error("%s is a file; for snapshots, give the folder that has them", folder);
    else if (count < 0)
        log_error("%s: %s", folder, strerror(errno));
    bool good = count >= 0;
    for (int i = 0; i < count; i++)
        good &= add_file(folder, entries[i]->d_name, snapshots, nodes, skipped);
    free_entries(entries, count);
    if (good && !snapshots->count)
        log_error("%s %s no .clab.yml file and no snapshot; take one of each router with '" HOW_TO_TAKE "'",
                  folder, count ? "has" : "is empty: it has");
    return good && snapshots->count;
}
