/* srv6ctl resolves names, since the daemon must never wait for a name server. */
#include <netdb.h>

#include "local.h"

bool target_resolve(struct invocation *invocation, struct words *words, const char *items[COMMAND_WORDS_MAX],
                    struct problem *problem)
{
    static char address[NI_MAXHOST];
    const char *name = invocation->arguments.values[ARG_TARGET];
    if (!name || argument_address(&invocation->arguments, ARG_TARGET).family)
        return true;
    unsigned family = argument_address(&invocation->arguments, ARG_PROBE_SOURCE).family;
    struct addrinfo *found, wanted = {.ai_socktype = SOCK_DGRAM};
    wanted.ai_family = !family ? AF_UNSPEC : family == FAMILY_IP4 ? AF_INET : AF_INET6;
    int error = getaddrinfo(name, NULL, &wanted, &found);
    if (!error) {
        error =
            getnameinfo(found->ai_addr, found->ai_addrlen, address, sizeof(address), NULL, 0, NI_NUMERICHOST);
        freeaddrinfo(found);
    }
    /* The daemon may know it as a router's name. */
    if (error && (invocation->id == COMMAND_PING || invocation->id == COMMAND_TRACEROUTE))
        return true;
    if (error)
        return problem_set(problem, "'%s' is not an IP address, nor a name that this host can resolve: %s",
                           name, gai_strerror(error));
    for (size_t i = 0; i < words->count; i++)
        items[i] = words->items[i] == name ? address : words->items[i];
    words->items = items;
    invocation->arguments.values[ARG_TARGET] = address;
    return true;
}
