#include "srv6d/port/endpoint.h"

#include <netdb.h>
#include <stdio.h>
#include <string.h>

bool endpoint_resolve(const char *text, int family, struct endpoint *endpoint, struct problem *problem)
{
    const char *colon = strrchr(text, ':');
    int brackets = text[0] == '[';
    char host[NI_MAXHOST];
    snprintf(host, sizeof(host), "%.*s", (int)(colon - text) - 2 * brackets, text + brackets);
    struct addrinfo *found,
        hints = {.ai_flags = AI_NUMERICSERV | AI_V4MAPPED, .ai_family = family, .ai_socktype = SOCK_DGRAM};
    int error = getaddrinfo(host, colon + 1, &hints, &found);
    if (error)
        return problem_set(problem, "cannot resolve %s%s: %s", text,
                           family == AF_UNSPEC ? "" : " in the family of `local`", gai_strerror(error));
    memcpy(endpoint, found->ai_addr, found->ai_addrlen);
    endpoint->length = found->ai_addrlen;
    freeaddrinfo(found);
    return true;
}
