/* A lookup as the extension structure of a validation message. */
#include "srv6d/oam/probe/lookup_message.h"

void lookup_write(uint8_t *structure, const struct validation_config *validation,
                  const struct lookup_query *query, const struct lookup_answer *answer)
{
    struct extension_object *object = (void *)(structure + EXTENSION_HEADER_LENGTH);
    struct lookup *lookup = (void *)object->payload;
    *object =
        (struct extension_object){.class_number = validation->class_number, .c_type = VALIDATE_MISSING_SID};
    put16(&object->length, sizeof(*object) + sizeof(*lookup));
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
    struct bytes objects;
    const struct extension_object *object =
        structure.length == LOOKUP_STRUCTURE_LENGTH && extension_open(structure, &objects)
            ? extension_next(&objects)
            : NULL;
    if (!object || objects.length || object->class_number != validation->class_number ||
        object->c_type != VALIDATE_MISSING_SID)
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
