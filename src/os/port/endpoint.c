/* An address and port of the kernel's own stack. */
#include "srv6d/os/port/endpoint.h"

#include <errno.h>
#include <netdb.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "srv6d/lib/memory.h"
#include "srv6d/lib/shared.h"
#include "srv6d/os/process/thread.h"

#define WAIT_SECONDS 1.0

/* The thread and the wait share it, and the second to let go frees it. */
struct endpoint_lookup {
    char *local, *remote;
    struct endpoints result;
    bool has_one_owner;
};

/* Returns getaddrinfo()'s error. */
static int resolve(const char *text, int family, struct endpoint *endpoint, struct problem *problem)
{
    const char *colon = strrchr(text, ':');
    int brackets = text[0] == '[';
    char host[NI_MAXHOST];
    snprintf(host, sizeof(host), "%.*s", (int)(colon - text) - 2 * brackets, text + brackets);
    struct addrinfo *found,
        hints = {.ai_flags = AI_NUMERICSERV | AI_V4MAPPED, .ai_family = family, .ai_socktype = SOCK_DGRAM};
    int error = getaddrinfo(host, colon + 1, &hints, &found);
    if (error) {
        problem_set(problem, "cannot resolve %s%s: %s", text,
                    family == AF_UNSPEC ? "" : " in the family of `local`", gai_strerror(error));
        return error;
    }
    memcpy(endpoint, found->ai_addr, found->ai_addrlen);
    endpoint->length = found->ai_addrlen;
    freeaddrinfo(found);
    return 0;
}

bool endpoint_resolve(const char *text, int family, struct endpoint *endpoint, struct problem *problem)
{
    return resolve(text, family, endpoint, problem) == 0;
}

struct endpoints endpoints_resolve(const char *local, const char *remote)
{
    struct endpoints found = {0};
    int error = resolve(local, AF_UNSPEC, &found.local, &found.problem);
    if (!error && remote)
        error = resolve(remote, found.local.any.sa_family, &found.remote, &found.problem);
    found.failed = error != 0;
    found.may_come = error && error != EAI_ADDRFAMILY;
    return found;
}

void endpoints_cannot_listen(struct endpoints *endpoints, const char *local, int error)
{
    endpoints->failed = true;
    endpoints->may_come = error == EADDRNOTAVAIL || error == ENODEV;
    problem_set(&endpoints->problem, "cannot listen on %s: %s%s", local, strerror(error),
                error == EACCES          ? ". Choose a port above 1023"
                : error == EADDRNOTAVAIL ? ". It must be an address of the host, and not one of the router's"
                                         : "");
}

static void lookup_free(struct endpoint_lookup *lookup)
{
    free(lookup->local);
    free(lookup->remote);
    free(lookup);
}

static void lookup_release(struct endpoint_lookup *lookup)
{
    if (lookup && __atomic_exchange_n(&lookup->has_one_owner, true, __ATOMIC_ACQ_REL))
        lookup_free(lookup);
}

static void *lookup_run(void *argument)
{
    struct endpoint_lookup *lookup = argument;
    lookup->result = endpoints_resolve(lookup->local, lookup->remote);
    lookup_release(lookup);
    return NULL;
}

/* NULL if no thread can be had now. */
static struct endpoint_lookup *lookup_start(const char *local, const char *remote)
{
    struct endpoint_lookup *lookup = NEW(struct endpoint_lookup);
    lookup->local = memory_copy_text(local);
    lookup->remote = remote ? memory_copy_text(remote) : NULL;
    if (thread_start_detached("srv6d-resolve", lookup_run, lookup) == 0)
        return lookup;
    lookup_free(lookup);
    return NULL;
}

static void on_wait_timer(struct ev_loop *loop, ev_timer *timer, int events)
{
    (void)loop, (void)events;
    struct endpoint_wait *wait = timer->data;
    struct endpoint_lookup *lookup = wait->lookup;
    if (lookup && SHARED_GET(lookup->has_one_owner)) {
        wait->lookup = NULL;
        wait->resolved(wait, &lookup->result);
        lookup_free(lookup);
    }
    if (endpoint_wait_runs(wait) && !wait->lookup)
        wait->lookup = lookup_start(wait->local, wait->remote);
}

/* The first thread comes from the loop too, and so after the daemon has dropped its privileges. */
void endpoint_wait_start(struct endpoint_wait *wait, struct ev_loop *loop, const char *local,
                         const char *remote, endpoint_handler *resolved)
{
    *wait = (struct endpoint_wait){.loop = loop,
                                   .local = memory_copy_text(local),
                                   .remote = remote ? memory_copy_text(remote) : NULL,
                                   .resolved = resolved};
    ev_timer_init(&wait->timer, on_wait_timer, 0, WAIT_SECONDS);
    wait->timer.data = wait;
    ev_timer_start(wait->loop, &wait->timer);
}

void endpoint_wait_stop(struct endpoint_wait *wait)
{
    if (!endpoint_wait_runs(wait))
        return;
    ev_timer_stop(wait->loop, &wait->timer);
    lookup_release(wait->lookup);
    free(wait->local);
    free(wait->remote);
    *wait = (struct endpoint_wait){0};
}
