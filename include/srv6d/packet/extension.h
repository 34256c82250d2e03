/* ICMP extension structures (RFC 4884) and the Node Identification Object. */
#pragma once

#include "srv6d/packet/headers.h"

enum {
    EXTENSION_HEADER_LENGTH = 4,
    EXTENSION_QUOTE_LENGTH = 128,
    NODE_ID_CLASS = 5,
    NODE_ID_NAME_MAX = 63,
    NODE_ID_LENGTH_MAX = 4 + 20 + 64,
};

struct extension_object {
    be16 length;
    uint8_t class_number, c_type;
    uint8_t payload[];
};

static inline struct bytes extension_payload(const struct extension_object *object)
{
    return (struct bytes){object->payload, get16(&object->length) - sizeof(*object)};
}

/* Checks the version, the checksum and each object's length, and gives the objects. */
bool extension_open(struct bytes structure, struct bytes *objects);
/* Takes the first object off a list that extension_open() gave. NULL at the end. */
const struct extension_object *extension_next(struct bytes *objects);
/* Writes the header of a structure whose objects already follow it. */
void extension_seal(uint8_t *structure, size_t length);

struct node_id {
    struct ip_addr address;          /* FAMILY_NONE if absent */
    char name[NODE_ID_NAME_MAX + 1]; /* as it came: escape it for a terminal */
};

/* `name` may be NULL. Returns the object's length. */
size_t node_id_write(uint8_t out[NODE_ID_LENGTH_MAX], const struct ip6_addr *address, const char *name);
/* Reads the first Node Identification Object that says anything. */
bool node_id_find(struct bytes objects, struct node_id *id);
