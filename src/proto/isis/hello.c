#include "srv6d/proto/isis/hello.h"

#include "srv6d/packet/headers.h"

enum {
    LEVELS_AT = 8,
    SOURCE_AT = 9,
    HOLD_TIME_AT = 15,
    PRIORITY_AT = 19,
    LAN_ID_AT = 20,
    PRIORITY_MASK = 0x7f,
    LEVELS_MASK = 3,
    THREE_WAY_LENGTH_MAX = 15
};

static size_t globals_count(const struct isis_globals *globals)
{
    size_t count = 0;
    while (count < ISIS_GLOBALS_MAX && !IS_ZERO(&globals->items[count]))
        count++;
    return count;
}

void isis_globals_add(struct isis_globals *globals, const struct ip6_addr *address)
{
    size_t count = globals_count(globals);
    if (count < ISIS_GLOBALS_MAX && ip6_is_unicast(address) && !ip6_is_link_local(address))
        globals->items[count] = *address;
}

static bool read_three_way(struct bytes value, struct isis_hello *hello)
{
    const uint8_t *field = bytes_take_fixed(&value, 1);
    if (!field || *field > ISIS_DOWN)
        return false;
    hello->three_way = true;
    hello->state = *field;
    if ((field = bytes_take_fixed(&value, 4)))
        hello->circuit = get32(field);
    if ((hello->has_neighbor = field && (field = bytes_take_fixed(&value, ISIS_SYSTEM_ID_LENGTH))))
        hello->neighbor = isis_id_get(field, ISIS_SYSTEM_ID_LENGTH);
    if ((hello->has_neighbor_circuit = field && (field = bytes_take_fixed(&value, 4))))
        hello->neighbor_circuit = get32(field);
    return !value.length;
}

static bool read_topologies(struct bytes value, struct isis_hello *hello)
{
    hello->lists_topologies = true;
    for (const uint8_t *field; (field = bytes_take_fixed(&value, 2));) {
        hello->in_standard_topology |= (get16(field) & ISIS_MT_ID_MASK) == ISIS_MT_STANDARD;
        hello->in_ip6_topology |= (get16(field) & ISIS_MT_ID_MASK) == ISIS_MT_IP6;
    }
    return !value.length;
}

static void read_areas(struct bytes value, struct isis_hello *hello)
{
    struct isis_area *area = hello->areas, *end = area + ISIS_AREAS_MAX;
    for (struct bytes read; bytes_take_counted(&value, ISIS_LENGTH_WIDTH, &read);) {
        while (area < end && area->length)
            area++;
        if (area < end && read.length <= ISIS_AREA_LENGTH_MAX)
            memcpy(area->bytes, read.data, area->length = (uint8_t)read.length);
    }
}

static bool read_tlv(struct tlv tlv, struct isis_hello *hello)
{
    const void *field;
    switch (tlv.type) {
    case ISIS_TLV_AREAS:
        read_areas(tlv.value, hello);
        return true;
    case ISIS_TLV_THREE_WAY:
        return read_three_way(tlv.value, hello);
    case ISIS_TLV_TOPOLOGIES:
        return read_topologies(tlv.value, hello);
    case ISIS_TLV_PROTOCOLS:
        hello->speaks_ip6 |= !!memchr(tlv.value.data, ISIS_NLPID_IP6, tlv.value.length);
        return true;
    case ISIS_TLV_IP4_ADDRESSES:
        while ((field = bytes_take_fixed(&tlv.value, sizeof(struct ip4_addr))))
            if (hello->ip4_count < ISIS_HELLO_IP4_MAX)
                hello->ip4[hello->ip4_count++] = *(const struct ip4_addr *)field;
        return !tlv.value.length;
    case ISIS_TLV_IP6_ADDRESSES:
        while ((field = bytes_take_fixed(&tlv.value, sizeof(struct ip6_addr))))
            if (IS_ZERO(&hello->link_local) && ip6_is_link_local(field))
                hello->link_local = *(const struct ip6_addr *)field;
        return !tlv.value.length;
    case ISIS_TLV_IP6_GLOBAL_ADDRESSES:
        while ((field = bytes_take_fixed(&tlv.value, sizeof(struct ip6_addr))))
            isis_globals_add(&hello->globals, field);
        return true;
    default:
        return true;
    }
}

bool isis_hello_read(const struct isis_pdu *pdu, struct isis_hello *hello)
{
    const uint8_t *header = pdu->whole.data;
    *hello = (struct isis_hello){.source = isis_id_get(header + SOURCE_AT, ISIS_SYSTEM_ID_LENGTH),
                                 .levels = header[LEVELS_AT] & LEVELS_MASK,
                                 .hold_time = get16(header + HOLD_TIME_AT),
                                 .lan_level = pdu->level};
    if (hello->lan_level) {
        hello->priority = header[PRIORITY_AT] & PRIORITY_MASK;
        hello->lan_id = isis_id_get(header + LAN_ID_AT, ISIS_NODE_ID_LENGTH);
    }
    struct bytes rest = pdu->tlvs;
    for (struct tlv tlv; tlv_take(&rest, ISIS_LENGTH_WIDTH, &tlv);) {
        if (!read_tlv(tlv, hello))
            return false;
        if (tlv.type == ISIS_TLV_PADDING)
            hello->padded_length = pdu->whole.length;
    }
    hello->in_standard_topology |= !hello->lists_topologies; /* RFC 5120 7.1 */
    return hello->levels && hello->hold_time;
}

bool isis_hello_lists(const struct isis_pdu *pdu, const struct mac_addr *mac)
{
    struct bytes rest = pdu->tlvs;
    for (struct tlv tlv; tlv_take(&rest, ISIS_LENGTH_WIDTH, &tlv);)
        for (const uint8_t *listed;
             tlv.type == ISIS_TLV_LAN_NEIGHBORS && (listed = bytes_take_fixed(&tlv.value, sizeof(*mac)));)
            if (!memcmp(listed, mac, sizeof(*mac)))
                return true;
    return false;
}

static void write_lan_fields(struct isis_writer *writer, const struct isis_hello *hello)
{
    writer->out.data[PRIORITY_AT] = hello->priority;
    isis_id_put(writer->out.data + LAN_ID_AT, hello->lan_id, ISIS_NODE_ID_LENGTH);
    for (size_t i = 0; i < hello->heard_count; i++)
        isis_put_entry(writer, ISIS_TLV_LAN_NEIGHBORS, (struct bytes){0},
                       (struct bytes){hello->heard[i].bytes, sizeof(*hello->heard)});
}

static void write_three_way(struct isis_writer *writer, const struct isis_hello *hello)
{
    uint8_t value[THREE_WAY_LENGTH_MAX] = {hello->state};
    put32(value + 1, hello->circuit);
    isis_id_put(value + 5, hello->neighbor, ISIS_SYSTEM_ID_LENGTH);
    put32(value + 11, hello->neighbor_circuit);
    isis_put_tlv(writer, ISIS_TLV_THREE_WAY, value, hello->has_neighbor ? sizeof(value) : 5);
}

static void pad(struct isis_writer *writer, size_t length)
{
    static const uint8_t zeros[ISIS_TLV_LENGTH_MAX];
    while (!writer->out.overflow && writer->out.length + 2 <= length) {
        size_t left = length - writer->out.length - 2;
        /* One octet left over could not be filled. */
        size_t size = left <= sizeof(zeros) ? left : sizeof(zeros) - (left == sizeof(zeros) + 1);
        isis_put_tlv(writer, ISIS_TLV_PADDING, zeros, size);
    }
}

struct bytes isis_hello_write(uint8_t buffer[ISIS_PDU_LENGTH_MAX], const struct isis_hello *hello,
                              const struct isis_key *key)
{
    enum isis_pdu_type type =
        hello->lan_level ? isis_pdu_type_at(ISIS_LAN_HELLO, hello->lan_level) : ISIS_HELLO;
    struct isis_writer writer = isis_pdu_begin(buffer, ISIS_PDU_LENGTH_MAX, type, key);
    buffer[LEVELS_AT] = hello->levels;
    isis_id_put(buffer + SOURCE_AT, hello->source, ISIS_SYSTEM_ID_LENGTH);
    put16(buffer + HOLD_TIME_AT, hello->hold_time);
    isis_put_tlv(&writer, ISIS_TLV_PROTOCOLS, (uint8_t[]){ISIS_NLPID_IP6, ISIS_NLPID_IP4},
                 hello->ip4_count ? 2 : 1);
    isis_put_tlv(&writer, ISIS_TLV_AREAS, hello->areas, 1U + hello->areas[0].length);
    if (hello->lists_topologies)
        isis_put_tlv(&writer, ISIS_TLV_TOPOLOGIES, (uint8_t[]){0, ISIS_MT_IP6, 0, ISIS_MT_STANDARD},
                     hello->in_standard_topology ? 4 : 2);
    if (hello->lan_level)
        write_lan_fields(&writer, hello);
    else
        write_three_way(&writer, hello);
    if (hello->ip4_count)
        isis_put_tlv(&writer, ISIS_TLV_IP4_ADDRESSES, hello->ip4, hello->ip4_count * sizeof(*hello->ip4));
    isis_put_tlv(&writer, ISIS_TLV_IP6_ADDRESSES, &hello->link_local, sizeof(hello->link_local));
    if (globals_count(&hello->globals))
        isis_put_tlv(&writer, ISIS_TLV_IP6_GLOBAL_ADDRESSES, hello->globals.items,
                     globals_count(&hello->globals) * sizeof(*hello->globals.items));
    pad(&writer, hello->padded_length);
    return isis_pdu_finish(&writer);
}
