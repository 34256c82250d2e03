/* `show config diff`: both sides in the normal form, section by section. */
#include "srv6d/ctl/running_config.h"
#include "srv6d/os/process/files.h"
#include "srv6d/os/process/host_name.h"

struct line {
    const char *text;
    bool shared; /* the other side has it too */
};

typedef VECTOR(struct line) line_list;

enum side {
    IN_FILE,
    RUNNING,
    SIDES
};

struct section_pair {
    const char *header;
    bool is_in[SIDES];
    line_list lines[SIDES];
};

struct comparison {
    VECTOR(struct section_pair) sections;
    json_t *places; /* of each header in `sections` */
    struct view *view;
    const char *path;
};

static struct section_pair *section_headed(struct comparison *comparison, const char *header)
{
    const json_t *place = json_object_get(comparison->places, header);
    if (place)
        return &comparison->sections.items[json_integer_value(place)];
    json_object_set_new_nocheck(comparison->places, header,
                                json_integer((json_int_t)comparison->sections.count));
    VECTOR_PUSH(&comparison->sections, (struct section_pair){.header = header});
    return &comparison->sections.items[comparison->sections.count - 1];
}

/* Cuts the text up in place. */
static void add_side(struct comparison *comparison, enum side side, char *text)
{
    struct section_pair *section = NULL;
    for (const char *line; (line = strsep(&text, "\n"));) {
        if (*line == '[') {
            section = section_headed(comparison, line);
            section->is_in[side] = true;
        } else if (*line && section) {
            VECTOR_PUSH(&section->lines[side], (struct line){.text = line});
        }
    }
}

static int compare_lines(const void *a, const void *b)
{
    return strcmp((*(struct line *const *)a)->text, (*(struct line *const *)b)->text);
}

static struct line **sorted(const line_list *lines)
{
    struct line **order = memory_new((lines->count + 1) * sizeof(void *));
    for (size_t i = 0; i < lines->count; i++)
        order[i] = &lines->items[i];
    qsort(order, lines->count, sizeof(void *), compare_lines);
    return order;
}

/* A line that one side repeats counts once. */
static void mark_found(struct line **lines, struct line **others)
{
    for (; *lines; lines++) {
        while (*others && compare_lines(others, lines) < 0)
            others++;
        (*lines)->shared = *others && !compare_lines(others, lines);
    }
}

static bool has_key(const struct line *line, const char *other_line)
{
    return !strncmp(line->text, other_line, strcspn(other_line, "=") + 1);
}

/* The order of routes and MACs means nothing. That of addresses, segments and rules does. */
static const struct line *next_ordered(const line_list *lines, size_t *place)
{
    while (*place < lines->count) {
        const struct line *line = &lines->items[(*place)++];
        if (line->shared && !has_key(line, "route =") && !has_key(line, "mac ="))
            return line;
    }
    return NULL;
}

/* The first line that both sides have, but in another place. Or NULL. */
static const char *find_moved(const struct section_pair *section)
{
    for (size_t places[SIDES] = {0};;) {
        const struct line *a = next_ordered(&section->lines[IN_FILE], &places[IN_FILE]);
        const struct line *b = next_ordered(&section->lines[RUNNING], &places[RUNNING]);
        if (!a || !b)
            return NULL;
        if (strcmp(a->text, b->text) != 0)
            return a->text;
    }
}

static void match(struct section_pair *section)
{
    struct line **in_file = sorted(&section->lines[IN_FILE]), **running = sorted(&section->lines[RUNNING]);
    mark_found(in_file, running);
    mark_found(running, in_file);
    free(in_file);
    free(running);
    for (const char *moved; (moved = find_moved(section));)
        for (size_t side = 0; side < SIDES; side++)
            VECTOR_EACH(line, &section->lines[side])
                line->shared &= !has_key(line, moved);
}

static void show_line(struct view *view, const char *mark, const char *text)
{
    char *line;
    if (asprintf(&line, "%s%s", mark, text) < 0)
        line = NULL;
    json_t *item = string_json(memory_check(line));
    view_item(view, item);
    json_decref(item);
    free(line);
}

static bool differs(const struct section_pair *section)
{
    for (size_t side = 0; side < SIDES; side++)
        VECTOR_EACH(line, &section->lines[side])
            if (!line->shared)
                return true;
    return !section->is_in[IN_FILE] || !section->is_in[RUNNING];
}

static void show_section(const struct comparison *comparison, const struct section_pair *section)
{
    static const char *const marks[SIDES] = {"-", "+"};
    struct view *view = comparison->view;
    if (!view->items) {
        show_line(view, "--- ", comparison->path);
        show_line(view, "+++ ", "running");
    }
    bool is_in_both = section->is_in[IN_FILE] && section->is_in[RUNNING];
    show_line(view, is_in_both ? " " : marks[section->is_in[RUNNING]], section->header);
    for (size_t side = 0; side < SIDES; side++)
        VECTOR_EACH(line, &section->lines[side])
            if (!line->shared)
                show_line(view, marks[side], line->text);
}

static void compare(struct view *view, const char *path, char *in_file, char *running)
{
    struct comparison comparison = {.places = json_object(), .view = view, .path = path};
    add_side(&comparison, IN_FILE, in_file);
    add_side(&comparison, RUNNING, running);
    VECTOR_EACH(section, &comparison.sections) {
        match(section);
        if (differs(section))
            show_section(&comparison, section);
        VECTOR_FREE(&section->lines[IN_FILE]);
        VECTOR_FREE(&section->lines[RUNNING]);
    }
    VECTOR_FREE(&comparison.sections);
    json_decref(comparison.places);
}

/* For free(), or NULL. */
static char *normal_form_of(const struct config_source *file, struct problem *problem)
{
    struct problem errors;
    struct config *config = config_read_source_or_say(file, &errors);
    if (!config) {
        problem_set(problem, "the file cannot be compared:\n%s", errors.text);
        return NULL;
    }
    char *text;
    size_t length;
    FILE *out = memory_check(open_memstream(&text, &length));
    config_print(out, config);
    fclose(out);
    config_free(config);
    return memory_check(text);
}

int config_diff_show(struct view *view, struct running_config *running, const struct config_source *file)
{
    struct problem problem;
    char *in_file = normal_form_of(file, &problem);
    if (in_file)
        compare(view, file->name, in_file, running->text);
    int status = in_file && !view->items ? EXIT_GOOD : EXIT_FAILED;
    view_close(view, NULL, in_file ? NULL : problem.text);
    free(in_file);
    return status;
}

int config_diff_run(struct connection *connection, struct view *view)
{
    struct running_config running;
    struct problem problem;
    int status = EXIT_FAILED;
    const char *path =
        running_config_fetch(&running, connection, &problem) ? running_config_path(&running, &problem) : NULL;
    if (path)
        status = config_diff_show(
            view, &running,
            &(struct config_source){path, .files = &process_files, .host_name = host_name_get().text});
    else
        view_close(view, NULL, problem.text);
    running_config_free(&running);
    return status;
}
