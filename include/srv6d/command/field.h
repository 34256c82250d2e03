/* The fields of the JSON objects that cross the socket. A value that is absent leaves its field out. */
#pragma once

#include <jansson.h>

#include "srv6d/config/syntax/addresses.h"
#include "srv6d/lib/time.h"

#define FIELD_DUMP_FLAGS (JSON_COMPACT | JSON_ENCODE_ANY | JSON_REAL_PRECISION(15))

/* Text that is not UTF-8 is escaped. */
json_t *string_json(const char *text);

/* Takes `value` over. */
void field_set(json_t *object, const char *key, json_t *value);
/* Adds to the list in that field, which is made if need be. */
void field_append(json_t *object, const char *key, json_t *value);

void field_text(json_t *object, const char *key, const char *text);
void field_number(json_t *object, const char *key, uint64_t number);
void field_flag(json_t *object, const char *key, bool flag);
void field_milliseconds(json_t *object, const char *key, nanos duration);
void field_address(json_t *object, const char *key, const struct ip_addr *address);
void field_sid(json_t *object, const char *key, const struct ip6_addr *sid);
void field_rd(json_t *object, const char *key, const struct optional_rd *rd);
void field_esi(json_t *object, const char *key, const struct esi *esi);

/* An empty text, or zero, where the field is absent. */
const char *field_get_text(const json_t *object, const char *key);
long long field_get_number(const json_t *object, const char *key);
