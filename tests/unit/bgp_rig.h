/* A simulated router whose BGP peers are played by the test, each behind a stream. */
#pragma once

#include "hex.h"
#include "sim_rig.h"
#include "srv6d/proto/bgp/speaker.h"

/* The speaker is in AS 65000. It accepts PEs from fd00::/64 and customers of VRF red from 10.1.0.0/24. */
struct bgp_rig {
    struct sim *sim;
    struct sim_router *simulated;
    struct router *router;
    struct bgp_speaker *speaker;
    size_t calls; /* that the speaker has made; each fails */
};

extern struct bgp_rig rig;

struct far_end {
    struct stream stream;
    unsigned watched;
    struct byte_queue sent, received; /* and not yet read by the other */
    size_t installed_at_receipt;      /* IPv4 routes of VRF red, when the speaker last wrote */
    bool is_closed;                   /* by the speaker */
    unsigned last_words;              /* the code and subcode of the speaker's NOTIFICATION */
    struct ip_addr address;
};

/* The keys go to the [peer] of the customers, and more sections may follow. After the first call, this is a
 * reload. */
void rig_configure(const char *customer_keys);
int rig_tear_down(void **state);
/* Lets the time pass, and then the few microseconds in which the router finishes its work. */
void rig_pass(nanos time);
struct bgp_peer *rig_peer(const char *name);
/* The first path that packets of VRF red take to an address, or NULL. */
const struct path *rig_path(const char *address);

/* The number of the PE that they go to, or zero. */
unsigned rig_pe_for(const char *address);

/* Both last until the tear-down. The second offers VPN-IPv4 or IPv4, and takes the address as its id. */
struct far_end *far_call(const char *address);
struct far_end *far_establish(const char *address, unsigned hold_time);
/* It fails the test if the speaker has none. */
struct bgp_connection *far_connection(const struct far_end *far);
/* The speaker reads it when time next passes. */
void far_send(struct far_end *far, enum bgp_message_type type, struct bytes body);
/* Each brings what has been sent to the speaker at once, and lets it do no other work, as amid a flood. The
 * second then ends the connection. */
void far_deliver(struct far_end *far);
void far_hang_up(struct far_end *far);
/* The bodies of the messages of one type that wait to be read, end to end. It reads all the others too. */
struct bytes far_read(struct far_end *far, enum bgp_message_type type);

#define PLAIN "400101 00  400200  400504 00000064"

/* From a PE: up to 200 /24s from 11.0.0.0 plus `first` on, with a SID and an RD that name the PE. */
void far_announce(struct far_end *pe, unsigned first, unsigned count, const char *attributes);
/* The same for a multiple of 200. */
void far_announce_table(struct far_end *pe, unsigned first, unsigned count, const char *attributes);
void far_withdraw(struct far_end *pe, unsigned number);
