/* The verdict of `why` for a person, or with `dot` for Graphviz. */
#include "why.h"

#define EACH_ITEM(item, list) \
    for (size_t item##_at = 0; ((item) = json_array_get((list), item##_at)); item##_at++)

static void print_line(const char *before, const json_t *text)
{
    if (!json_string_length(text))
        return;
    fputs(before, stdout);
    value_print(stdout, text);
    putchar('\n');
}

static void print_words(const json_t *result)
{
    static const char *const marks[][2] = {{"ok", "  ok    "},
                                           {"lost", "  LOST  "},
                                           {"wrong", "  WRONG "},
                                           {"unchecked", "  ?     not checked: "}};
    const json_t *evidence, *tested, *finding;
    print_line("", json_object_get(result, "summary"));
    EACH_ITEM(evidence, json_object_get(result, "evidence"))
    {
        const char *mark = "  note  ";
        for (size_t i = 0; i < COUNT_OF(marks); i++)
            mark = strcmp(marks[i][0], field_get_text(evidence, "status")) ? mark : marks[i][1];
        print_line(mark, json_object_get(evidence, "text"));
    }
    EACH_ITEM(tested, json_object_get(result, "tested"))
    print_line(strncmp(json_is_string(tested) ? json_string_value(tested) : "", "not ", strlen("not "))
                   ? "  tried "
                   : "  ?     ",
               tested);
    print_line("", json_object_get(result, "advice"));
    EACH_ITEM(finding, json_object_get(result, "findings"))
    if (finding_at) {
        print_line("Also: ", json_object_get(finding, "summary"));
        print_line("", json_object_get(finding, "advice"));
    }
}

/* For inside double quotes. `&` would start an entity. */
static void print_label(const json_t *value)
{
    char *text = value_text(value);
    for (const char *letter = text; *letter; letter++) {
        if (*letter == '&')
            fputs("&amp;", stdout);
        else
            printf("%s%c", strchr("\"\\", *letter) ? "\\" : "", *letter);
    }
    free(text);
}

static void draw_router(const json_t *result, const json_t *address, const json_t *name)
{
    fputs("    \"", stdout);
    print_label(address);
    fputs("\" [label=\"", stdout);
    if (name) {
        print_label(name);
        fputs("\\n", stdout);
    }
    print_label(address);
    if (json_equal(address, json_object_get(result, "node"))) {
        fputs("\\n", stdout);
        print_label(json_object_get(result, "cause"));
        fputs("\", color=red, penwidth=3];\n", stdout);
    } else {
        fputs("\"];\n", stdout);
    }
}

static void draw_link(const json_t *from, const json_t *to, const char *attributes)
{
    fputs("    \"", stdout);
    print_label(from);
    fputs("\" -> \"", stdout);
    print_label(to);
    printf("\" [%s];\n", attributes);
}

/* A silent hop is left out, and the link across it is dashed. */
static void draw_path(const json_t *result, const json_t *path, size_t number)
{
    bool arrives = json_is_true(json_object_get(path, "arrives"));
    const json_t *hop, *previous = NULL;
    bool has_gap = false;
    char attributes[64];
    EACH_ITEM(hop, json_object_get(path, "hops"))
    {
        const json_t *address = json_object_get(hop, "address");
        if (!address) {
            has_gap = true;
            continue;
        }
        draw_router(result, address, json_object_get(hop, "name"));
        snprintf(attributes, sizeof(attributes), "color=%s%s", arrives ? "black" : "red",
                 has_gap ? ", style=dashed" : "");
        if (previous)
            draw_link(previous, address, attributes);
        previous = address;
        has_gap = false;
    }
    if (!previous)
        return;
    json_t *lost = json_sprintf("lost %zu", number);
    if (!arrives)
        printf("    \"lost %zu\" [label=\"lost\", shape=plaintext, fontcolor=red];\n", number);
    if (!arrives)
        draw_link(previous, lost, "color=red");
    json_decref(lost);
}

/* The graph is strict, so a link is drawn once, as its last path has it. The paths that arrive go last. */
static void print_graph(const json_t *result)
{
    const json_t *path;
    fputs("strict digraph why {\n    rankdir=LR;\n    node [shape=box];\n    label=\"", stdout);
    print_label(json_object_get(result, "summary"));
    fputs("\";\n", stdout);
    if (json_object_get(result, "node"))
        draw_router(result, json_object_get(result, "node"), json_object_get(result, "node_name"));
    for (int arrives = 0; arrives < 2; arrives++)
        EACH_ITEM(path, json_object_get(result, "paths"))
    if (json_is_true(json_object_get(path, "arrives")) == arrives)
        draw_path(result, path, path_at);
    puts("}");
}

void why_print(struct view *view, const json_t *result)
{
    if (view->invocation->arguments.values[ARG_DOT])
        print_graph(result);
    else
        print_words(result);
}
