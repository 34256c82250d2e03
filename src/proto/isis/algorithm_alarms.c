#include "algorithm_alarms.h"

#include "srv6d/node/alarms.h"
#include "srv6d/proto/isis/show_fields.h"

static void raise_for(const struct isis *isis, const struct isis_algorithm *algorithm, const char *subject,
                      struct alarm_list *list)
{
    json_t *definer = isis_name_json(isis, algorithm->definer),
           *dissenter = isis_name_json(isis, algorithm->dissenter);
    struct problem why;
    if (algorithm->dissenter)
        alarm_raise(list, "algorithm-conflict", subject, SINCE_FIRST_SEEN,
                    "the definitions of algorithm %s disagree: %s has '%s', which wins, and %s has '%s'",
                    subject, json_string_value(definer), isis_definition_text(&algorithm->definition).text,
                    json_string_value(dissenter), isis_definition_text(&algorithm->dissent).text);
    if (!isis_algorithm_can_be_met(algorithm, &why))
        alarm_raise(list, "algorithm-left", subject, SINCE_FIRST_SEEN,
                    "this router takes no part in algorithm %s%s%s: %s", subject,
                    algorithm->definer ? ", as defined by " : "",
                    algorithm->definer ? json_string_value(definer) : "", why.text);
    json_decref(definer);
    json_decref(dissenter);
}

void isis_raise_algorithm_alarms(const struct isis *isis, struct alarm_list *list)
{
    ISIS_EACH_LEVEL(level, isis) {
        const struct isis_algorithms *algorithms = isis_algorithms_at(isis, level);
        for (size_t i = 0; i < algorithms->count; i++) {
            char subject[32];
            snprintf(subject, sizeof(subject), isis->runs == ISIS_BOTH_LEVELS ? "%u at level %u" : "%u",
                     algorithms->items[i].number, level->number);
            raise_for(isis, &algorithms->items[i], subject, list);
        }
    }
}
