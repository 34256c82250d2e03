#include "srv6d/proto/isis/algorithms.h"

/* From all the fragments of the router whose first is at `place`. */
static bool read_definition(const struct isis_database *database, size_t place, uint8_t number,
                            struct isis_definition *whole)
{
    struct isis_lsp *const *lsps = database->lsps.items;
    bool found = false;
    for (size_t i = place; i < database->lsps.count && isis_id_node(lsps[i]->id) == lsps[place]->id; i++) {
        VECTOR_EACH(part, &lsps[i]->content.definitions) {
            if (part->algorithm != number)
                continue;
            if (found)
                isis_definition_merge(whole, part);
            else
                *whole = *part;
            found = true;
        }
    }
    return found;
}

/* The database is in the order of system ids, so of equal priorities the later wins. */
static void consider(struct isis_algorithm *algorithm, isis_id router,
                     const struct isis_definition *definition)
{
    bool disagrees = algorithm->definer && !isis_definitions_agree(definition, &algorithm->definition);
    bool wins = !algorithm->definer || definition->priority >= algorithm->definition.priority;
    if (disagrees) {
        algorithm->dissenter = wins ? algorithm->definer : router;
        algorithm->dissent = wins ? algorithm->definition : *definition;
    }
    if (wins) {
        algorithm->definer = router;
        algorithm->definition = *definition;
    }
}

static void elect(struct isis_algorithm *algorithm, const struct isis_database *database)
{
    for (size_t place = 0; place < database->lsps.count; place++) {
        const struct isis_lsp *lsp = database->lsps.items[place];
        struct isis_definition definition;
        if (isis_lsp_is_reached(lsp) && !isis_id_is_pseudonode(lsp->id) &&
            read_definition(database, place, algorithm->number, &definition))
            consider(algorithm, lsp->id, &definition);
    }
}

void isis_algorithms_elect(struct isis_algorithms *algorithms, const struct algorithm_set *wanted,
                           const struct isis_database *database)
{
    *algorithms = (struct isis_algorithms){0};
    ALGORITHM_EACH(number, wanted) {
        if (algorithms->count == ALGORITHMS_MAX)
            return;
        struct isis_algorithm *algorithm = &algorithms->items[algorithms->count++];
        struct problem why;
        algorithm->number = (uint8_t)number;
        elect(algorithm, database);
        if (isis_algorithm_can_be_met(algorithm, &why))
            algorithm_add(&algorithms->joined, algorithm->number);
    }
}

bool isis_algorithm_can_be_met(const struct isis_algorithm *algorithm, struct problem *why)
{
    if (!algorithm->definer)
        return problem_set(why, "no router in reach defines it; give some [algorithm %u] a 'metric'",
                           algorithm->number);
    return isis_definition_can_be_met(&algorithm->definition, why);
}
