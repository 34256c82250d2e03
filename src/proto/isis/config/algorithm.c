/* [algorithm N], and a port's keys `affinity` and `srlg`. */
#include "srv6d/config/sections.h"

static bool read_affinity(const struct field *field, struct word_cursor *cursor)
{
    uint32_t affinity;
    if (!word_take_number(cursor, 0, AFFINITY_MAX, &affinity))
        return false;
    affinity_add(field->place, affinity);
    return true;
}

static void print_affinities(FILE *out, const struct key *key, const void *place)
{
    for (unsigned affinity = 0; affinity <= AFFINITY_MAX; affinity++)
        if (affinity_is_in(place, affinity))
            key_print(out, key, "%u", affinity);
}

const struct value_type affinities_value = {.read = read_affinity, .print = print_affinities};

static bool read_srlg(const struct field *field, struct word_cursor *cursor)
{
    struct port_srlgs *srlgs = field->place;
    uint32_t value;
    if (!word_take_number(cursor, 0, UINT32_MAX, &value))
        return false;
    for (size_t i = 0; i < srlgs->count; i++)
        if (srlgs->values[i] == value)
            return true;
    if (srlgs->count == PORT_SRLGS_MAX)
        return word_refuse(cursor, "is past the limit of %d risk groups on a port", PORT_SRLGS_MAX);
    srlgs->values[srlgs->count++] = value;
    return true;
}

static void print_srlgs(FILE *out, const struct key *key, const void *place)
{
    const struct port_srlgs *srlgs = place;
    for (size_t i = 0; i < srlgs->count; i++)
        key_print(out, key, "%u", srlgs->values[i]);
}

const struct value_type srlgs_value = {.read = read_srlg, .print = print_srlgs};

static bool read_metric(const struct field *field, struct word_cursor *cursor)
{
    struct algorithm_config *algorithm = field->object;
    unsigned metric;
    if (!word_take_choice(cursor, CHOICES(metric_type_names), &metric))
        return false;
    algorithm->constraints.metric = metric;
    return algorithm->is_defined = true;
}

static void print_metric(FILE *out, const struct key *key, const void *place)
{
    const struct algorithm_config *algorithm = place;
    if (algorithm->is_defined)
        key_print(out, key, "%s", metric_type_names[algorithm->constraints.metric]);
}

static const struct value_type metric_value = {.read = read_metric, .print = print_metric};

static const struct foreign_word foreign_keys[] = {
    {"metric-type|advertise-definition", "'metric = igp', 'delay' or 'te'"},
    {"exclude-any", "'exclude'"},
    {"affinity|admin-group", "'exclude', 'include-any' or 'include-all'"},
    {"locator", "'algorithm = NUMBER' in the [locator]"},
    {0},
};

#define ALGORITHM(member) MEMBER(struct algorithm_config, member)

static const struct key algorithm_keys[] = {
    DESCRIPTION_KEY(struct algorithm_config),
    {"metric", &metric_value, .flags = 0},
    {"exclude", &affinities_value, ALGORITHM(constraints.exclude), .flags = KEY_LIST},
    {"include-any", &affinities_value, ALGORITHM(constraints.include_any), .flags = KEY_LIST},
    {"include-all", &affinities_value, ALGORITHM(constraints.include_all), .flags = KEY_LIST},
    {"priority", &number_value, ALGORITHM(priority), "128", .flags = KEY_QUIET, .max = UINT8_MAX},
};

static void check_algorithm_section(struct reader *reader, struct section *section)
{
    static const char *const defining_keys[] = {"exclude", "include-any", "include-all", "priority"};
    const struct algorithm_config *algorithm = section->object;
    const struct link_constraints *constraints = &algorithm->constraints;
    if (!section->bad_title && (algorithm->number < FLEX_ALGORITHM_MIN || algorithm->number > UINT8_MAX))
        section_error(reader, section, NULL, "a flexible algorithm has a number from %d to %d",
                      FLEX_ALGORITHM_MIN, UINT8_MAX);
    else if (!reader->config->isis)
        section_error(reader, section, NULL, "an algorithm needs an [isis] section, with the 'area'");
    for (size_t i = 0; i < COUNT_OF(defining_keys); i++)
        if (section_has(section, defining_keys[i]) && !section_has(section, "metric"))
            section_error(reader, section, defining_keys[i],
                          "'%s' is part of the definition, which only a router with 'metric' announces; add "
                          "'metric = igp', 'delay' or 'te'",
                          defining_keys[i]);
    if (affinities_overlap(&constraints->exclude, &constraints->include_all) ||
        (!IS_ZERO(&constraints->include_any) &&
         affinities_contain(&constraints->exclude, &constraints->include_any)))
        section_error(reader, section, "exclude",
                      "'exclude' has what a link must include, so no link is left");
}

static void warn_of_no_delay(struct reader *reader, struct section *section)
{
    const struct algorithm_config *algorithm = section->object;
    if (!algorithm->is_defined || algorithm->constraints.metric != METRIC_DELAY)
        return;
    VECTOR_EACH(port, &reader->config->ports)
        if ((*port)->isis.mode == ISIS_ACTIVE && ((*port)->isis.te.delay || (*port)->stamp.measure))
            return;
    section_warning(
        reader, section, "metric",
        "no IS-IS port has 'delay' or 'measure = yes', so this router has no link in the algorithm");
}

void algorithms_warn_port(struct reader *reader, const struct section *section)
{
    static const char *const keys[] = {"srlg", "affinity", "te-metric", "delay"};
    const struct port_config *port = section->object;
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        if (port->isis.mode != ISIS_ACTIVE && section_has(section, keys[i]))
            section_warning(reader, section, keys[i], "'%s' has no effect without 'isis = yes'", keys[i]);
}

void algorithms_warn_locator(struct reader *reader, const struct section *section)
{
    const struct locator_config *locator = section->object;
    VECTOR_EACH(algorithm, &reader->config->algorithms)
        if ((*algorithm)->number == locator->algorithm)
            return;
    /* Until a config has some [algorithm], the key may be there for validation alone. */
    if (locator->algorithm >= FLEX_ALGORITHM_MIN && reader->config->algorithms.count)
        section_warning(reader, section, "algorithm",
                        "no router has a route to it unless this one takes part: add [algorithm %u]",
                        locator->algorithm);
}

const struct section_kind algorithm_kind = {
    "algorithm",
    KEYS(algorithm_keys),
    .foreign_keys = foreign_keys,
    .home = offsetof(struct config, algorithms),
    .object_size = sizeof(struct algorithm_config),
    .count_max = ALGORITHMS_MAX,
    .numbered = true,
    .check = check_algorithm_section,
    .warn = warn_of_no_delay,
};
