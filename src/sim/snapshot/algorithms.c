#include "algorithms.h"

enum {
    UNKNOWN_CALCULATION = 127
};

/* For VECTOR_FREE(). */
static srlg_list parse_numbers(struct parser *parser, const json_t *object, const char *key, uint32_t max)
{
    srlg_list numbers = {0};
    const json_t *list = parse_list(parser, object, key);
    for (size_t i = 0; i < json_array_size(list); i++) {
        json_int_t number = json_integer_value(json_array_get(list, i));
        if (json_is_integer(json_array_get(list, i)) && number >= 0 && number <= max)
            VECTOR_PUSH(&numbers, (uint32_t)number);
        else
            parser_fail(parser, "'%s' has something else than numbers up to %u", key, max);
    }
    return numbers;
}

static struct affinity_set parse_affinities(struct parser *parser, const json_t *object, const char *key)
{
    struct affinity_set set = {0};
    srlg_list numbers = parse_numbers(parser, object, key, AFFINITY_MAX);
    VECTOR_EACH(number, &numbers)
        affinity_add(&set, *number);
    VECTOR_FREE(&numbers);
    return set;
}

struct link_attributes *parse_link_attributes(struct parser *parser, const json_t *link)
{
    struct link_attributes read = {
        .has_delay = json_object_get(link, "delay_us"),
        .has_te_metric = json_object_get(link, "te_metric"),
        .is_not_for_algorithms = parse_flag(parser, link, "not_for_algorithms", OPTIONAL),
        .delay = parse_number(parser, link, "delay_us", OPTIONAL, LINK_ATTRIBUTE_MAX),
        .te_metric = parse_number(parser, link, "te_metric", OPTIONAL, LINK_ATTRIBUTE_MAX),
        .affinities = parse_affinities(parser, link, "affinities"),
        .srlgs = parse_numbers(parser, link, "srlgs", UINT32_MAX)};
    bool has_any = read.has_delay || read.has_te_metric || !IS_ZERO(&read.affinities) || read.srlgs.count;
    return has_any ? memory_copy(&read, sizeof(read)) : NULL;
}

/* One that its router could not meet stays one that none can. */
static struct isis_definition parse_definition(struct parser *parser, const json_t *item)
{
    const char *metric = parse_text(parser, item, "metric", REQUIRED);
    struct isis_definition definition = {
        .algorithm = parse_number(parser, item, "algorithm", REQUIRED, UINT8_MAX),
        .priority = parse_number(parser, item, "priority", REQUIRED, UINT8_MAX),
        .calculation_type = parse_flag(parser, item, "unsupported", OPTIONAL) ? UNKNOWN_CALCULATION : 0};
    while (definition.metric_type < METRIC_TYPE_COUNT &&
           strcmp(metric, metric_type_names[definition.metric_type]) != 0)
        definition.metric_type++;
    for (size_t rule = 0; rule < RULE_COUNT; rule++)
        definition.rules[rule] = parse_affinities(parser, item, affinity_rule_fields[rule]);
    return definition;
}

void parse_algorithms(struct parser *parser, const json_t *lsp, struct isis_content *content)
{
    srlg_list numbers = parse_numbers(parser, lsp, "algorithms", UINT8_MAX);
    VECTOR_EACH(number, &numbers)
        algorithm_add(&content->algorithms, (uint8_t)*number);
    VECTOR_FREE(&numbers);
    const json_t *definitions = parse_list(parser, lsp, "definitions");
    for (size_t i = 0; i < json_array_size(definitions); i++)
        VECTOR_PUSH(&content->definitions, parse_definition(parser, json_array_get(definitions, i)));
}

void port_take_attributes(struct isis_port *port, const struct link_attributes *attributes)
{
    if (!attributes)
        return;
    if (!attributes->is_not_for_algorithms)
        port->te = (struct port_te_config){
            .te_metric = attributes->te_metric,
            .delay = attributes->has_delay && !attributes->delay ? 1 : attributes->delay,
            .affinities = attributes->affinities};
    struct port_srlgs *srlgs = &port->te.srlgs;
    for (srlgs->count = 0; srlgs->count < attributes->srlgs.count && srlgs->count < PORT_SRLGS_MAX;
         srlgs->count++)
        srlgs->values[srlgs->count] = attributes->srlgs.items[srlgs->count];
}
