/* `check`: who reaches whom, and what is wrong with the network as it is. */
#include "answer.h"
#include "cause.h"
#include "copy.h"
#include "failure.h"
#include "findings.h"
#include "sizes.h"
#include "srv6d/command/field.h"

/* For IS-IS, BGP and an election of forwarders to get over a link that has lost its carrier. */
#define CONVERGENCE_TIME (10 * SECOND)

struct trials {
    struct network *network;
    struct matrix *matrix;
    failure_list failures;
};

static bool add_holes(json_t *all, json_t *holes, const struct failure *failure, const char *path)
{
    size_t index;
    json_t *hole;
    json_array_foreach(holes, index, hole) {
        char *summary =
            sim_text("On the %s path for '%s': %s", path, failure->event, field_get_text(hole, "summary"));
        field_text(hole, "summary", summary);
        field_text(hole, "event", failure->event);
        field_text(hole, "path", path);
        json_array_append(all, hole);
        free(summary);
    }
    json_decref(holes);
    return holes;
}

/* Packets take the repair path from the moment of the failure until the routers have converged. */
static json_t *try_spare_paths(void *context, size_t index)
{
    const struct trials *trials = context;
    const struct failure *failure = &trials->failures.items[index];
    struct sim *sim = trials->network->sim;
    json_t *holes = json_array();
    sim->observer.log = NULL;
    failure_apply(trials->network, failure);
    json_t *on_repair = black_holes_find(trials->matrix, false);
    sim_wait(sim, CONVERGENCE_TIME);
    bool good = add_holes(holes, black_holes_find(trials->matrix, true), failure, "standby") &&
                add_holes(holes, on_repair, failure, "repair");
    return good ? holes : NULL;
}

/* A pair's hole at one router is told once, however many failures lead into it. */
static void add_new_holes(json_t *findings, json_t *known, const json_t *holes)
{
    size_t index;
    json_t *hole;
    json_array_foreach(holes, index, hole) {
        char *pair = sim_text("%s %s", field_get_text(hole, "from"), field_get_text(hole, "to")),
             *place = sim_text("%s %s", pair, field_get_text(hole, "node_name"));
        if (!json_object_get(known, pair) && !json_object_get(known, place))
            json_array_append(findings, hole);
        json_object_set_new(known, json_object_get(hole, "event") ? place : pair, json_true());
        free(place);
        free(pair);
    }
}

static bool add_black_holes(json_t *findings, struct network *network, struct matrix *matrix)
{
    struct trials trials = {network, matrix, {0}};
    if (black_holes_are_possible(matrix))
        trials.failures = failures_list(network, true);
    json_t *known = json_object(), *present = black_holes_find(matrix, true),
           *spare = present ? copies_run(trials.failures.count, try_spare_paths, &trials,
                                         "failures tried at full size")
                            : NULL;
    add_new_holes(findings, known, present);
    for (size_t i = 0; i < json_array_size(spare); i++)
        add_new_holes(findings, known, json_array_get(spare, i));
    bool good = spare;
    json_decref(spare);
    json_decref(present);
    json_decref(known);
    failures_free(&trials.failures);
    return good;
}

static void add_pairs(json_t *answer, json_t *findings, struct matrix *matrix)
{
    broken_list broken = {0};
    VECTOR_EACH(pair, &matrix->pairs) {
        bool is_reachable = pair_is_reachable(pair),
             has_conflict = findings_add_subnet_conflict(findings, pair);
        if (!is_reachable &&
            (has_conflict || !pair_has_main_flow(pair) || !profiles_belong_together(pair->from, pair->to)))
            continue;
        json_t *object = pair_json(pair);
        if (is_reachable) {
            field_milliseconds(object, "delay_ms", pair_delay(pair));
            field_append(answer, "pairs", object);
            continue;
        }
        VECTOR_EACH(flow, &pair->flows)
            flow->is_wanted = flow->role == FLOW_MAIN;
        field_text(object, "kind", "pair");
        json_array_append_new(findings, object);
        if (!findings_tell_if_leak(object, pair))
            VECTOR_PUSH(&broken, (struct broken_pair){pair, object, 0});
    }
    causes_find(matrix, &broken, true);
    VECTOR_FREE(&broken);
}

enum exit_status answer_check(struct network *network, json_t *answer)
{
    struct matrix *matrix = answer_begin(network, answer);
    if (!matrix)
        return answer_abandon(answer);
    json_t *findings = json_array();
    field_set(answer, "pairs", json_array());
    field_set(answer, "findings", findings);
    if (!answer_is_settled(answer)) {
        json_array_append_new(findings, json_pack("{ss}", "kind", "unsettled"));
        cause_set(json_array_get(findings, 0), "unsettled", NULL, "%s", field_get_text(answer, "unsettled"));
    }
    findings_add_duplicates(findings, network->sim);
    findings_add_lone_targets(findings, network->sim);
    findings_add_alarms(findings, network);
    bool good = add_black_holes(findings, network, matrix);
    if (good)
        add_pairs(answer, findings, matrix);
    matrix_free(matrix);
    return !good ? answer_abandon(answer) : json_array_size(findings) ? EXIT_FAILED : EXIT_GOOD;
}
