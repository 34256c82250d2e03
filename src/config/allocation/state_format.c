/* A ledger as the text of the state file, which srv6d.conf(5) describes. */
#include "srv6d/config/allocation/state_format.h"

#include "srv6d/lib/memory.h"

static const char *const kind_names[ALLOCATION_KIND_COUNT] = {"sid", "rd", "argument", "circuit"};

json_t *state_format_describe(const struct allocation *allocation, struct moment moment)
{
    json_t *object = memory_check(json_pack(
        "{s:s, s:s, s:s, s:b}", "holder", allocation->holder, "kind", kind_names[allocation->kind], "value",
        allocation_text(allocation->kind, allocation->value).text, "automatic", allocation->is_automatic));
    if (allocation->free_at != NEVER) {
        /* Rounded up, on both clocks. */
        nanos left = allocation->free_at > moment.now ? allocation->free_at - moment.now + SECOND : 0;
        json_object_set_new(object, "free_at", json_integer(moment.unix_seconds + (int64_t)(left / SECOND)));
    }
    return object;
}

/* One allocation to a line, for people and grep. */
char *state_format_write(const struct ledger *ledger, struct moment moment)
{
    char *text;
    size_t length;
    FILE *out = memory_check(open_memstream(&text, &length));
    fprintf(out, "{\"version\": %d, \"allocations\": [", STATE_FORMAT_VERSION);
    VECTOR_EACH(allocation, &ledger->all) {
        json_t *object = state_format_describe(*allocation, moment);
        fputs(allocation == ledger->all.items ? "\n" : ",\n", out);
        json_dumpf(object, out, 0);
        json_decref(object);
    }
    fputs("\n]}\n", out);
    fclose(out);
    return memory_check(text);
}

static bool read_allocation(struct ledger *ledger, json_t *object, struct moment moment,
                            struct problem *problem)
{
    struct allocation allocation = {.free_at = NEVER};
    const char *kind, *value;
    int is_automatic;
    json_int_t free_at = INT64_MAX;
    json_error_t error;
    if (json_unpack_ex(object, &error, 0, "{s:s, s:s, s:s, s:b, s?I}", "holder", &allocation.holder, "kind",
                       &kind, "value", &value, "automatic", &is_automatic, "free_at", &free_at) < 0)
        return problem_set(problem, "%s", error.text);
    while (allocation.kind < ALLOCATION_KIND_COUNT && strcmp(kind, kind_names[allocation.kind]) != 0)
        allocation.kind++;
    if (allocation.kind == ALLOCATION_KIND_COUNT ||
        !allocation_from_text(allocation.kind, value, &allocation.value))
        return problem_set(problem, "'%.60s' is not a value of kind '%.60s'", value, kind);
    if (ledger_find(ledger, allocation.kind, allocation.value, 0))
        return problem_set(problem, "'%s' is there twice", value);
    allocation.is_automatic = is_automatic;
    if (free_at <= moment.unix_seconds)
        return true;
    /* A clock that was set back must not make the quarantine longer. */
    if (free_at != INT64_MAX)
        allocation.free_at =
            moment.now + time_earlier((nanos)(free_at - moment.unix_seconds), QUARANTINE / SECOND) * SECOND;
    ledger_add(ledger, &allocation);
    return true;
}

struct ledger *state_format_read_list(json_t *list, struct moment moment, struct problem *problem)
{
    struct ledger *ledger = ledger_new();
    struct problem fault;
    for (size_t i = 0; i < json_array_size(list); i++) {
        if (!read_allocation(ledger, json_array_get(list, i), moment, &fault)) {
            problem_set(problem, "allocation %zu: %s", i + 1, fault.text);
            ledger_free(ledger);
            return NULL;
        }
    }
    return ledger;
}

struct ledger *state_format_read(const char *text, struct moment moment, bool *is_newer,
                                 struct problem *problem)
{
    json_error_t error;
    json_t *whole = json_loads(text, 0, &error), *list = json_object_get(whole, "allocations");
    json_int_t version = json_integer_value(json_object_get(whole, "version"));
    struct ledger *ledger = NULL;
    *is_newer = version > STATE_FORMAT_VERSION;
    if (!whole)
        problem_set(problem, "line %d: %s", error.line, error.text);
    else if (*is_newer)
        problem_set(problem, "its format is version %lld, and this srv6d knows version %d", version,
                    STATE_FORMAT_VERSION);
    else if (version < 1 || !json_is_array(list))
        problem_set(problem, "it lacks \"version\" or \"allocations\"");
    else
        ledger = state_format_read_list(list, moment, problem);
    json_decref(whole);
    return ledger;
}
