#include "srv6d/daemon/protocol.h"

#include "srv6d/daemon/daemon.h"

#define CALL_EACH(daemon, call, ...)                    \
    for (size_t i = 0; i < daemon->protocol_count; i++) \
        if (daemon->protocols[i]->call)                 \
    daemon->protocols[i]->call((daemon)->drivers[i], ##__VA_ARGS__)

void protocols_open(struct daemon *daemon)
{
    daemon->drivers = memory_new(daemon->protocol_count * sizeof(void *));
    for (size_t i = 0; i < daemon->protocol_count; i++)
        daemon->drivers[i] = daemon->protocols[i]->open(daemon);
}

bool protocols_prepare(struct daemon *daemon, const struct description *description, struct problem *problem)
{
    for (size_t i = 0; i < daemon->protocol_count; i++)
        if (daemon->protocols[i]->prepare &&
            !daemon->protocols[i]->prepare(daemon->drivers[i], description, problem))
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

void protocols_link_changed(struct daemon *daemon, int index)
{
    CALL_EACH(daemon, link_changed, index);
}

void protocols_next_hops_changed(struct daemon *daemon)
{
    CALL_EACH(daemon, next_hops_changed);
}

void protocols_report(struct daemon *daemon, const struct report *report, struct bytes packet)
{
    CALL_EACH(daemon, report, report, packet);
}

void protocols_stop(struct daemon *daemon)
{
    for (size_t i = daemon->protocol_count; i--;)
        if (daemon->protocols[i]->stop)
            daemon->protocols[i]->stop(daemon->drivers[i]);
}

void protocols_close(struct daemon *daemon)
{
    for (size_t i = daemon->protocol_count; i--;)
        daemon->protocols[i]->close(daemon->drivers[i]);
    free(daemon->drivers);
}
