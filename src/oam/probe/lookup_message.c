/* A lookup or a query as the extension structure of a validation message. */
#include "srv6d/oam/probe/lookup_message.h"

/* Gives the place of the payload. */
static void *open_object(uint8_t *structure, const struct validation_config *validation, size_t length)
{
    struct extension_object *object = (void *)(structure + EXTENSION_HEADER_LENGTH);
    *object =
        (struct extension_object){.class_number = validation->class_number, .c_type = VALIDATE_MISSING_SID};
    put16(&object->length, sizeof(*object) + length);
    return object->payload;
}

/* NULL unless it is the structure's only one, and of our private C-Type. */
static const struct extension_object *only_object(struct bytes structure,
                                                  const struct validation_config *validation)
{
    struct bytes objects;
    const struct extension_object *object =
        extension_open(structure, &objects) ? extension_next(&objects) : NULL;
    return object && !objects.length && object->class_number == validation->class_number &&
                   object->c_type == VALIDATE_MISSING_SID
               ? object
               : NULL;
}

size_t query_structure_length(size_t room)
{
    return EXTENSION_HEADER_LENGTH + sizeof(struct extension_object) + sizeof(be32) + room;
}

void query_write(uint8_t *structure, const struct validation_config *validation, const char *text,
                 size_t room)
{
    uint8_t *payload = open_object(structure, validation, sizeof(be32) + room);
    put32(payload, QUERY_QUESTION);
    memset(payload + sizeof(be32), 0, room);
    memcpy(payload + sizeof(be32), text, strnlen(text, room));
    extension_seal(structure, query_structure_length(room));
}

bool query_read(struct bytes structure, const struct validation_config *validation, struct bytes *room)
{
    const struct extension_object *object =
        structure.length > query_structure_length(0) && structure.length <= query_structure_length(QUERY_ROOM)
            ? only_object(structure, validation)
            : NULL;
    if (!object || get32(object->payload) != QUERY_QUESTION)
        return false;
    *room = bytes_from(structure, query_structure_length(0));
    return true;
}

void lookup_write(uint8_t *structure, const struct validation_config *validation,
                  const struct lookup_query *query, const struct lookup_answer *answer)
{
    struct lookup *lookup = open_object(structure, validation, sizeof(*lookup));
    *lookup = (struct lookup){.query = *query};
    if (answer)
        lookup->answer = *answer;
    put32(&lookup->question, LOOKUP_QUESTION);
    extension_seal(structure, LOOKUP_STRUCTURE_LENGTH);
}

static bool is_well_formed(const struct ip_addr *address)
{
    struct ip_addr as_ip4 = ip_from4(&address->v4);
    return address->family == FAMILY_IP6 || IS_ZERO(address) || SAME(address, &as_ip4);
}

#define END_NAME(field) ((field)[sizeof(field) - 1] = '\0')

bool lookup_read(struct bytes structure, const struct validation_config *validation, struct lookup *lookup)
{
    const struct extension_object *object =
        structure.length == LOOKUP_STRUCTURE_LENGTH ? only_object(structure, validation) : NULL;
    if (!object)
        return false;
    memcpy(lookup, object->payload, sizeof(*lookup));
    struct lookup_answer *answer = &lookup->answer;
    struct lookup_route *routes[] = {&answer->there, &answer->back, &answer->home};
    bool good = get32(&lookup->question) == LOOKUP_QUESTION && is_well_formed(&lookup->query.to) &&
                is_well_formed(&lookup->query.from) && answer->sid <= LOOKUP_SID_FITS;
    for (size_t i = 0; i < COUNT_OF(routes); i++) {
        END_NAME(routes[i]->port);
        good &= routes[i]->result <= LOOKUP_TUNNEL && is_well_formed(&routes[i]->next);
    }
    END_NAME(answer->node_name);
    END_NAME(answer->service);
    END_NAME(answer->other_vrf);
    return good;
}
