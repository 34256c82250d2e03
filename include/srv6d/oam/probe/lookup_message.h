/* A lookup or a query as the extension structure of a validation message. */
#pragma once

#include "srv6d/config/model.h"
#include "srv6d/packet/lookup.h"
#include "srv6d/packet/query.h"

enum {
    LOOKUP_STRUCTURE_LENGTH =
        EXTENSION_HEADER_LENGTH + sizeof(struct extension_object) + sizeof(struct lookup)
};

/* Writes LOOKUP_STRUCTURE_LENGTH octets. A request has no `answer`. */
void lookup_write(uint8_t *structure, const struct validation_config *validation,
                  const struct lookup_query *query, const struct lookup_answer *answer);
/* False unless a lookup is the structure's only object. Its names then end within their fields. */
bool lookup_read(struct bytes structure, const struct validation_config *validation, struct lookup *lookup);

/* The length of a query's structure with so much room for text. */
size_t query_structure_length(size_t room);
/* The text fits the room, which is a multiple of four. */
void query_write(uint8_t *structure, const struct validation_config *validation, const char *text,
                 size_t room);
/* False unless a query is the structure's only object. `room` gets its text and the zeros after that. */
bool query_read(struct bytes structure, const struct validation_config *validation, struct bytes *room);
