/* HOST:PORT */
#include <netdb.h>

#include "srv6d/config/syntax/values.h"
#include "srv6d/lib/text.h"

/* A name is looked up only when its socket is opened. */
static bool is_host(const char *text, size_t length)
{
    char host[NI_MAXHOST];
    struct ip_addr address;
    bool bracketed = length > 2 && text[0] == '[' && text[length - 1] == ']';
    snprintf(host, sizeof(host), "%.*s", (int)length - 2 * bracketed, text + bracketed);
    if (bracketed)
        return ip6_from_text(strsep(&(char *){host}, "%"), &address.v6);
    if (!host[strspn(host, "0123456789.")])
        return ip_from_text(host, &address);
    return !strpbrk(host, ":[]/ ,\"'");
}

static bool read_endpoint(const struct field *field, struct word_cursor *cursor, const char *protocol)
{
    uint64_t number;
    if (!text_value.read(field, cursor))
        return false;
    const char *text = cursor->word, *colon = strrchr(text, ':');
    if (!colon || !is_host(text, (size_t)(colon - text)))
        return word_refuse(cursor, "is not HOST:PORT, such as 127.0.0.1:4000 or [::1]:4000");
    return (text_to_number(colon + 1, UINT16_MAX, &number) && number) ||
           word_refuse(cursor, "does not end in a %s port from 1 to 65535", protocol);
}

static bool read_udp(const struct field *field, struct word_cursor *cursor)
{
    return read_endpoint(field, cursor, "UDP");
}

static bool read_tcp(const struct field *field, struct word_cursor *cursor)
{
    return read_endpoint(field, cursor, "TCP");
}

static void print_endpoint(FILE *out, const struct key *key, const void *place)
{
    text_value.print(out, key, place);
}

const struct value_type udp_endpoint_value = {
    .read = read_udp, .print = print_endpoint, .free = value_free_text};
const struct value_type tcp_endpoint_value = {
    .read = read_tcp, .print = print_endpoint, .free = value_free_text};
