/* Runs a file of events. */
#include "srv6d/sim/script.h"

#include <errno.h>

#include "event.h"
#include "srv6d/config/syntax/limits.h"
#include "srv6d/config/syntax/lines.h"
#include "srv6d/os/process/log.h"

enum {
    SCRIPT_LINES_MAX = 100000,
    SCRIPT_MEBIBYTES_MAX = 16,
    ERRORS_TOLD_MAX = 20
};

struct step {
    unsigned line;
    char *text;
    const char **words; /* within the text */
    struct sim_event event;
};

struct script {
    const char *name;
    struct stage stage;
    VECTOR(struct step) steps;
    enum exit_status status;
    unsigned faults;
};

static void note_fault(struct script *script, unsigned line, enum exit_status status,
                       const struct problem *problem)
{
    if (status == EXIT_GOOD)
        return;
    fflush(stdout);
    log_error("%s:%u: %s", script->name, line, problem->text);
    script->faults++;
    if (script->status != EXIT_FAILED)
        script->status = status;
}

static enum exit_status read_step(struct script *script, struct lines *lines, unsigned number,
                                  struct problem *problem)
{
    const char *items[COMMAND_WORDS_MAX];
    struct words words;
    lines_tidy(lines); /* an open quote is for command_split() to name */
    struct step step = {number, .text = memory_copy_text(lines->text)};
    enum exit_status status = command_split(step.text, items, &words, problem) ? EXIT_GOOD : EXIT_USAGE;
    if (status != EXIT_GOOD || !words.count) {
        free(step.text);
        return status;
    }
    words.items = step.words = memory_copy(items, words.count * sizeof(*items));
    status = sim_event_read(&script->stage, words, &step.event, problem);
    VECTOR_PUSH(&script->steps, step);
    return status;
}

static bool check_line(const struct lines *lines, enum line_status status, unsigned number,
                       struct problem *problem)
{
    if (status == LINE_UNREADABLE)
        return problem_set(problem, "cannot read the script: %s", strerror(errno));
    if (status == LINE_NOT_TEXT)
        return problem_set(problem, "the line has a NUL character, so this is not a text file");
    if (status == LINE_TOO_LONG)
        return problem_set(problem, "the line is longer than the limit of %d octets", CONFIG_LINE_OCTETS_MAX);
    return (number <= SCRIPT_LINES_MAX && lines->octets <= SCRIPT_MEBIBYTES_MAX << 20) ||
           problem_set(problem, "the script is longer than the limit of %d lines or %d MiB", SCRIPT_LINES_MAX,
                       SCRIPT_MEBIBYTES_MAX);
}

static void read_steps(struct script *script, FILE *file)
{
    struct lines lines;
    struct problem problem;
    enum line_status status;
    lines_open(&lines, file);
    for (unsigned number = 1;
         script->faults < ERRORS_TOLD_MAX && (status = lines_next(&lines)) != LINE_END_OF_FILE; number++) {
        if (!check_line(&lines, status, number, &problem)) {
            note_fault(script, number, status == LINE_UNREADABLE ? EXIT_FAILED : EXIT_USAGE, &problem);
            break;
        }
        note_fault(script, number, read_step(script, &lines, number, &problem), &problem);
    }
    lines_close(&lines);
}

static void take_steps(struct script *script)
{
    struct problem problem;
    for (size_t i = 0; i < script->steps.count && !ferror(stdout); i++) {
        const struct step *step = &script->steps.items[i];
        note_fault(script, step->line, sim_event_apply(&script->stage, &step->event, &problem), &problem);
    }
}

int script_run(struct network *network, const char *path, bool json)
{
    bool is_piped = !strcmp(path, "-");
    FILE *file = is_piped ? stdin : fopen(path, "re");
    if (!file) {
        log_error("%s: cannot open the script: %s", path, strerror(errno));
        return EXIT_FAILED;
    }
    struct script script = {.name = is_piped ? "stdin" : path};
    stage_open(&script.stage, network, json, !is_piped);
    read_steps(&script, file);
    if (!is_piped)
        fclose(file);
    if (!script.faults)
        take_steps(&script);
    if (!stage_close(&script.stage))
        script.status = EXIT_FAILED;
    VECTOR_EACH(step, &script.steps) {
        free(step->words);
        free(step->text);
    }
    VECTOR_FREE(&script.steps);
    return (int)script.status;
}
