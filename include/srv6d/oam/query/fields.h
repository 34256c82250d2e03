/* Reads the fields of a query. It is another router's word, so each takes any value, and NULL. */
#pragma once

#include "srv6d/command/field.h"
#include "srv6d/packet/address_text.h"

/* So long a change of config is held to be the likely cause of a fault, and may be undone without a trace. */
#define LATELY (900 * SECOND)

/* FAMILY_NONE unless it is one. */
static inline struct ip_addr address_in(const json_t *value)
{
    struct ip_addr address;
    return json_is_string(value) && ip_from_text(json_string_value(value), &address) ? address
                                                                                     : (struct ip_addr){0};
}

static inline struct ip_addr field_get_address(const json_t *object, const char *key)
{
    return address_in(json_object_get(object, key));
}

static inline struct ip_prefix field_get_prefix(const json_t *object, const char *key)
{
    struct ip_prefix prefix;
    return prefix_from_text(field_get_text(object, key), &prefix) ? prefix : (struct ip_prefix){0};
}

static inline struct mac_addr field_get_mac(const json_t *object, const char *key)
{
    struct mac_addr mac;
    return mac_from_text(field_get_text(object, key), &mac) ? mac : (struct mac_addr){0};
}

static inline bool field_get_flag(const json_t *object, const char *key)
{
    return json_is_true(json_object_get(object, key));
}

static inline bool field_has(const json_t *object, const char *key)
{
    return json_object_get(object, key);
}

static inline bool field_is(const json_t *object, const char *key, const char *text)
{
    return !strcmp(field_get_text(object, key), text);
}

/* A time in milliseconds. NEVER if there is none. */
static inline nanos field_get_age(const json_t *object, const char *key)
{
    long long age = field_get_number(object, key);
    return json_is_integer(json_object_get(object, key)) && age >= 0 && age < 1LL << 40
               ? (nanos)age * MILLISECOND
               : NEVER;
}

static inline void field_copy(json_t *object, const char *key, const json_t *value)
{
    if (value)
        field_set(object, key, json_deep_copy(value));
}

static inline void field_age(json_t *object, const char *key, nanos now, nanos time)
{
    field_number(object, key, now > time ? (now - time) / MILLISECOND : 0);
}

#define EACH_IN(item, object, key)                                                                     \
    for (size_t item##_at = 0, item##_on = 1; item##_on; item##_on = 0)                                \
        for (const json_t *(item); ((item) = json_array_get(json_object_get(object, key), item##_at)); \
             item##_at++)

static inline bool list_has_text(const json_t *object, const char *key, const char *text)
{
    EACH_IN(item, object, key)
    if (json_is_string(item) && !strcmp(json_string_value(item), text))
        return true;
    return false;
}
