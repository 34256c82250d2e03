/* A lookup as the extension structure of a validation message. */
#pragma once

#include "srv6d/config/model.h"
#include "srv6d/packet/lookup.h"

enum {
    LOOKUP_STRUCTURE_LENGTH =
        EXTENSION_HEADER_LENGTH + sizeof(struct extension_object) + sizeof(struct lookup)
};

/* Writes LOOKUP_STRUCTURE_LENGTH octets. A request has no `answer`. */
void lookup_write(uint8_t *structure, const struct validation_config *validation,
                  const struct lookup_query *query, const struct lookup_answer *answer);
/* False unless a lookup is the structure's only object. Its names then end within their fields. */
bool lookup_read(struct bytes structure, const struct validation_config *validation, struct lookup *lookup);
