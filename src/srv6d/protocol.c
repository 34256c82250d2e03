#include "srv6d/srv6d/protocol.h"

#include "srv6d/srv6d/bfd_driver.h"
#include "srv6d/srv6d/bgp_driver.h"
#include "srv6d/srv6d/daemon.h"
#include "srv6d/srv6d/isis_driver.h"

/* A protocol may use the drivers of those before it. */
static const struct routing_protocol *const protocols[] = {
    &bfd_protocol,
    &isis_protocol,
    &bgp_protocol,
    NULL,
};

#define CALL_EACH(daemon, call, ...)      \
    for (size_t i = 0; protocols[i]; i++) \
        if (protocols[i]->call)           \
    protocols[i]->call((daemon)->drivers[i], ##__VA_ARGS__)

void protocols_open(struct daemon *daemon)
{
    daemon->drivers = memory_new(COUNT_OF(protocols) * sizeof(void *));
    for (size_t i = 0; protocols[i]; i++)
        daemon->drivers[i] = protocols[i]->open(daemon);
}

bool protocols_prepare(struct daemon *daemon, const struct description *description, struct problem *problem)
{
    for (size_t i = 0; protocols[i]; i++)
        if (protocols[i]->prepare && !protocols[i]->prepare(daemon->drivers[i], description, problem))
            return false;
    return true;
}

void protocols_abort(struct daemon *daemon)
{
    CALL_EACH(daemon, abort);
}

void protocols_adopt(struct daemon *daemon)
{
    CALL_EACH(daemon, adopt);
}

void protocols_start(struct daemon *daemon)
{
    CALL_EACH(daemon, start);
}

void protocols_port_changed(struct daemon *daemon, const struct port *port)
{
    CALL_EACH(daemon, port_changed, port);
}

void protocols_report(struct daemon *daemon, const struct report *report, struct bytes packet)
{
    CALL_EACH(daemon, report, report, packet);
}

void protocols_stop(struct daemon *daemon)
{
    for (size_t i = COUNT_OF(protocols) - 1; i--;)
        if (protocols[i]->stop)
            protocols[i]->stop(daemon->drivers[i]);
}

void protocols_close(struct daemon *daemon)
{
    for (size_t i = COUNT_OF(protocols) - 1; i--;)
        protocols[i]->close(daemon->drivers[i]);
    free(daemon->drivers);
}
