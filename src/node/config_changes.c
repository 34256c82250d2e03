/* Compares the normal forms of two configs, so the order and the spelling of their lines do not count. */
#include "config_changes.h"

#include "srv6d/command/field.h"
#include "srv6d/lib/problem.h"

enum {
    CHANGES_NAMED_MAX = 20
};

struct printed_section {
    const char *header, *body;
};

struct printed_config {
    char *text;
    VECTOR(struct printed_section) sections; /* by header */
};

static int compare_headers(const void *a, const void *b)
{
    return strcmp(((const struct printed_section *)a)->header, ((const struct printed_section *)b)->header);
}

/* The normal form starts with a header, and has an empty line before each later one. */
static struct printed_config print(const struct config *config)
{
    struct printed_config printed = {0};
    size_t length;
    FILE *out = memory_check(open_memstream(&printed.text, &length));
    config_print_head(out, config);
    VECTOR_EACH(vrf, &config->vrfs)
        config_print_vrf(out, *vrf);
    fclose(out);
    for (char *rest = memory_check(printed.text), *next; rest; rest = next) {
        next = memmem(rest, length - (size_t)(rest - printed.text), "\n\n[", 3);
        if (next) {
            next[1] = '\0';
            next += 2;
        }
        const char *header = strsep(&rest, "\n");
        VECTOR_PUSH(&printed.sections, (struct printed_section){header, rest ? rest : ""});
    }
    qsort(printed.sections.items, printed.sections.count, sizeof(struct printed_section), compare_headers);
    return printed;
}

static const char *next_line(const char *line)
{
    line = strchrnul(line, '\n');
    return line + (*line != '\0');
}

struct key_lines {
    const char *start;
    size_t length;
};

/* `key` is a line's start, with the space after the name. The lines of a key stand together. */
static struct key_lines lines_of(const char *body, const char *key, size_t key_length)
{
    while (*body && strncmp(body, key, key_length) != 0)
        body = next_line(body);
    const char *end = body;
    while (*end && strncmp(end, key, key_length) == 0)
        end = next_line(end);
    return (struct key_lines){body, (size_t)(end - body)};
}

/* Adds each key of `body` that `other` lacks, or has with other values. */
static void name_keys(struct problem *keys, const char *body, const char *other, bool only_if_lacking)
{
    while (*body) {
        size_t length = strcspn(body, " \n"), used = strlen(keys->text);
        struct key_lines own = lines_of(body, body, length + 1), theirs = lines_of(other, body, length + 1);
        bool differs = own.length != theirs.length || memcmp(own.start, theirs.start, own.length) != 0;
        if (only_if_lacking ? !theirs.length : differs)
            snprintf(keys->text + used, sizeof(keys->text) - used, "%s%.*s", used ? ", " : "", (int)length,
                     body);
        body += own.length;
    }
}

/* `order` is less than zero if only `before` counts, and more if only `after` does. */
static json_t *describe(const struct printed_section *before, const struct printed_section *after, int order)
{
    struct problem text, keys = {""};
    if (order < 0) {
        problem_set(&text, "removed %.100s", before->header);
    } else if (order > 0) {
        problem_set(&text, "added %.100s", after->header);
    } else {
        name_keys(&keys, after->body, before->body, false);
        name_keys(&keys, before->body, after->body, true);
        problem_set(&text, "changed %s in %.100s", keys.text, after->header);
    }
    return string_json(text.text);
}

void config_changes_list(json_t *changes, const struct config *before, const struct config *after)
{
    struct printed_config old = print(before), new = print(after);
    const struct printed_section *a = old.sections.items, *a_end = a + old.sections.count;
    const struct printed_section *b = new.sections.items, *b_end = b + new.sections.count;
    size_t count = 0;
    while (a < a_end || b < b_end) {
        int order = a == a_end ? 1 : b == b_end ? -1 : compare_headers(a, b);
        if ((order || strcmp(a->body, b->body) != 0) && count++ < CHANGES_NAMED_MAX)
            json_array_append_new(changes, describe(a, b, order));
        a += order <= 0;
        b += order >= 0;
    }
    if (count > CHANGES_NAMED_MAX)
        json_array_append_new(changes, json_sprintf("and %zu more", count - CHANGES_NAMED_MAX));
    VECTOR_FREE(&old.sections);
    VECTOR_FREE(&new.sections);
    free(old.text);
    free(new.text);
}
