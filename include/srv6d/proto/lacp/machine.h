/*
 * LACP on one link. A PE has just one link of a bundle, so there is nothing to select among: it only says
 * whether that link is in service, and hears whether the partner has taken it into its bundle. It is always
 * active, and asks for the short timeout. It is handed PDUs and the time, and says what to send.
 */
#pragma once

#include "srv6d/lib/time.h"
#include "srv6d/proto/lacp/pdu.h"

#define LACP_TIMEOUT (3 * SECOND)

enum {
    LACP_BURST = 3 /* PDUs that may be sent in any one second */
};

struct lacp_machine {
    struct lacp_end actor, partner; /* the second is zero while none is known */
    struct lacp_end told;           /* the actor, as last sent */
    enum {
        PARTNER_UNKNOWN,
        PARTNER_EXPIRED,
        PARTNER_CURRENT
    } hearing;
    bool partner_knows_us, must_send;
    bool partner_sees_us_in_sync;
    nanos expires;
    nanos collecting_since; /* NEVER while it does not */
    nanos sent[LACP_BURST]; /* the latest first; zero for none */
};

/* Forgets the partner. The actor's state is ignored. */
void lacp_machine_start(struct lacp_machine *machine, const struct lacp_end *actor);
void lacp_machine_receive(struct lacp_machine *machine, const struct lacp_pdu *pdu, nanos now);
/* Follows the time and `in_service`. True with a PDU to send. */
bool lacp_machine_run(struct lacp_machine *machine, bool in_service, nanos now, struct lacp_pdu *pdu);
/* After a run: when the next is due. */
nanos lacp_machine_due(const struct lacp_machine *machine, nanos now);

/* Why the partner has not taken the link into its bundle, as a literal. NULL if it has. */
const char *lacp_machine_fault(const struct lacp_machine *machine);
/* Has the partner had time to start taking our frames, and does it still not? */
bool lacp_machine_is_spurned(const struct lacp_machine *machine, nanos now);
