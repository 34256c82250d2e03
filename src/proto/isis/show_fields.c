#include "srv6d/proto/isis/show_fields.h"

#include "srv6d/packet/address_text.h"

const struct isis *request_isis(const struct request *request, const struct isis *isis)
{
    if (!isis)
        client_fail(request->client, "IS-IS is not running: the config has no [isis] section");
    return isis;
}

json_t *isis_name_json(const struct isis *isis, isis_id node)
{
    const char *name = isis_name(isis, isis_id_system(node));
    if (!name)
        return string_json(isis_node_text(node).text);
    return isis_id_is_pseudonode(node) ? json_sprintf("%s.%02x", name, (uint8_t)(node >> 8))
                                       : string_json(name);
}

static void field_sids(json_t *item, const isis_sid_list *sids)
{
    field_set(item, "sids", json_array());
    VECTOR_EACH(sid, sids) {
        json_t *entry = json_object();
        field_sid(entry, "sid", &sid->address);
        field_text(entry, "behavior", behavior_text(sid->code_point).text);
        field_number(entry, "code_point", sid->code_point);
        field_number(entry, "algorithm", sid->algorithm);
        field_append(item, "sids", entry);
    }
}

static void append_locator(json_t *item, const struct isis_locator *locator)
{
    json_t *entry = json_object();
    field_text(entry, "prefix", prefix_text(&locator->prefix).text);
    field_number(entry, "algorithm", locator->algorithm);
    field_number(entry, "topology", locator->topology);
    field_flag(entry, "readvertised", locator->readvertised);
    field_sids(entry, &locator->sids);
    field_append(item, "locator_details", entry);
    field_append(item, "locators", string_json(prefix_text(&locator->prefix).text));
}

void field_affinities(json_t *item, const char *key, const struct affinity_set *set)
{
    for (unsigned affinity = 0; affinity <= AFFINITY_MAX; affinity++)
        if (affinity_is_in(set, affinity))
            field_append(item, key, json_integer(affinity));
}

void field_link_attributes(json_t *item, const struct link_attributes *attributes)
{
    if (!attributes)
        return;
    if (attributes->has_delay)
        field_number(item, "delay_us", attributes->delay);
    if (attributes->has_te_metric)
        field_number(item, "te_metric", attributes->te_metric);
    field_affinities(item, "affinities", &attributes->affinities);
    VECTOR_EACH(group, &attributes->srlgs)
        field_append(item, "srlgs", json_integer(*group));
    if (attributes->is_not_for_algorithms)
        field_flag(item, "not_for_algorithms", true);
}

/* Adds to a text, as far as there is room. */
static void add_affinities(struct problem *text, const char *before, const struct affinity_set *set)
{
    for (unsigned affinity = 0; affinity <= AFFINITY_MAX; affinity++) {
        if (!affinity_is_in(set, affinity))
            continue;
        size_t used = strlen(text->text);
        snprintf(text->text + used, sizeof(text->text) - used, "%s%u", before, affinity);
        before = "+";
    }
}

static struct problem attributes_text(const struct link_attributes *attributes)
{
    struct problem text = {""};
    if (attributes && attributes->has_delay)
        problem_set(&text, ",%uus", attributes->delay);
    if (attributes)
        add_affinities(&text, ",affinity=", &attributes->affinities);
    return text;
}

static struct problem metric_type_text(uint8_t type)
{
    struct problem text;
    if (type < METRIC_TYPE_COUNT)
        problem_set(&text, "%s", metric_type_names[type]);
    else
        problem_set(&text, "%u", type);
    return text;
}

struct problem isis_definition_text(const struct isis_definition *definition)
{
    static const char *const rules[RULE_COUNT] = {", exclude ", ", include-any ", ", include-all "};
    struct problem text;
    problem_set(&text, "metric %s, priority %u", metric_type_text(definition->metric_type).text,
                definition->priority);
    for (size_t i = 0; i < RULE_COUNT; i++)
        add_affinities(&text, rules[i], &definition->rules[i]);
    return text;
}

void field_definition(json_t *item, const struct isis_definition *definition)
{
    field_text(item, "metric", metric_type_text(definition->metric_type).text);
    field_number(item, "priority", definition->priority);
    for (size_t i = 0; i < RULE_COUNT; i++)
        field_affinities(item, affinity_rule_fields[i], &definition->rules[i]);
    if (!isis_definition_can_be_met(definition, &(struct problem){""}))
        field_flag(item, "unsupported", true);
}

void field_algorithms(json_t *item, const struct isis_content *content)
{
    ALGORITHM_EACH(algorithm, &content->algorithms)
        field_append(item, "algorithms", json_integer(algorithm));
    VECTOR_EACH(definition, &content->definitions) {
        json_t *entry = json_object();
        field_number(entry, "algorithm", definition->algorithm);
        field_definition(entry, definition);
        field_append(item, "definitions", entry);
    }
}

static void append_link(json_t *item, const struct isis *isis, const struct isis_link *link)
{
    json_t *entry = json_object();
    field_set(entry, "neighbor", isis_name_json(isis, link->neighbor));
    field_text(entry, "system_id", isis_node_text(link->neighbor).text);
    field_number(entry, "metric", link->metric);
    field_number(entry, "topology", link->topology);
    if (link->local_id) {
        field_number(entry, "local_id", link->local_id);
        field_number(entry, "remote_id", link->remote_id);
    }
    field_link_attributes(entry, link->attributes);
    field_sids(entry, &link->sids);
    field_append(item, "links", entry);
    field_append(item, "neighbors",
                 json_sprintf("%s(%u%s%s)", field_get_text(entry, "neighbor"), link->metric,
                              link->topology == ISIS_MT_IP6 ? ",ipv6" : "",
                              attributes_text(link->attributes).text));
}

void field_isis_content(json_t *item, const struct isis *isis, const struct isis_content *content)
{
    static const char *const lists[] = {"addresses", "locators", "locator_details", "links", "neighbors"};
    for (size_t i = 0; i < COUNT_OF(lists); i++)
        field_set(item, lists[i], json_array());
    VECTOR_EACH(address, &content->addresses)
        field_append(item, "addresses", string_json(ip_text(address).text));
    VECTOR_EACH(locator, &content->locators)
        append_locator(item, locator);
    VECTOR_EACH(link, &content->links)
        append_link(item, isis, link);
    field_algorithms(item, content);
    field_flag(item, "narrow_metrics", isis_content_is_narrow(content));
    if (content->depths.announced) {
        field_number(item, "max_segments_left", content->depths.segments_left);
        field_number(item, "max_end_pop", content->depths.end_pop);
        field_number(item, "max_end_d", content->depths.end_d);
    }
}
