/* ICMP extension structures (RFC 4884) and the Node Identification Object. */
#include "srv6d/packet/extension.h"

#include "srv6d/packet/checksum.h"

enum {
    EXTENSION_VERSION = 2,
    NODE_ID_HAS_ADDRESS = 0x04,
    NODE_ID_HAS_NAME = 0x02,
    AFI_IP4 = 1,
    AFI_IP6 = 2
};

bool extension_open(struct bytes structure, struct bytes *objects)
{
    if (structure.length < EXTENSION_HEADER_LENGTH || structure.data[0] >> 4 != EXTENSION_VERSION)
        return false;
    /* RFC 4884 7: zero means that no checksum was sent. */
    if (get16(structure.data + 2) && checksum_finish(checksum_add(0, structure.data, structure.length)))
        return false;
    *objects = bytes_from(structure, EXTENSION_HEADER_LENGTH);
    for (struct bytes rest = *objects; rest.length;) {
        size_t length = rest.length >= sizeof(struct extension_object) ? get16(rest.data) : 0;
        if (!length || length % 4 || length > rest.length)
            return false;
        rest = bytes_from(rest, length);
    }
    return objects->length > 0;
}

const struct extension_object *extension_next(struct bytes *objects)
{
    if (!objects->length)
        return NULL;
    const struct extension_object *object = (const void *)objects->data;
    *objects = bytes_from(*objects, get16(&object->length));
    return object;
}

void extension_seal(uint8_t *structure, size_t length)
{
    put32(structure, EXTENSION_VERSION << 28);
    uint16_t checksum = checksum_finish(checksum_add(0, structure, length));
    put16(structure + 2, checksum ? checksum : 0xffff);
}

/* draft-ietf-intarea-extended-icmp-nodeid 3.3: cut between characters, and padded to four octets. */
static size_t write_name(uint8_t *out, const char *name)
{
    size_t length = strnlen(name, NODE_ID_NAME_MAX);
    while (length && (name[length] & 0xc0) == 0x80)
        length--;
    size_t padded = (length + 4) / 4 * 4;
    memset(out, 0, padded);
    out[0] = (uint8_t)padded;
    memcpy(out + 1, name, length);
    return padded;
}

size_t node_id_write(uint8_t out[NODE_ID_LENGTH_MAX], const struct ip6_addr *address, const char *name)
{
    struct extension_object *object = (void *)out;
    put32(object->payload, AFI_IP6 << 16);
    memcpy(object->payload + 4, address, sizeof(*address));
    size_t length = sizeof(*object) + 4 + sizeof(*address);
    if (name)
        length += write_name(out + length, name);
    put16(&object->length, length);
    object->class_number = NODE_ID_CLASS;
    object->c_type = NODE_ID_HAS_ADDRESS | (name ? NODE_ID_HAS_NAME : 0);
    return length;
}

static bool read_node_id(const struct extension_object *object, struct node_id *id)
{
    struct bytes rest = extension_payload(object);
    memset(id, 0, sizeof(*id));
    if (object->c_type & NODE_ID_HAS_ADDRESS) {
        unsigned afi = rest.length >= 4 ? get16(rest.data) : 0;
        size_t size = afi == AFI_IP4 ? 4 : 16;
        if ((afi != AFI_IP4 && afi != AFI_IP6) || rest.length < 4 + size)
            return false;
        id->address.family = afi == AFI_IP4 ? FAMILY_IP4 : FAMILY_IP6;
        memcpy(id->address.bytes, rest.data + 4, size);
        rest = bytes_from(rest, 4 + size);
    }
    size_t name_length = object->c_type & NODE_ID_HAS_NAME && rest.length ? rest.data[0] : 0;
    if (name_length && name_length <= NODE_ID_NAME_MAX + 1 && name_length <= rest.length)
        memcpy(id->name, rest.data + 1, name_length - 1);
    return id->address.family || id->name[0];
}

bool node_id_find(struct bytes objects, struct node_id *id)
{
    for (const struct extension_object *object; (object = extension_next(&objects));)
        if (object->class_number == NODE_ID_CLASS && read_node_id(object, id))
            return true;
    memset(id, 0, sizeof(*id));
    return false;
}
