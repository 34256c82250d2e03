/* `save` */
#include <errno.h>
#include <signal.h>
#include <strings.h>
#include <unistd.h>

#include "local.h"
#include "srv6d/config/syntax/lines.h"
#include "srv6d/ctl/running_config.h"
#include "srv6d/os/process/replace_file.h"

static size_t count_comment_marks(const char *text)
{
    size_t count = 0;
    for (; (text = strpbrk(text, "#;")); text++)
        count++;
    return count;
}

/* What the present line has that the normal form lacks, or NULL. */
static const char *loss_in_line(struct lines *lines)
{
    static const char include[] = "include";
    size_t marks = count_comment_marks(lines->text);
    lines_tidy(lines);
    if (marks && count_comment_marks(lines->text) < marks)
        return "has comments";
    bool includes =
        !strncasecmp(lines->text, include, strlen(include)) && strcspn(lines->text, " =:") == strlen(include);
    return includes ? "includes other files" : NULL;
}

/* What would be lost with a file, as in "has comments". NULL if nothing would. */
static const char *loss_in(const char *path)
{
    FILE *file = fopen(path, "re");
    if (!file)
        return "cannot be read";
    struct lines lines;
    const char *loss = NULL;
    lines_open(&lines, file);
    while (!loss && lines_next(&lines) == LINE_READ)
        loss = loss_in_line(&lines);
    bool is_empty = !lines.octets;
    lines_close(&lines);
    fclose(file);
    if (loss || is_empty)
        return loss;
    struct problem ignored;
    struct config *config = config_read_or_say(path, NULL, &ignored);
    loss = config ? NULL : "is not a valid config";
    config_free(config);
    return loss;
}

static bool reads_back(const struct running_config *running, struct problem *problem)
{
    struct problem errors;
    struct config *config = config_read_or_say("running", running->text, &errors);
    bool good = config;
    config_free(config);
    return good || problem_set(problem, "the running config would not load as a file:\n%s", errors.text);
}

/* A signal must leave neither a draft nor a needless copy behind. */
static bool write_file(const char *path, const struct running_config *running, bool keeps_copy,
                       json_t *result, struct problem *problem)
{
    sigset_t all, before;
    sigfillset(&all);
    sigprocmask(SIG_BLOCK, &all, &before);
    char *copy = keeps_copy ? file_keep_copy(path, problem) : NULL;
    bool done = (copy || !keeps_copy) && file_replace(path, running->text, running->length, problem);
    if (copy && !done)
        unlink(copy);
    sigprocmask(SIG_SETMASK, &before, NULL);
    field_text(result, "file", path);
    field_text(result, "copy", copy);
    free(copy);
    return done;
}

static bool save_to(const char *path, const struct running_config *running, bool forced, json_t *result,
                    struct problem *problem)
{
    bool exists;
    if (!file_can_be_replaced(path, &exists, problem))
        return false;
    const char *loss = exists ? loss_in(path) : NULL;
    if (loss && !forced)
        return problem_set(
            problem, "%s %s, so it is left as it is; add 'force' to replace it and keep a copy", path, loss);
    return reads_back(running, problem) && write_file(path, running, loss, result, problem);
}

static bool save(const struct running_config *running, const struct arguments *arguments, json_t *result,
                 struct problem *problem)
{
    const char *named = arguments->values[ARG_SAVED_FILE];
    const char *path = named ? named : running_config_path(running, problem);
    if (!path)
        return false;
    char *target = realpath(path, NULL); /* a symbolic link stays one */
    bool done = save_to(target ? target : path, running, arguments->values[ARG_FORCE], result, problem);
    free(target);
    return done;
}

int save_run(struct connection *connection, struct view *view)
{
    struct running_config running;
    struct problem problem;
    json_t *result = json_object();
    bool done = running_config_fetch(&running, connection, &problem) &&
                save(&running, &view->invocation->arguments, result, &problem);
    view_close(view, done ? result : NULL, done ? NULL : problem.text);
    json_decref(result);
    running_config_free(&running);
    return done ? EXIT_GOOD : EXIT_FAILED;
}
