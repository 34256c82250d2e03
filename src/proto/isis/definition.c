#include "srv6d/proto/isis/definition.h"

#include "link_attributes.h"

/* RFC 9350 6 */
enum {
    FIXED_LENGTH = 4,
    SUB_FIRST_RULE = 1,
    SUB_FLAGS = 4,
    SUB_EXCLUDE_SRLG = 5,
    FLAG_PREFIX_METRIC = 0x80 /* which does not apply to locators */
};

const char *const affinity_rule_fields[RULE_COUNT] = {"exclude", "include_any", "include_all"};

struct isis_definition isis_definition_of(const struct algorithm_config *config)
{
    const struct link_constraints *constraints = &config->constraints;
    return (struct isis_definition){
        .algorithm = (uint8_t)config->number,
        .metric_type = (uint8_t)constraints->metric,
        .priority = config->priority,
        .rules = {constraints->exclude, constraints->include_any, constraints->include_all}};
}

bool isis_definition_can_be_met(const struct isis_definition *definition, struct problem *why)
{
    if (definition->calculation_type)
        return problem_set(why, "its definition has the calculation type %u, and we know only SPF",
                           definition->calculation_type);
    if (definition->metric_type >= METRIC_TYPE_COUNT)
        return problem_set(why, "its definition has the metric type %u, and we know only igp, delay and te",
                           definition->metric_type);
    if (definition->has_unknown_constraint)
        return problem_set(why, "its definition has a constraint that we do not apply (sub-TLV %u)",
                           definition->unknown_constraint);
    if (definition->has_unknown_flag)
        return problem_set(why, "its definition has a flag that we do not know");
    if (definition->has_high_affinity)
        return problem_set(why, "its definition has an affinity above %d", AFFINITY_MAX);
    return true;
}

struct link_constraints isis_definition_constraints(const struct isis_definition *definition)
{
    return (struct link_constraints){.metric = definition->metric_type,
                                     .is_flexible_algorithm = true,
                                     .exclude = definition->rules[RULE_EXCLUDE],
                                     .include_any = definition->rules[RULE_INCLUDE_ANY],
                                     .include_all = definition->rules[RULE_INCLUDE_ALL]};
}

/* False if the whole sub-TLV is to be ignored. */
static bool read_constraint(struct isis_definition *definition, struct tlv sub)
{
    if (sub.type >= SUB_FIRST_RULE && sub.type <= SUB_EXCLUDE_SRLG) {
        if (definition->given & 1 << sub.type || (sub.type != SUB_FLAGS && sub.value.length % 4))
            return false;
        definition->given |= 1 << sub.type;
    }
    if (sub.type >= SUB_FIRST_RULE && sub.type < SUB_FIRST_RULE + RULE_COUNT) {
        definition->has_high_affinity |=
            !isis_affinities_read(&definition->rules[sub.type - SUB_FIRST_RULE], sub.value);
    } else if (sub.type == SUB_FLAGS) {
        for (size_t i = 0; i < sub.value.length; i++)
            definition->has_unknown_flag |= !!(sub.value.data[i] & ~(i ? 0 : FLAG_PREFIX_METRIC));
    } else {
        definition->has_unknown_constraint = true;
        definition->unknown_constraint = sub.type;
    }
    return true;
}

void isis_definition_merge(struct isis_definition *definition, const struct isis_definition *later)
{
    unsigned fresh = later->given & ~definition->given;
    for (unsigned rule = 0; rule < RULE_COUNT; rule++) {
        if (fresh & 1U << (SUB_FIRST_RULE + rule)) {
            definition->rules[rule] = later->rules[rule];
            definition->has_high_affinity |= later->has_high_affinity;
        }
    }
    definition->has_unknown_flag |= fresh & 1U << SUB_FLAGS && later->has_unknown_flag;
    if (later->has_unknown_constraint) {
        definition->has_unknown_constraint = true;
        definition->unknown_constraint = later->unknown_constraint;
    }
    definition->given |= later->given;
}

void isis_definition_read(isis_definition_list *definitions, struct bytes value)
{
    const uint8_t *fixed = bytes_take_fixed(&value, FIXED_LENGTH);
    if (!fixed || fixed[0] < FLEX_ALGORITHM_MIN)
        return;
    struct isis_definition read = {
        .algorithm = fixed[0], .metric_type = fixed[1], .calculation_type = fixed[2], .priority = fixed[3]};
    for (struct tlv sub; value.length;)
        if (!tlv_take(&value, ISIS_LENGTH_WIDTH, &sub) || !read_constraint(&read, sub))
            return;
    VECTOR_EACH(earlier, definitions) {
        if (earlier->algorithm == read.algorithm) {
            isis_definition_merge(earlier, &read);
            return;
        }
    }
    VECTOR_PUSH(definitions, read);
}

bool isis_definitions_agree(const struct isis_definition *a, const struct isis_definition *b)
{
    return a->metric_type == b->metric_type && a->calculation_type == b->calculation_type &&
           SAME(&a->rules, &b->rules) && a->has_high_affinity == b->has_high_affinity &&
           a->has_unknown_flag == b->has_unknown_flag &&
           a->has_unknown_constraint == b->has_unknown_constraint;
}

void isis_definition_write(struct writer *out, const struct isis_definition *definition)
{
    struct open_length whole = write_tlv_open(out, ISIS_LENGTH_WIDTH, ISIS_SUB_DEFINITION);
    write8(out, definition->algorithm);
    write8(out, definition->metric_type);
    write8(out, definition->calculation_type);
    write8(out, definition->priority);
    for (unsigned rule = 0; rule < RULE_COUNT; rule++)
        isis_affinities_write(out, SUB_FIRST_RULE + rule, &definition->rules[rule]);
    write_length_close(out, whole);
}
