/* Reads and writes Validation Information Objects. */
#include "srv6d/packet/validation.h"

/* Each object's layout is written once, as a walk over its fields that either reads or writes them. */
struct codec {
    const uint8_t *in; /* NULL when writing */
    uint8_t *out;
    size_t length, used;
    bool malformed;
};

static void field(struct codec *codec, void *value, size_t size)
{
    if (codec->used + size > codec->length) {
        codec->malformed = true;
        return;
    }
    if (codec->in)
        memcpy(value, codec->in + codec->used, size);
    else
        memcpy(codec->out + codec->used, value, size);
    codec->used += size;
}

#define FIELD(codec, value) field((codec), (value), sizeof(*(value)))

static void must_be_zero(struct codec *codec, size_t size)
{
    uint8_t ignored[4] = {0};
    field(codec, ignored, size);
}

static void require(struct codec *codec, bool condition)
{
    codec->malformed |= !condition;
}

static void address(struct codec *codec, struct ip_addr *addr, unsigned family)
{
    addr->family = (uint8_t)family;
    field(codec, addr->bytes, family_bits(family) / 8);
}

/* An address after its length in bits, which is zero where there is none. */
static void sized_address(struct codec *codec, struct ip_addr *addr)
{
    uint8_t bits = addr->family ? (uint8_t)family_bits(addr->family) : 0;
    FIELD(codec, &bits);
    require(codec, bits == 0 || bits == 32 || bits == 128);
    if (bits)
        address(codec, addr, bits == 32 ? FAMILY_IP4 : FAMILY_IP6);
}

static void behavior_fields(struct codec *codec, struct validation_object *object)
{
    be16 code_point;
    put16(&code_point, object->behavior);
    FIELD(codec, &code_point);
    object->behavior = get16(&code_point);
    must_be_zero(codec, 2);
}

static void igp_fields(struct codec *codec, struct validation_object *object)
{
    FIELD(codec, &object->igp);
    FIELD(codec, &object->algorithm);
}

static void adjacency_fields(struct codec *codec, struct validation_object *object)
{
    FIELD(codec, &object->adjacency);
    igp_fields(codec, object);
    must_be_zero(codec, 1);
    /* These two decide the lengths of the rest, so an unknown value leaves nothing to read by. */
    require(codec, object->adjacency <= ADJACENCY_PARALLEL || object->adjacency == ADJACENCY_IP4 ||
                       object->adjacency == ADJACENCY_IP6);
    require(codec, object->igp <= IGP_ISIS);
    unsigned family = object->adjacency == ADJACENCY_IP6 ? FAMILY_IP6 : FAMILY_IP4;
    address(codec, &object->local_id, family);
    address(codec, &object->remote_id, family);
    field(codec, &object->from, object->igp == IGP_ISIS ? 6 : 4);
    field(codec, &object->to, object->igp == IGP_ISIS ? 6 : 4);
}

static void vpn_fields(struct codec *codec, struct validation_object *object, unsigned family)
{
    FIELD(codec, &object->rd);
    address(codec, &object->prefix.addr, family);
    FIELD(codec, &object->prefix.length);
    must_be_zero(codec, 3);
    require(codec, object->prefix.length <= family_bits(family));
}

static void rd_and_tag(struct codec *codec, struct validation_object *object)
{
    be32 tag;
    put32(&tag, object->tag);
    FIELD(codec, &object->rd);
    FIELD(codec, &tag);
    object->tag = get32(&tag);
}

static void evpn_head(struct codec *codec, struct validation_object *object)
{
    rd_and_tag(codec, object);
    FIELD(codec, &object->esi);
    must_be_zero(codec, 1);
}

static void mac_fields(struct codec *codec, struct validation_object *object)
{
    uint8_t mac_bits = 48;
    evpn_head(codec, object);
    FIELD(codec, &mac_bits);
    require(codec, mac_bits == 48);
    FIELD(codec, &object->mac);
    must_be_zero(codec, 1);
    sized_address(codec, &object->address);
}

/* The draft has no format for this one yet; these are the fields of RFC 9489 4.2, padded. */
static void multicast_fields(struct codec *codec, struct validation_object *object)
{
    rd_and_tag(codec, object);
    sized_address(codec, &object->address);
    require(codec, object->address.family != FAMILY_NONE);
    must_be_zero(codec, 3);
}

static void evpn_prefix_fields(struct codec *codec, struct validation_object *object)
{
    enum {
        IP4_PAYLOAD = 32
    };
    unsigned family = object->prefix.addr.family;
    if (codec->in)
        family = codec->length == IP4_PAYLOAD ? FAMILY_IP4 : FAMILY_IP6;
    evpn_head(codec, object);
    FIELD(codec, &object->prefix.length);
    require(codec, object->prefix.length <= family_bits(family));
    address(codec, &object->prefix.addr, family);
    address(codec, &object->address, family);
    if (IS_ZERO(&object->address.v6))
        object->address.family = FAMILY_NONE;
}

/* Our private C-Type starts with the number of its question, so that it can take others. */
static bool missing_sid_fields(struct codec *codec, struct validation_object *object)
{
    be32 question;
    put32(&question, 1);
    FIELD(codec, &question);
    address(codec, &object->address, FAMILY_IP6);
    return get32(&question) == 1;
}

/* False for a type that we do not know. */
static bool walk(struct codec *codec, struct validation_object *object)
{
    switch (object->type) {
    case VALIDATE_BEHAVIOR:
        behavior_fields(codec, object);
        return true;
    case VALIDATE_ALGORITHM:
        igp_fields(codec, object);
        must_be_zero(codec, 2);
        return true;
    case VALIDATE_ADJACENCY:
        adjacency_fields(codec, object);
        return true;
    case VALIDATE_VPN4:
    case VALIDATE_VPN6:
        vpn_fields(codec, object, object->type == VALIDATE_VPN4 ? FAMILY_IP4 : FAMILY_IP6);
        return true;
    case VALIDATE_EVPN_MAC:
        mac_fields(codec, object);
        return true;
    case VALIDATE_EVPN_MULTICAST:
        multicast_fields(codec, object);
        return true;
    case VALIDATE_EVPN_AD:
        evpn_head(codec, object);
        must_be_zero(codec, 1);
        return true;
    case VALIDATE_EVPN_PREFIX:
        evpn_prefix_fields(codec, object);
        return true;
    case VALIDATE_MISSING_SID:
        return missing_sid_fields(codec, object);
    default:
        return false;
    }
}

enum validation_code validation_read(const struct extension_object *wire, struct validation_object *object)
{
    struct bytes payload = extension_payload(wire);
    struct codec codec = {.in = payload.data, .length = payload.length};
    memset(object, 0, sizeof(*object));
    object->type = wire->c_type;
    if (!walk(&codec, object))
        return VALIDATION_NOT_UNDERSTOOD;
    return codec.malformed || codec.used != codec.length ? VALIDATION_MALFORMED : VALIDATION_PASSED;
}

size_t validation_write(uint8_t out[VALIDATION_OBJECT_LENGTH_MAX], uint8_t class_number,
                        const struct validation_object *object)
{
    struct extension_object *wire = (void *)out;
    struct validation_object copy = *object;
    struct codec codec = {.out = out, .length = VALIDATION_OBJECT_LENGTH_MAX, .used = sizeof(*wire)};
    walk(&codec, &copy);
    put16(&wire->length, codec.used);
    wire->class_number = class_number;
    wire->c_type = object->type;
    return codec.used;
}
