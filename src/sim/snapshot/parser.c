/* Takes checked values out of a snapshot's JSON. */
#include "parser.h"

#include <stdarg.h>
#include <stdio.h>

#include "srv6d/packet/address_text.h"

void parser_fail(struct parser *parser, const char *format, ...)
{
    struct problem fault;
    va_list arguments;
    if (parser->failed)
        return;
    va_start(arguments, format);
    vsnprintf(fault.text, sizeof(fault.text), format, arguments);
    va_end(arguments);
    parser->failed = true;
    if (parser->list)
        problem_set(parser->problem, "it is damaged: in element %zu of \"%s\", %s", parser->index + 1,
                    parser->list, fault.text);
    else
        problem_set(parser->problem, "it is damaged: %s", fault.text);
}

static const json_t *find(struct parser *parser, const json_t *object, const char *key,
                          enum presence presence)
{
    const json_t *value = json_object_get(object, key);
    if (!value && presence == REQUIRED)
        parser_fail(parser, "\"%s\" is missing", key);
    return value;
}

const json_t *parse_list(struct parser *parser, const json_t *object, const char *key)
{
    const json_t *value = json_object_get(object, key);
    if (value && !json_is_array(value))
        parser_fail(parser, "\"%s\" is not a list", key);
    return value;
}

void parse_each(struct parser *parser, const json_t *document, const char *list,
                void (*read)(struct parser *parser, const json_t *element, void *context), void *context)
{
    const json_t *elements = parse_list(parser, document, list);
    parser->list = list;
    for (parser->index = 0; !parser->failed && parser->index < json_array_size(elements); parser->index++)
        read(parser, json_array_get(elements, parser->index), context);
    parser->list = NULL;
}

const char *parse_text_value(struct parser *parser, const json_t *value, const char *key)
{
    if (value && !json_is_string(value))
        parser_fail(parser, "\"%s\" is not text", key);
    return json_is_string(value) ? json_string_value(value) : "";
}

const char *parse_text(struct parser *parser, const json_t *object, const char *key, enum presence presence)
{
    return parse_text_value(parser, find(parser, object, key, presence), key);
}

static uint64_t number_value(struct parser *parser, const json_t *value, const char *key, uint64_t max)
{
    if (!value || (json_is_integer(value) && (uint64_t)json_integer_value(value) <= max))
        return (uint64_t)json_integer_value(value);
    parser_fail(parser, "\"%s\" is not a number from 0 to %llu", key, (unsigned long long)max);
    return 0;
}

uint64_t parse_number(struct parser *parser, const json_t *object, const char *key, enum presence presence,
                      uint64_t max)
{
    return number_value(parser, find(parser, object, key, presence), key, max);
}

void parse_octets(struct parser *parser, const json_t *object, const char *key, uint8_t *octets, size_t count)
{
    const json_t *list = parse_list(parser, object, key);
    if (list && json_array_size(list) != count)
        parser_fail(parser, "\"%s\" does not have %zu numbers", key, count);
    for (size_t i = 0; i < count; i++)
        octets[i] = (uint8_t)number_value(parser, json_array_get(list, i), key, UINT8_MAX);
}

bool parse_flag(struct parser *parser, const json_t *object, const char *key, enum presence presence)
{
    const json_t *value = find(parser, object, key, presence);
    if (value && !json_is_boolean(value))
        parser_fail(parser, "\"%s\" is neither true nor false", key);
    return json_is_true(value);
}

static struct ip_addr address_value(struct parser *parser, const json_t *value, const char *key)
{
    struct ip_addr address = {0};
    const char *text = parse_text_value(parser, value, key);
    if (value && !ip_from_text(text, &address))
        parser_fail(parser, "\"%s\" has '%.60s', which is not an address", key, text);
    return address;
}

struct ip_addr parse_address(struct parser *parser, const json_t *object, const char *key,
                             enum presence presence)
{
    return address_value(parser, find(parser, object, key, presence), key);
}

void parse_addresses(struct parser *parser, const json_t *object, const char *key, address_list *addresses)
{
    const json_t *list = parse_list(parser, object, key);
    for (size_t i = 0; i < json_array_size(list); i++)
        VECTOR_PUSH(addresses, address_value(parser, json_array_get(list, i), key));
}

struct ip_prefix parse_prefix_value(struct parser *parser, const json_t *value, const char *key)
{
    struct ip_prefix prefix = {0};
    const char *text = parse_text_value(parser, value, key);
    if (prefix_from_text(text, &prefix))
        return prefix_of(&prefix.addr, prefix.length);
    parser_fail(parser, "\"%s\" has '%.60s', which is not a prefix", key, text);
    return (struct ip_prefix){0};
}

struct mac_addr parse_mac(struct parser *parser, const json_t *object, const char *key,
                          enum presence presence)
{
    struct mac_addr mac = {0};
    const char *text = parse_text(parser, object, key, presence);
    if (json_object_get(object, key) && !mac_from_text(text, &mac))
        parser_fail(parser, "\"%s\" has '%.60s', which is not a MAC address", key, text);
    return mac;
}

isis_id parse_isis_id(struct parser *parser, const json_t *object, const char *key, enum presence presence)
{
    const char *text = parse_text(parser, object, key, presence);
    char digits[2 * ISIS_LSP_ID_LENGTH + 1] = "";
    size_t count = 0;
    const char *rest = text;
    for (; *rest && count < sizeof(digits) - 1; rest++)
        if (!strchr(".-", *rest))
            digits[count++] = *rest;
    uint8_t octets[ISIS_LSP_ID_LENGTH];
    if (!*rest && count / 2 >= ISIS_SYSTEM_ID_LENGTH && octets_from_text(digits, octets, count / 2))
        return isis_id_get(octets, count / 2);
    if (json_object_get(object, key))
        parser_fail(parser, "\"%s\" has '%.60s', which is not an IS-IS id", key, text);
    return 0;
}
