/* LACP's receive, mux and transmit machines, with collecting and distributing coupled. */
#include "srv6d/proto/lacp/machine.h"

#define FAST_PERIOD SECOND
#define SLOW_PERIOD (30 * SECOND)

enum {
    ALWAYS = LACP_ACTIVE | LACP_SHORT_TIMEOUT | LACP_AGGREGATES
};

void lacp_machine_start(struct lacp_machine *machine, const struct lacp_end *actor)
{
    *machine = (struct lacp_machine){.actor = *actor, .expires = NEVER, .collecting_since = NEVER};
    machine->actor.state = ALWAYS | LACP_DEFAULTED;
}

void lacp_machine_receive(struct lacp_machine *machine, const struct lacp_pdu *pdu, nanos now)
{
    machine->partner_knows_us = lacp_ends_match(&pdu->partner, &machine->actor);
    machine->must_send |= !machine->partner_knows_us || !lacp_ends_match(&pdu->actor, &machine->partner) ||
                          (pdu->partner.state ^ machine->actor.state) & (ALWAYS | LACP_IN_SYNC);
    machine->partner_sees_us_in_sync = pdu->partner.state & LACP_IN_SYNC;
    machine->partner = pdu->actor;
    machine->hearing = PARTNER_CURRENT;
    machine->expires = now + LACP_TIMEOUT;
}

const char *lacp_machine_fault(const struct lacp_machine *machine)
{
    if (machine->hearing != PARTNER_CURRENT)
        return "no LACP comes from the other end";
    if (SAME(&machine->partner.system, &machine->actor.system))
        return "the other end has our own LACP system, so the link is looped or leads to another PE of the "
               "segment";
    if (!machine->partner_knows_us)
        return "the other end does not hear our LACP";
    if (!(machine->partner.state & LACP_AGGREGATES))
        return "the other end runs LACP, but says that its port is in no bundle";
    if (!(machine->partner.state & LACP_IN_SYNC))
        return "the other end keeps the link out of its bundle; its other links may see another lacp-system "
               "or lacp-key";
    return NULL;
}

bool lacp_machine_is_spurned(const struct lacp_machine *machine, nanos now)
{
    return machine->collecting_since != NEVER && now >= machine->collecting_since + LACP_TIMEOUT &&
           !(machine->partner.state & LACP_COLLECTING);
}

/* A silent partner is asked quickly for one more timeout, and then forgotten. */
static void expire(struct lacp_machine *machine, nanos now)
{
    if (machine->hearing == PARTNER_CURRENT) {
        machine->hearing = PARTNER_EXPIRED;
        machine->partner.state = (machine->partner.state & ~LACP_IN_SYNC) | LACP_SHORT_TIMEOUT;
        machine->expires = now + LACP_TIMEOUT;
    } else {
        machine->hearing = PARTNER_UNKNOWN;
        machine->partner = (struct lacp_end){0};
        machine->expires = NEVER;
    }
}

static nanos sending_due(const struct lacp_machine *machine)
{
    bool is_slow = machine->hearing == PARTNER_CURRENT && !(machine->partner.state & LACP_SHORT_TIMEOUT);
    nanos oldest = machine->sent[LACP_BURST - 1];
    if (machine->must_send || !SAME(&machine->told, &machine->actor))
        return oldest ? oldest + FAST_PERIOD : 0;
    return machine->sent[0] + (is_slow ? SLOW_PERIOD : FAST_PERIOD);
}

bool lacp_machine_run(struct lacp_machine *machine, bool in_service, nanos now, struct lacp_pdu *pdu)
{
    if (now >= machine->expires)
        expire(machine, now);
    bool collects = in_service && !lacp_machine_fault(machine);
    machine->collecting_since = collects ? time_earlier(machine->collecting_since, now) : NEVER;
    machine->actor.state = ALWAYS | (collects ? LACP_COLLECTING | LACP_DISTRIBUTING : 0) |
                           (machine->hearing == PARTNER_UNKNOWN   ? LACP_DEFAULTED
                            : machine->hearing == PARTNER_EXPIRED ? LACP_EXPIRED
                            : in_service                          ? LACP_IN_SYNC
                                                                  : 0);
    if (now < sending_due(machine))
        return false;
    memmove(machine->sent + 1, machine->sent, (LACP_BURST - 1) * sizeof(*machine->sent));
    machine->sent[0] = now;
    machine->must_send = false;
    machine->told = machine->actor;
    *pdu = (struct lacp_pdu){machine->actor, machine->partner};
    return true;
}

nanos lacp_machine_due(const struct lacp_machine *machine, nanos now)
{
    nanos due = time_earlier(machine->expires, sending_due(machine));
    if (machine->collecting_since != NEVER && machine->collecting_since + LACP_TIMEOUT > now)
        due = time_earlier(due, machine->collecting_since + LACP_TIMEOUT);
    return due;
}
