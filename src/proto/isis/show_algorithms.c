/* `show isis algorithms`: a row for each level and each algorithm that this router is to take part in. */
#include "show.h"
#include "srv6d/proto/isis/show_fields.h"

static json_t *describe(const struct isis *isis, const struct isis_level *level,
                        const struct isis_algorithm *algorithm)
{
    json_t *item = json_object();
    struct problem why;
    bool takes_part = isis_algorithm_can_be_met(algorithm, &why);
    field_number(item, "algorithm", algorithm->number);
    field_text(item, "level", isis_level_names[level->number]);
    field_text(item, "state", takes_part ? "up" : "left");
    if (algorithm->definer) {
        field_definition(item, &algorithm->definition);
        field_set(item, "defined_by", isis_name_json(isis, algorithm->definer));
    }
    if (algorithm->dissenter)
        field_set(item, "disagrees", isis_name_json(isis, algorithm->dissenter));
    field_text(item, "reason", takes_part ? NULL : why.text);
    return item;
}

static bool list_algorithms(struct listing *listing, const struct router *router __attribute__((unused)))
{
    const struct isis *isis = client_instance(listing->client);
    ISIS_EACH_LEVEL(level, isis) {
        const struct isis_algorithms *algorithms = isis_algorithms_at(isis, level);
        for (size_t i = 0; i < algorithms->count; i++)
            listing_send(listing, describe(isis, level, &algorithms->items[i]));
    }
    return true;
}

void serve_isis_algorithms(const struct request *request)
{
    if (request_isis(request, client_instance(request->client)))
        listing_start(request, list_algorithms, 0, 1);
}
