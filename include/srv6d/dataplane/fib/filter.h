/* What a port lets through: its two ACLs with their counters, and its check of sources (RFC 3704). */
#pragma once

#include "srv6d/config/acl.h"
#include "srv6d/dataplane/fib/router.h"

struct acl {
    const struct acl_config *config;
    struct counters *counters; /* see acl_counter() */
};

/* The place of a rule's packets, which its octets follow. After the last rule comes what matched none. */
static inline size_t acl_counter(size_t rule)
{
    return 2 * rule;
}

void acls_build(struct router *router);
/* Once nothing forwards by `previous`: each rule that is still in its ACL, in any place, keeps its counts. */
void acls_inherit_counters(struct router *router, const struct router *previous);
void acls_free(struct router *router);

/* Would the routed port's `source-check` let this source in? */
bool source_check_passes(const struct port *port, const struct ip_addr *source);

enum port_direction {
    PORT_IN,
    PORT_OUT
};

/* A packet that is no fragment. Ports count only for TCP, UDP and SCTP. */
struct filter_question {
    struct ip_addr source, destination;
    uint8_t protocol; /* as on the wire, so PROTO_ICMP6 for IPv6 */
    uint8_t dscp;
    uint16_t source_port, destination_port;
    bool established; /* TCP with ACK or RST */
};

struct filter_verdict {
    enum filter_outcome {
        FILTER_PASSES,
        FILTER_BAD_SOURCE, /* by `source-check`, which comes before the ACL */
        FILTER_DROPS,
        FILTER_REJECTS, /* never on a bridged port, which sends no errors */
    } outcome;
    const char *acl; /* its name, in the router's config; NULL if no ACL was asked */
    size_t rule;     /* from 1; zero if none matched */
    struct acl_rule_text rule_text;
    uint8_t dscp; /* that it goes on with */
};

/* What the port would do with the packet. It counts and changes nothing. */
struct filter_verdict port_filter_verdict(const struct port *port, enum port_direction direction,
                                          const struct filter_question *packet);
