/* DHCP and BOOTP messages (RFC 2131 2), as far as a relay looks into them. */
#include "srv6d/packet/dhcp.h"

enum {
    OPTION_PAD = 0,
    OPTION_AGENT = 82,
    OPTION_END = 255,
    AGENT_CIRCUIT_ID = 1,
    HARDWARE_ETHERNET = 1,
};

static const uint8_t magic_cookie[] = {99, 130, 83, 99};

bool dhcp_read(struct bytes message, struct dhcp_layout *layout)
{
    const struct dhcp *fixed = (const void *)message.data;
    *layout = (struct dhcp_layout){0};
    if (message.length < sizeof(*fixed) || (fixed->op != BOOTREQUEST && fixed->op != BOOTREPLY) ||
        fixed->hlen > sizeof(fixed->chaddr))
        return false;
    size_t place = sizeof(*fixed) + sizeof(magic_cookie);
    if (message.length < place || memcmp(fixed + 1, magic_cookie, sizeof(magic_cookie)) != 0)
        return true;
    layout->end = place;
    while (place < message.length && message.data[place] != OPTION_END) {
        if (message.data[place] == OPTION_PAD) {
            place++;
            continue;
        }
        if (place + 2 > message.length || place + 2 + message.data[place + 1] > message.length)
            return false;
        if (message.data[place] == OPTION_AGENT)
            layout->agent = place;
        layout->end = place += 2 + (size_t)message.data[place + 1];
    }
    return true;
}

struct mac_addr dhcp_client_mac(const struct dhcp *message)
{
    struct mac_addr mac;
    memcpy(&mac, message->chaddr, sizeof(mac));
    if (message->htype != HARDWARE_ETHERNET || message->hlen != sizeof(mac) || mac_is_group(&mac) ||
        IS_ZERO(&mac))
        memset(&mac, 0xff, sizeof(mac));
    return mac;
}

/* The option's and the sub-option's headers, and End. */
static size_t circuit_end(struct dhcp_layout layout, const char *circuit_id)
{
    return layout.end + 4 + strlen(circuit_id) + 1;
}

size_t dhcp_length_with_circuit(size_t length, struct dhcp_layout layout, const char *circuit_id)
{
    return circuit_end(layout, circuit_id) > length ? circuit_end(layout, circuit_id) : length;
}

void dhcp_add_circuit(uint8_t *message, struct dhcp_layout layout, const char *circuit_id)
{
    uint8_t length = (uint8_t)strlen(circuit_id);
    const uint8_t headers[] = {OPTION_AGENT, (uint8_t)(length + 2), AGENT_CIRCUIT_ID, length};
    uint8_t *end = mempcpy(mempcpy(message + layout.end, headers, sizeof(headers)), circuit_id, length);
    *end = OPTION_END;
}

void dhcp_remove_agent_option(uint8_t *message, size_t length, struct dhcp_layout layout)
{
    size_t removed = 2 + (size_t)message[layout.agent + 1];
    memmove(message + layout.agent, message + layout.agent + removed, length - layout.agent - removed);
    memset(message + length - removed, OPTION_PAD, removed);
}
