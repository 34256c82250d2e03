/*
 * Takes checked values out of a snapshot's JSON. The first fault is kept, with its place in the document.
 * Each call gives a harmless value after one, so a reader asks only at its end whether all went well.
 */
#pragma once

#include <jansson.h>

#include "srv6d/config/syntax/addresses.h"
#include "srv6d/lib/problem.h"
#include "srv6d/proto/isis/id.h"

struct parser {
    struct problem *problem;
    bool failed;
    const char *list; /* the document's field that is being read, or NULL */
    size_t index;
};

enum presence {
    OPTIONAL,
    REQUIRED
};

__attribute__((format(printf, 2, 3))) void parser_fail(struct parser *parser, const char *format, ...);
/* Calls `read` for each element of one of the document's lists, until there is a fault. */
void parse_each(struct parser *parser, const json_t *document, const char *list,
                void (*read)(struct parser *parser, const json_t *element, void *context), void *context);

/* What is absent is empty, zero or false. */
const json_t *parse_list(struct parser *parser, const json_t *object, const char *key);
const char *parse_text(struct parser *parser, const json_t *object, const char *key, enum presence presence);
uint64_t parse_number(struct parser *parser, const json_t *object, const char *key, enum presence presence,
                      uint64_t max);
bool parse_flag(struct parser *parser, const json_t *object, const char *key, enum presence presence);
struct ip_addr parse_address(struct parser *parser, const json_t *object, const char *key,
                             enum presence presence);
struct mac_addr parse_mac(struct parser *parser, const json_t *object, const char *key,
                          enum presence presence);
/* Of a system, a pseudonode or an LSP. */
isis_id parse_isis_id(struct parser *parser, const json_t *object, const char *key, enum presence presence);
/* Adds those of a list. */
void parse_addresses(struct parser *parser, const json_t *object, const char *key, address_list *addresses);
/* A list of just so many numbers up to 255. */
void parse_octets(struct parser *parser, const json_t *object, const char *key, uint8_t *octets,
                  size_t count);

/* These take the value itself, and `key` only names it in a fault. */
const char *parse_text_value(struct parser *parser, const json_t *value, const char *key);
struct ip_prefix parse_prefix_value(struct parser *parser, const json_t *value, const char *key);
