/* Validation objects in the words of `srv6ctl validate`. */
#include "srv6d/command/object.h"

#include <inttypes.h>

#include "srv6d/lib/memory.h"
#include "srv6d/packet/address_text.h"
#include "srv6d/packet/behavior.h"

static const char *const adjacency_names[] = {[ADJACENCY_UNNUMBERED] = "unnumbered",
                                              [ADJACENCY_PARALLEL] = "parallel",
                                              [ADJACENCY_IP4] = "ipv4",
                                              [ADJACENCY_IP6] = "ipv6"};

/* Unless it is named, the form of the local id shows it. */
static enum adjacency_type adjacency_type(const struct arguments *arguments)
{
    for (size_t type = 0; type < COUNT_OF(adjacency_names); type++)
        if (adjacency_names[type] && argument_is(arguments, ARG_ADJACENCY, adjacency_names[type]))
            return type;
    unsigned family = argument_address(arguments, ARG_LOCAL).family;
    return argument_number(arguments, ARG_ADJACENCY,
                           family == FAMILY_IP6   ? ADJACENCY_IP6
                           : family == FAMILY_IP4 ? ADJACENCY_IP4
                                                  : ADJACENCY_UNNUMBERED);
}

static bool read_adjacency(const struct arguments *arguments, struct validation_object *object,
                           struct problem *problem)
{
    const char *const *values = arguments->values;
    object->adjacency = adjacency_type(arguments);
    interface_id_from_text(values[ARG_LOCAL], &object->local_id);
    interface_id_from_text(values[ARG_REMOTE], &object->remote_id);
    unsigned family = object->adjacency == ADJACENCY_IP6 ? FAMILY_IP6 : FAMILY_IP4;
    if (object->local_id.family != family || object->remote_id.family != family)
        return problem_set(problem, "'%s' and '%s' are not both ids of an adjacency of type %s",
                           values[ARG_LOCAL], values[ARG_REMOTE], adjacency_names[object->adjacency]);
    /* draft-liu-6man-icmp-verification 2.1.3: a parallel adjacency has no one link, so its ids are zero. */
    if (object->adjacency == ADJACENCY_PARALLEL)
        object->local_id = object->remote_id = (struct ip_addr){.family = FAMILY_IP4};
    if (!values[ARG_FROM] && !values[ARG_TO])
        return true;
    if (!values[ARG_FROM] || !values[ARG_TO])
        return problem_set(problem, "'from' and 'to' go together");
    enum igp igp = igp_id_from_text(values[ARG_FROM], &object->from);
    if (igp_id_from_text(values[ARG_TO], &object->to) != igp || (object->igp && object->igp != igp))
        return problem_set(problem,
                           "'from' and 'to' are both router ids for ospf, or both system ids for isis");
    object->igp = igp;
    return true;
}

static void read_common(const struct arguments *arguments, struct validation_object *object)
{
    const char *const *values = arguments->values;
    *object = (struct validation_object){
        .igp = values[ARG_ISIS]   ? IGP_ISIS
               : values[ARG_OSPF] ? IGP_OSPF
                                  : IGP_ANY,
        .algorithm = argument_number(arguments, ARG_ALGORITHM, 0),
        .tag = values[ARG_TAG_OR_MAX] ? argument_number(arguments, ARG_TAG_OR_MAX, ETHERNET_TAG_MAX)
                                      : argument_number(arguments, ARG_TAG, 0),
        .address = argument_address(arguments, values[ARG_IP]        ? ARG_IP
                                               : values[ARG_GATEWAY] ? ARG_GATEWAY
                                                                     : ARG_ADDRESS),
    };
    if (values[ARG_RD])
        rd_from_text(values[ARG_RD], &object->rd);
    if (values[ARG_PREFIX])
        prefix_from_text(values[ARG_PREFIX], &object->prefix);
    if (values[ARG_ESI])
        esi_from_text(values[ARG_ESI], &object->esi);
    if (values[ARG_MAC])
        mac_from_text(values[ARG_MAC], &object->mac);
}

bool object_from_arguments(enum object_id id, const struct arguments *arguments,
                           struct validation_object *object, struct problem *problem)
{
    static const uint8_t types[OBJECT_COUNT] = {
        [OBJECT_BEHAVIOR] = VALIDATE_BEHAVIOR,       [OBJECT_ALGORITHM] = VALIDATE_ALGORITHM,
        [OBJECT_ADJACENCY] = VALIDATE_ADJACENCY,     [OBJECT_VPN] = VALIDATE_VPN4,
        [OBJECT_EVPN_MAC] = VALIDATE_EVPN_MAC,       [OBJECT_EVPN_AD] = VALIDATE_EVPN_AD,
        [OBJECT_EVPN_PREFIX] = VALIDATE_EVPN_PREFIX, [OBJECT_EVPN_MULTICAST] = VALIDATE_EVPN_MULTICAST,
    };
    const char *const *values = arguments->values;
    read_common(arguments, object);
    object->type = id == OBJECT_VPN && object->prefix.addr.family == FAMILY_IP6 ? VALIDATE_VPN6 : types[id];
    if (values[ARG_ISIS] && values[ARG_OSPF])
        return problem_set(problem, "give 'isis' or 'ospf', not both");
    if (values[ARG_GATEWAY] && object->address.family != object->prefix.addr.family)
        return problem_set(problem, "gateway '%s' is not in the family of '%s'", values[ARG_GATEWAY],
                           values[ARG_PREFIX]);
    if (id == OBJECT_BEHAVIOR)
        return code_point_from_text(values[ARG_BEHAVIOR], &object->behavior, problem);
    return id != OBJECT_ADJACENCY || read_adjacency(arguments, object, problem);
}

static const char *igp_word(unsigned igp)
{
    return igp == IGP_ISIS ? " isis" : igp == IGP_OSPF ? " ospf" : "";
}

static void print_igp_id(FILE *out, const char *keyword, unsigned igp, const struct igp_id *id)
{
    const uint8_t *bytes = id->bytes;
    if (igp == IGP_ISIS)
        fprintf(out, " %s %04x.%04x.%04x", keyword, get16(bytes), get16(bytes + 2), get16(bytes + 4));
    else
        fprintf(out, " %s %u.%u.%u.%u", keyword, bytes[0], bytes[1], bytes[2], bytes[3]);
}

static void print_adjacency(FILE *out, const struct validation_object *object)
{
    if (object->adjacency == ADJACENCY_IP4 || object->adjacency == ADJACENCY_IP6)
        fprintf(out, "adjacency local %s remote %s", ip_text(&object->local_id).text,
                ip_text(&object->remote_id).text);
    else
        fprintf(out, "adjacency local %" PRIu32 " remote %" PRIu32, get32(object->local_id.bytes),
                get32(object->remote_id.bytes));
    if (object->adjacency < COUNT_OF(adjacency_names) && adjacency_names[object->adjacency])
        fprintf(out, " type %s", adjacency_names[object->adjacency]);
    else
        fprintf(out, " type %u", object->adjacency);
    fputs(igp_word(object->igp), out);
    if (object->algorithm)
        fprintf(out, " algorithm %u", object->algorithm);
    if (!IS_ZERO(&object->from) || !IS_ZERO(&object->to)) {
        print_igp_id(out, "from", object->igp, &object->from);
        print_igp_id(out, "to", object->igp, &object->to);
    }
}

static void print_evpn_options(FILE *out, const struct validation_object *object, const char *address_keyword)
{
    if (address_keyword && !IS_ZERO(&object->address.v6))
        fprintf(out, " %s %s", address_keyword, ip_text(&object->address).text);
    if (object->tag)
        fprintf(out, " tag %" PRIu32, object->tag);
    if (!IS_ZERO(&object->esi))
        fprintf(out, " esi %s", esi_text(&object->esi).text);
}

static void print_object(FILE *out, const struct validation_object *object)
{
    struct address_text rd = rd_text(&object->rd);
    switch (object->type) {
    case VALIDATE_BEHAVIOR:
        fprintf(out, "behavior %s", behavior_text(object->behavior).text);
        break;
    case VALIDATE_ALGORITHM:
        fprintf(out, "algorithm %u%s", object->algorithm, igp_word(object->igp));
        break;
    case VALIDATE_ADJACENCY:
        print_adjacency(out, object);
        break;
    case VALIDATE_VPN4:
    case VALIDATE_VPN6:
        fprintf(out, "vpn %s %s", rd.text, prefix_text(&object->prefix).text);
        break;
    case VALIDATE_EVPN_MAC:
        fprintf(out, "evpn-mac %s %s", rd.text, mac_text(&object->mac).text);
        print_evpn_options(out, object, "ip");
        break;
    case VALIDATE_EVPN_MULTICAST:
        fprintf(out, "evpn-multicast %s %s", rd.text, ip_text(&object->address).text);
        print_evpn_options(out, object, NULL);
        break;
    case VALIDATE_EVPN_AD:
        fprintf(out, "evpn-ad %s %s tag ", rd.text, esi_text(&object->esi).text);
        if (object->tag == ETHERNET_TAG_MAX)
            fputs("max", out);
        else
            fprintf(out, "%" PRIu32, object->tag);
        break;
    case VALIDATE_EVPN_PREFIX:
        fprintf(out, "evpn-prefix %s %s", rd.text, prefix_text(&object->prefix).text);
        print_evpn_options(out, object, "gateway");
        break;
    case VALIDATE_MISSING_SID:
        fprintf(out, "missing-sid %s", ip_text(&object->address).text);
        break;
    default:
        fprintf(out, "C-Type %u", object->type);
    }
}

struct object_text object_text(const struct validation_object *object)
{
    struct object_text text = {0};
    FILE *out = memory_check(fmemopen(text.text, sizeof(text.text) - 1, "w"));
    print_object(out, object);
    fclose(out);
    return text;
}

const char *validation_code_name(unsigned code)
{
    static const char *const names[] = {"passed", "malformed", "not-understood", "mismatch"};
    return code < COUNT_OF(names) ? names[code] : "unknown-code";
}
