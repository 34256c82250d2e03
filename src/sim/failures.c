/* `failures`: tries each single failure on a copy of the settled network. */
#include "answer.h"
#include "cause.h"
#include "copy.h"
#include "failure.h"
#include "outage.h"
#include "sizes.h"
#include "srv6d/command/field.h"
#include "srv6d/node/alarms.h"

struct trials {
    struct network *network;
    struct matrix *matrix;
    struct outage_watch *watch;
    failure_list failures;
};

static json_t *try_failure(void *context, size_t index)
{
    const struct trials *trials = context;
    const struct failure *failure = &trials->failures.items[index];
    json_t *result = json_pack("{sosbs[]}", "event", string_json(failure->event), "settled", true, "lost");
    struct problem problem;
    broken_list lost = {0};
    nanos gap = 0;
    const struct pair *slowest = NULL;
    trials->network->sim->observer.log = NULL; /* the lines of copies that run side by side would be mixed */
    failure_apply(trials->network, failure);
    if (!outage_watch_settle(trials->watch, &problem))
        answer_unsettle(result, &problem);
    outage_watch_update_flows(trials->watch);
    VECTOR_EACH(pair, &trials->matrix->pairs) {
        if (!pair_is_broken(pair)) {
            if (outage_longest(trials->watch, pair) > gap) {
                gap = outage_longest(trials->watch, pair);
                slowest = pair;
            }
            continue;
        }
        json_t *object = pair_json(pair);
        json_object_set_new(
            object, "own",
            json_boolean(failure_is_of_site(failure, pair->from) || failure_is_of_site(failure, pair->to)));
        field_append(result, "lost", object);
        VECTOR_PUSH(&lost, (struct broken_pair){pair, object, 0});
    }
    answer_set_gap(result, gap, slowest);
    causes_find(trials->matrix, &lost, true);
    VECTOR_FREE(&lost);
    return result;
}

static bool is_harmless(const json_t *result)
{
    size_t index;
    const json_t *pair;
    json_array_foreach(json_object_get(result, "lost"), index, pair)
        if (!json_is_true(json_object_get(pair, "own")))
            return false;
    return answer_is_settled(result);
}

enum exit_status answer_failures(struct network *network, json_t *answer)
{
    struct matrix *matrix = answer_begin(network, answer);
    if (!matrix)
        return answer_abandon(answer);
    json_object_set_new(answer, "has_tight_mtus", json_boolean(black_holes_are_possible(matrix)));
    /* Looking for alarms would be a tenth of the work, and changes nothing that packets see. */
    VECTOR_EACH(router, &network->sim->routers)
        alarm_watch_stop((*router)->node->alarm_watch);
    struct trials trials = {network, matrix, outage_watch_new(matrix), failures_list(network, true)};
    json_t *results = copies_run(trials.failures.count, try_failure, &trials, "failures tried");
    failures_free(&trials.failures);
    outage_watch_free(trials.watch);
    matrix_free(matrix);
    if (!results)
        return answer_abandon(answer);
    bool good = answer_is_settled(answer);
    for (size_t i = 0; i < json_array_size(results); i++)
        good &= is_harmless(json_array_get(results, i));
    field_set(answer, "failures", results);
    return good ? EXIT_GOOD : EXIT_FAILED;
}
