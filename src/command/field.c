/* The fields of the JSON objects that cross the socket. */
#include "srv6d/command/field.h"

#include <time.h>

#include "srv6d/lib/text.h"
#include "srv6d/packet/address_text.h"

json_t *string_json(const char *text)
{
    json_t *value = json_string(text);
    if (value)
        return value;
    size_t size = 4 * strlen(text) + 1;
    char *escaped = memory_new(size);
    text_escape(escaped, size, text);
    value = json_string(escaped);
    free(escaped);
    return memory_check(value);
}

void field_set(json_t *object, const char *key, json_t *value)
{
    json_object_set_new_nocheck(memory_check(object), key, memory_check(value));
}

void field_append(json_t *object, const char *key, json_t *value)
{
    if (!json_object_get(object, key))
        field_set(object, key, json_array());
    json_array_append_new(json_object_get(object, key), memory_check(value));
}

void field_text(json_t *object, const char *key, const char *text)
{
    if (text)
        field_set(object, key, string_json(text));
}

void field_number(json_t *object, const char *key, uint64_t number)
{
    field_set(object, key, json_integer((json_int_t)number));
}

void field_flag(json_t *object, const char *key, bool flag)
{
    field_set(object, key, json_boolean(flag));
}

void field_milliseconds(json_t *object, const char *key, nanos duration)
{
    uint64_t microseconds = duration / 1000;
    field_set(object, key, json_real((double)microseconds / 1000));
}

void field_address(json_t *object, const char *key, const struct ip_addr *address)
{
    if (address->family)
        field_text(object, key, ip_text(address).text);
}

void field_sid(json_t *object, const char *key, const struct ip6_addr *sid)
{
    if (sid && !IS_ZERO(sid))
        field_text(object, key, ip6_text(sid).text);
}

void field_rd(json_t *object, const char *key, const struct optional_rd *rd)
{
    if (rd->given)
        field_text(object, key, rd_text(&rd->value).text);
}

void field_esi(json_t *object, const char *key, const struct esi *esi)
{
    if (!IS_ZERO(esi))
        field_text(object, key, esi_text(esi).text);
}

const char *field_get_text(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "";
}

long long field_get_number(const json_t *object, const char *key)
{
    return json_integer_value(json_object_get(object, key));
}
