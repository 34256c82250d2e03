/* A BFD control packet (RFC 5880 4.1). */
#include "srv6d/proto/bfd/packet.h"

enum {
    VERSION = 1,
    AUTHENTICATED_LENGTH_MIN = 26,
    DIAGNOSTIC_MASK = 0x1f,
};

enum flag {
    FLAG_MULTIPOINT = 0x01,
    FLAG_DEMAND = 0x02,
    FLAG_AUTHENTICATED = 0x04,
    FLAG_FINAL = 0x10,
    FLAG_POLL = 0x20,
};

struct header {
    uint8_t version_diagnostic, state_flags, multiplier, length;
    be32 mine, yours, desired_tx, required_rx, required_echo_rx;
};

const char *const bfd_state_names[4] = {"admin-down", "down", "init", "up"};

/* RFC 5880 6.8.6 */
bool bfd_packet_read(struct bytes bytes, struct bfd_packet *packet)
{
    const struct header *header = (const void *)bytes.data;
    if (bytes.length < sizeof(*header) || header->version_diagnostic >> 5 != VERSION)
        return false;
    *packet = (struct bfd_packet){.state = header->state_flags >> 6,
                                  .diagnostic = header->version_diagnostic & DIAGNOSTIC_MASK,
                                  .multiplier = header->multiplier,
                                  .poll = header->state_flags & FLAG_POLL,
                                  .final = header->state_flags & FLAG_FINAL,
                                  .authenticated = header->state_flags & FLAG_AUTHENTICATED,
                                  .demand = header->state_flags & FLAG_DEMAND,
                                  .mine = get32(&header->mine),
                                  .yours = get32(&header->yours),
                                  .desired_tx = get32(&header->desired_tx),
                                  .required_rx = get32(&header->required_rx)};
    return header->length >= (packet->authenticated ? AUTHENTICATED_LENGTH_MIN : sizeof(*header)) &&
           header->length <= bytes.length && packet->multiplier && !(header->state_flags & FLAG_MULTIPOINT) &&
           packet->mine && (packet->yours || packet->state <= BFD_DOWN);
}

bool bfd_datagram_read(struct bytes datagram, struct bfd_packet *packet)
{
    size_t length = get16(&((const struct udp *)datagram.data)->length);
    return length >= sizeof(struct udp) && length <= datagram.length &&
           bfd_packet_read(bytes_from((struct bytes){datagram.data, length}, sizeof(struct udp)), packet);
}

/* The C bit stays clear: forwarding ends with the process that runs the routing protocols. */
void bfd_packet_write(uint8_t out[BFD_PACKET_LENGTH], const struct bfd_packet *packet)
{
    struct header header = {.version_diagnostic = VERSION << 5 | packet->diagnostic,
                            .state_flags = (uint8_t)(packet->state << 6 | (packet->poll ? FLAG_POLL : 0) |
                                                     (packet->final ? FLAG_FINAL : 0) |
                                                     (packet->demand ? FLAG_DEMAND : 0)),
                            .multiplier = packet->multiplier,
                            .length = sizeof(header)};
    put32(&header.mine, packet->mine);
    put32(&header.yours, packet->yours);
    put32(&header.desired_tx, packet->desired_tx);
    put32(&header.required_rx, packet->required_rx);
    memcpy(out, &header, sizeof(header));
}
