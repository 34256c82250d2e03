/*
 * Which service holds which SID, RD or other number, and which held one until a short while ago.
 *
 * Other routers go on sending to a SID for some time after it is withdrawn. If another service had it by
 * then, that one would get the packets. So a value that is given up is quarantined: it stays in the ledger
 * under its last holder's name, and only that holder can have it back.
 */
#pragma once

#include "srv6d/lib/hash.h"
#include "srv6d/lib/problem.h"
#include "srv6d/lib/time.h"
#include "srv6d/lib/vector.h"
#include "srv6d/packet/address_text.h"

#define QUARANTINE (3600 * SECOND)

enum allocation_kind {
    ALLOCATION_SID,
    ALLOCATION_RD,
    ALLOCATION_ARGUMENT, /* of an Ethernet segment, for End.DT2M */
    ALLOCATION_CIRCUIT,  /* an IS-IS circuit id that is part of no End.X */
    ALLOCATION_KIND_COUNT
};

struct allocation {
    ip6_bits value; /* a shorter one is in the low bits */
    enum allocation_kind kind;
    bool is_automatic; /* and not written in the config */
    nanos free_at;     /* the end of its quarantine; NEVER while it is in use */
    /* As in "vrf red". Empty for a value that is only to be avoided, and not to be remembered. */
    const char *holder;
};

struct ledger {
    VECTOR(const struct allocation *) all; /* in the order in which they were added */
    struct hash_table by_value, by_holder;
};

struct ledger *ledger_new(void);
void ledger_free(struct ledger *ledger);
/* Copies the allocation, whose value the ledger must not have yet. */
void ledger_add(struct ledger *ledger, const struct allocation *allocation);
/* NULL if nobody has the value, or if its quarantine is over. */
const struct allocation *ledger_find(const struct ledger *ledger, enum allocation_kind kind, ip6_bits value,
                                     nanos now);
/* A holder's allocations, one after another: the first follows NULL, and NULL the last. */
const struct allocation *ledger_next_of(const struct ledger *ledger, const char *holder,
                                        const struct allocation *after);

/* The ledger that follows `earlier` once just the values of `in_use` are used. The others are quarantined. */
struct ledger *ledger_advance(const struct ledger *earlier, const struct ledger *in_use, nanos now);
bool ledger_equals(const struct ledger *a, const struct ledger *b);

/* What the reader of a config asks for, once it knows the value of `state`, which may be NULL. */
struct saved_allocations {
    const struct ledger *ledger;
    nanos now;
    bool outlasts_restart;
    struct problem problem; /* empty if there is none */
};
typedef struct saved_allocations recall_function(void *context, const char *folder);

/* A value as the config would have it. */
struct address_text allocation_text(enum allocation_kind kind, ip6_bits value);
bool allocation_from_text(enum allocation_kind kind, const char *text, ip6_bits *value);
ip6_bits allocation_of_rd(const struct rd *rd);
struct rd allocation_to_rd(ip6_bits value);
