/* Prints an answer as it arrives, as JSON or for a person. */
#include "srv6d/ctl/view.h"

#include <unistd.h>

#include "srv6d/ctl/commands.h"
#include "srv6d/os/process/log.h"

static const struct command *command_of(const struct view *view)
{
    return &commands[view->invocation->id];
}

/* Escaped to ASCII, so that JSON on a terminal is as safe as text is. */
static void dump(const json_t *value)
{
    char *text = memory_check(json_dumps(value, FIELD_DUMP_FLAGS | JSON_ENSURE_ASCII));
    fputs(text, stdout);
    free(text);
}

static void clear_progress(struct view *view)
{
    if (view->shows_progress)
        fputs("\r\033[K", stderr);
    view->shows_progress = false;
}

void view_open(struct view *view, const struct invocation *invocation, bool json)
{
    const struct command *command = &commands[invocation->id];
    *view = (struct view){.invocation = invocation, .json = json};
    table_open(&view->table, command->columns ? command->columns : "",
               command->layout == LAYOUT_SORTED_TABLE);
}

static void end_list(struct view *view)
{
    if (view->open_list)
        fputs(view->json ? "]" : "\n]", stdout);
    free(view->open_list);
    view->open_list = NULL;
}

/* A list has an element on each line, for grep and diff, unless --json asks for one line in all. */
static void continue_document(struct view *view, const json_t *fields)
{
    const char *key, *comma = view->json ? "," : ",\n";
    json_t *value;
    bool is_first = !view->items;
    json_object_foreach((json_t *)fields, key, value) {
        bool goes_on = view->open_list && !strcmp(key, view->open_list);
        if (!goes_on) {
            end_list(view);
            printf("%s\"%s\":", is_first ? "{" : comma, key);
        }
        is_first = false;
        if (!json_array_size(value))
            dump(value);
        else if (!goes_on)
            view->open_list = memory_copy_text(key);
        for (size_t i = 0; i < json_array_size(value); i++) {
            fputs(i || goes_on ? comma : view->json ? "[" : "[\n", stdout);
            dump(json_array_get(value, i));
        }
    }
}

/* One that was cut short says so, and then cannot be taken for a whole one. */
static void close_document(struct view *view, const char *error)
{
    json_t *fields = json_object();
    field_text(fields, "error", error);
    continue_document(view, fields);
    end_list(view);
    puts(view->items || error ? "}" : "{}");
    json_decref(fields);
}

void view_item(struct view *view, const json_t *item)
{
    const struct command *command = command_of(view);
    clear_progress(view);
    if (view->file) {
        pcapng_write(view->file, item);
    } else if (command->layout == LAYOUT_DOCUMENT) {
        continue_document(view, item);
    } else if (!view->json) {
        if (text_layouts[command->layout].item)
            text_layouts[command->layout].item(view, item);
    } else if (!command->list) {
        dump(item);
        putchar('\n');
    } else {
        if (view->items)
            putchar(',');
        else
            printf("{\"%s\":[", command->list);
        dump(item);
    }
    view->items++;
}

void view_started(struct view *view, const json_t *started)
{
    if (view->file && json_object_get(started, "link"))
        pcapng_interface(view->file, started);
    fflush(NULL);
    if (view->invocation->id == COMMAND_CAPTURE)
        log_info("capturing %s", view->invocation->arguments.values[ARG_PORT_OR_DROPS]);
    else
        log_info("monitoring");
}

void view_progress(struct view *view, const json_t *progress)
{
    if (!isatty(STDERR_FILENO))
        return;
    long long done = field_get_number(progress, "done"), total = field_get_number(progress, "total");
    fprintf(stderr, "\r%lld of %lld checked%s\033[K", done, total,
            done == total ? ", looking for causes" : "");
    view->shows_progress = true;
}

void view_lost(struct view *view, long long count)
{
    if (view->file)
        view->file->lost += count;
    if (view->json && !view->file)
        printf("{\"event\":\"lost\",\"lost\":%lld}\n", count);
    else
        log_info("lost %lld %s that came faster than they were read", count,
                 view->invocation->id == COMMAND_CAPTURE ? "packets" : "events");
}

/* One document: the list of items, then the fields of the result. */
static void close_json(const struct view *view, const json_t *result, const char *error)
{
    const char *list = command_of(view)->list, *key;
    json_t *fields = result ? json_deep_copy(result) : json_object(), *value;
    field_text(fields, "error", error);
    if (!view->items)
        putchar('{');
    if (!view->items && list && !error)
        printf("\"%s\":[", list);
    bool follows = view->items || (list && !error);
    if (follows)
        putchar(']');
    json_object_foreach(fields, key, value) {
        printf("%s\"%s\":", follows ? "," : "", key);
        dump(value);
        follows = true;
    }
    puts("}");
    json_decref(fields);
}

void view_close(struct view *view, const json_t *result, const char *error)
{
    const struct text_layout *layout = &text_layouts[command_of(view)->layout];
    clear_progress(view);
    table_flush(&view->table);
    if (command_of(view)->layout == LAYOUT_DOCUMENT)
        close_document(view, error);
    else if (view->json && !command_is_stream(view->invocation->id))
        close_json(view, result, error);
    else if (!view->json && result && layout->result)
        layout->result(view, result);
    table_close(&view->table);
    fflush(stdout);
    /* The later lines are a config's errors, which editors find only at the start of a line. */
    char *lines = memory_copy_text(error ? error : ""), *rest = lines;
    if (error)
        log_error("%s", strsep(&rest, "\n"));
    while (error && rest) {
        json_t *line = string_json(strsep(&rest, "\n"));
        value_print(stderr, line);
        fputc('\n', stderr);
        json_decref(line);
    }
    free(lines);
}

int answer_end_early(const struct connection *connection, struct view *view)
{
    bool was_stopped = connection->transport->was_stopped(connection);
    if (was_stopped && command_is_stream(view->invocation->id)) {
        view_close(view, NULL, NULL);
        return EXIT_GOOD;
    }
    struct problem problem;
    problem_set(&problem, "the daemon at %s closed the connection", connection->path);
    view_close(view, NULL, ferror(stdout) ? NULL : was_stopped ? "interrupted" : problem.text);
    return EXIT_FAILED;
}

int answer_take(struct view *view, const json_t *message)
{
    const char *status = field_get_text(message, "status");
    const json_t *item = json_object_get(message, "item");
    if (item) {
        view_item(view, item);
    } else if (*status) {
        view_close(view, json_object_get(message, "result"),
                   json_string_value(json_object_get(message, "error")));
        return !strcmp(status, "ok") ? EXIT_GOOD : !strcmp(status, "usage") ? EXIT_USAGE : EXIT_FAILED;
    } else if (json_object_get(message, "progress")) {
        view_progress(view, json_object_get(message, "progress"));
    } else if (json_object_get(message, "started")) {
        view_started(view, json_object_get(message, "started"));
    } else if (json_object_get(message, "lost")) {
        view_lost(view, field_get_number(message, "lost"));
    }
    if (!view->file || !ferror(view->file->out))
        return ANSWER_GOES_ON;
    view_close(view, NULL, NULL);
    return EXIT_FAILED;
}

int answer_show(struct connection *connection, struct view *view)
{
    for (json_t *message; (message = connection_read(connection));) {
        int status = answer_take(view, message);
        json_decref(message);
        if (status != ANSWER_GOES_ON)
            return status;
    }
    return answer_end_early(connection, view);
}
