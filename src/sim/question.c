/* Puts a question, and gives its answer as JSON, text or a picture. */
#include "srv6d/sim/question.h"

#include <errno.h>
#include <libgen.h>
#include <unistd.h>

#include "answer.h"
#include "picture.h"
#include "progress.h"
#include "srv6d/command/field.h"
#include "srv6d/os/process/log.h"

static bool refuse_picture(const char *path)
{
    log_error("cannot write the picture %s: %s", path, strerror(errno));
    return false;
}

/* So that a slip in the path does not show only after minutes of work. */
static bool can_write(const char *path)
{
    char *copy = memory_copy_text(path);
    bool good = !access(path, W_OK) || (errno == ENOENT && *path && !access(dirname(copy), W_OK | X_OK)) ||
                refuse_picture(path);
    free(copy);
    return good;
}

static bool write_picture(const char *path, const struct network *network, const json_t *answer,
                          const answer_lines *lines)
{
    FILE *file = fopen(path, "we");
    if (!file)
        return refuse_picture(path);
    picture_print(file, network, answer, lines);
    bool has_failed = ferror(file);
    return (!fclose(file) && !has_failed) || refuse_picture(path);
}

/* False if the picture could not be written. */
static bool give(const struct network *network, const struct sim_question *question, json_t *answer)
{
    json_object_set(answer, "unmodelled", network->unmodelled);
    answer_lines lines = wording_of(question->kind, answer);
    field_text(answer, "summary", lines.items->text);
    if (question->json) {
        json_dumpf(answer, stdout, FIELD_DUMP_FLAGS);
        putchar('\n');
    } else {
        wording_print(stdout, &lines);
    }
    fflush(stdout);
    bool good = !question->picture || write_picture(question->picture, network, answer, &lines);
    wording_free(&lines);
    return good;
}

int question_answer(struct network *network, const struct sim_question *question)
{
    if (question->picture && !can_write(question->picture))
        return EXIT_FAILED;
    json_t *answer = json_object();
    if (!network->sim->observer.log)
        progress_begin();
    enum exit_status status = question->kind == QUESTION_CHECK ? answer_check(network, answer)
                              : question->kind == QUESTION_WHAT_IF
                                  ? answer_what_if(network, question->events, answer)
                                  : answer_failures(network, answer);
    progress_clear();
    if (json_object_size(answer) && !give(network, question, answer))
        status = EXIT_FAILED;
    json_decref(answer);
    return (int)status;
}
