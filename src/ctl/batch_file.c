/* Sends a file to the daemon in parts that each fit in one request. */
#include <errno.h>

#include "srv6d/ctl/commands.h"

enum {
    /* JSON may make six octets of one, and a request holds 1 MiB. */
    PART_OCTETS = 96 << 10,
    LINE_LENGTH_MAX = 16 << 10,
};

struct batch_file {
    FILE *in;
    const char *path;
    size_t number;
};

/* False at the end of the file, or with a problem. */
static bool read_line(struct batch_file *file, char line[LINE_LENGTH_MAX + 1], struct problem *problem)
{
    size_t length = 0;
    int letter;
    file->number++;
    while ((letter = getc_unlocked(file->in)) != EOF && letter != '\n') {
        if (!letter)
            return problem_set(problem, "%s:%zu: the line holds a NUL; a batch is UTF-8 text", file->path,
                               file->number);
        if (length == LINE_LENGTH_MAX)
            return problem_set(problem, "%s:%zu: the line is longer than the limit of %d octets", file->path,
                               file->number, LINE_LENGTH_MAX);
        line[length++] = (char)letter;
    }
    line[length] = '\0';
    if (ferror(file->in))
        return problem_set(problem, "cannot read %s: %s", file->path, strerror(errno));
    return letter != EOF || length;
}

/* NULL with a problem. */
static json_t *read_part(struct batch_file *file, bool *more, struct problem *problem)
{
    static const char byte_order_mark[] = "\xef\xbb\xbf";
    json_t *request = request_new((struct words){(const char *const[]){"batch", file->path}, 2});
    char line[LINE_LENGTH_MAX + 1];
    field_set(request, "lines", json_array());
    problem->text[0] = '\0';
    for (size_t octets = 0; octets < PART_OCTETS && (*more = read_line(file, line, problem));) {
        bool marked = file->number == 1 && !strncmp(line, byte_order_mark, strlen(byte_order_mark));
        field_append(request, "lines", string_json(line + (marked ? strlen(byte_order_mark) : 0)));
        octets += strlen(line) + 1;
    }
    field_flag(request, "more", *more);
    if (!problem->text[0])
        return request;
    json_decref(request);
    return NULL;
}

static bool part_was_taken(struct connection *connection, struct problem *problem)
{
    json_t *answer = connection_read(connection);
    bool taken = !strcmp(field_get_text(answer, "status"), "ok");
    problem_set(problem, "%s", answer ? field_get_text(answer, "error") : "the daemon closed the connection");
    json_decref(answer);
    return taken;
}

/* The daemon reads one part while the next is made. The last applies all, so it waits for every answer. */
static bool send_parts(struct connection *connection, struct batch_file *file, struct problem *problem)
{
    bool more = true;
    for (size_t unanswered = 0; more; unanswered++) {
        json_t *request = read_part(file, &more, problem);
        if (!request)
            return false;
        for (; unanswered > (more ? 1 : 0); unanswered--) {
            if (!part_was_taken(connection, problem)) {
                json_decref(request);
                return false;
            }
        }
        connection_send(connection, request);
    }
    return true;
}

int batch_run(struct connection *connection, struct view *view)
{
    const char *path = view->invocation->arguments.values[ARG_FILE];
    bool piped = !strcmp(path, "-");
    struct batch_file file = {.in = piped ? stdin : fopen(path, "re"), .path = piped ? "stdin" : path};
    struct problem problem;
    bool sent = file.in ? send_parts(connection, &file, &problem)
                        : problem_set(&problem, "cannot read %s: %s", path, strerror(errno));
    if (file.in && !piped)
        fclose(file.in);
    if (sent)
        return answer_show(connection, view);
    view_close(view, NULL, problem.text);
    return EXIT_FAILED;
}
