/* `what-if`: looks at the pairs before and after some events. */
#include <unistd.h>

#include "answer.h"
#include "change.h"
#include "findings.h"
#include "progress.h"
#include "sizes.h"
#include "srv6d/command/field.h"
#include "srv6d/os/process/log.h"

struct step {
    char *text, *split; /* as it was typed; and cut into words, if it came as one */
    const char *words[COMMAND_WORDS_MAX];
    struct sim_event event;
};

typedef VECTOR(struct step *) step_list;

static char *join(struct words words)
{
    char *text = memory_copy_text("");
    for (size_t i = 0; i < words.count; i++) {
        const char *quote = words.count > 1 && strchr(words.items[i], ' ') ? "\"" : "";
        char *longer = sim_text("%s%s%s%s%s", text, i ? " " : "", quote, words.items[i], quote);
        free(text);
        text = longer;
    }
    return text;
}

/* A whole event may be one argument, as when a script passes on what `failures` has printed. */
static enum exit_status read_step(struct stage *stage, struct words words, struct step *step,
                                  struct problem *problem)
{
    step->text = join(words);
    step->split = memory_copy_text(step->text);
    if (words.count == 1 && !command_split(step->split, step->words, &words, problem))
        return EXIT_USAGE;
    return sim_event_read(stage, words, &step->event, problem);
}

static enum exit_status read_steps(struct stage *stage, struct words words, step_list *steps)
{
    struct problem problem;
    for (size_t start = 0, end; start <= words.count; start = end + 1) {
        for (end = start; end < words.count && strcmp(words.items[end], "and") != 0;)
            end++;
        if (end == start) {
            log_error("'and' needs an event before it and after it");
            return EXIT_USAGE;
        }
        struct step *step = NEW(struct step);
        VECTOR_PUSH(steps, step);
        enum exit_status status =
            read_step(stage, (struct words){words.items + start, end - start}, step, &problem);
        if (status != EXIT_GOOD) {
            log_error("%s: %s", step->text, problem.text);
            return status;
        }
    }
    return EXIT_GOOD;
}

/* What a `ctl` prints goes to stderr, since stdout is for the answer. Its streams end with the events. */
static bool take_steps(struct stage *stage, const step_list *steps, json_t *answer)
{
    struct problem problem;
    int output = dup(STDOUT_FILENO);
    bool good = true;
    progress_clear();
    dup2(STDERR_FILENO, STDOUT_FILENO);
    for (size_t i = 0; good && i < steps->count; i++) {
        const struct step *step = steps->items[i];
        good = sim_event_apply(stage, &step->event, &problem) == EXIT_GOOD;
        if (!good && step->event.kind == EVENT_SETTLE) {
            answer_unsettle(answer, &problem);
            good = true;
        }
        progress_clear();
        if (!good)
            log_error("%s: %s", step->text, problem.text);
        field_append(answer, "events", string_json(step->text));
    }
    console_end_streams(&stage->console, NULL);
    fflush(stdout);
    dup2(output, STDOUT_FILENO);
    close(output);
    return good;
}

static bool is_same_pair(const json_t *one, const json_t *other)
{
    return json_equal(json_object_get(one, "from"), json_object_get(other, "from")) &&
           json_equal(json_object_get(one, "to"), json_object_get(other, "to"));
}

/* A hole that now takes smaller packets too is a new one. */
static json_t *new_holes(const json_t *before, const json_t *after)
{
    json_t *holes = json_array(), *known = json_object(), *hole;
    size_t index;
    json_array_foreach(before, index, hole)
        field_append(known, field_get_text(hole, "from"), json_incref(hole));
    json_array_foreach(after, index, hole) {
        const json_t *list = json_object_get(known, field_get_text(hole, "from"));
        bool is_known = false;
        for (size_t i = 0; i < json_array_size(list); i++)
            is_known |= is_same_pair(json_array_get(list, i), hole) &&
                        field_get_number(json_array_get(list, i), "size") <= field_get_number(hole, "size");
        if (!is_known)
            json_array_append(holes, hole);
    }
    json_decref(known);
    return holes;
}

/* What the left-out nodes cause is the same before and after, and so is not noted. */
static json_t *list_alarms(const struct network *network)
{
    struct network unnoted = *network;
    json_t *alarms = json_array();
    unnoted.unmodelled = json_array();
    findings_add_alarms(alarms, &unnoted);
    json_decref(unnoted.unmodelled);
    return alarms;
}

static json_t *new_alarms(const json_t *before, const struct network *network)
{
    static const char *const keys[] = {"kind", "subject", "node_name"};
    json_t *alarms = list_alarms(network), *known;
    size_t index;
    json_array_foreach(before, index, known)
        for (size_t i = json_array_size(alarms); i--;) {
            bool is_same = true;
            for (size_t key = 0; key < COUNT_OF(keys); key++)
                is_same &= json_equal(json_object_get(known, keys[key]),
                                      json_object_get(json_array_get(alarms, i), keys[key]));
            if (is_same)
                json_array_remove(alarms, i);
        }
    return alarms;
}

struct trial {
    struct stage *stage;
    const step_list *steps;
    touched_list touched;
    struct matrix *before;
    json_t *holes, *alarms; /* as they were before */
};

static bool compare(const struct trial *trial, const struct outage_watch *watch, json_t *answer)
{
    struct network *network = trial->stage->network;
    struct matrix *after = matrix_new(network->sim, trial->before, &trial->touched);
    json_t *holes = black_holes_find(after, true);
    network_note_limits(network, after);
    if (holes) {
        field_set(answer, "alarms", new_alarms(trial->alarms, network));
        field_set(answer, "findings", new_holes(trial->holes, holes));
        changes_tell(answer, trial->before, after, watch);
    }
    json_decref(holes);
    matrix_free(after);
    return holes;
}

static bool try_events(struct trial *trial, json_t *answer)
{
    struct problem problem;
    trial->holes = black_holes_find(trial->before, false);
    trial->alarms = list_alarms(trial->stage->network);
    struct outage_watch *watch = outage_watch_new(trial->before);
    bool good = trial->holes && take_steps(trial->stage, trial->steps, answer);
    if (good && !outage_watch_settle(watch, &problem))
        answer_unsettle(answer, &problem);
    good = good && compare(trial, watch, answer);
    outage_watch_free(watch);
    json_decref(trial->holes);
    json_decref(trial->alarms);
    return good;
}

/* An event that fails is reported when it happens in earnest. */
static void rehearse(void *context)
{
    const struct trial *trial = context;
    struct problem problem;
    VECTOR_EACH(step, trial->steps)
        sim_event_apply(trial->stage, &(*step)->event, &problem);
    console_end_streams(&trial->stage->console, NULL);
    sim_settle(trial->stage->network->sim, &problem);
}

static bool try_all(struct stage *stage, const step_list *steps, json_t *answer)
{
    struct network *network = stage->network;
    struct trial trial = {.stage = stage, .steps = steps};
    if (!answer_settle(network, answer) || !touched_find(network->sim, rehearse, &trial, &trial.touched))
        return false;
    VECTOR_EACH(step, steps)
        for (size_t i = 0; (*step)->event.kind == EVENT_CTL && i < (*step)->event.words.count; i++)
            if (!strcmp((*step)->event.words.items[i], "-"))
                network_assume(network,
                               "the prefixes that commands from standard input touch are not sought out");
    trial.before = answer_try_pairs(network, &trial.touched, answer);
    bool good = try_events(&trial, answer);
    matrix_free(trial.before);
    VECTOR_FREE(&trial.touched);
    return good;
}

static enum exit_status judge(const json_t *answer)
{
    static const char *const lists[] = {"lost", "gained", "findings"};
    for (size_t i = 0; i < COUNT_OF(lists); i++)
        if (json_array_size(json_object_get(answer, lists[i])))
            return EXIT_FAILED;
    return answer_is_settled(answer) ? EXIT_GOOD : EXIT_FAILED;
}

enum exit_status answer_what_if(struct network *network, struct words events, json_t *answer)
{
    struct stage stage;
    step_list steps = {0};
    stage_open(&stage, network, false, true);
    enum exit_status status = read_steps(&stage, events, &steps);
    if (status == EXIT_GOOD)
        status = try_all(&stage, &steps, answer) ? judge(answer) : answer_abandon(answer);
    stage_close(&stage);
    VECTOR_EACH(step, &steps) {
        free((*step)->text);
        free((*step)->split);
        free(*step);
    }
    VECTOR_FREE(&steps);
    return status;
}
