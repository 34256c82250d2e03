/*
 * [acl NAME]: the rules as they were written, and an index that finds the first one that a packet matches.
 * The index is made as the section is read. It never changes afterwards, and any thread may ask it.
 */
#pragma once

#include "srv6d/config/limits.h"
#include "srv6d/config/prefixes.h"
#include "srv6d/lib/classifier.h"
#include "srv6d/lib/limits.h"
#include "srv6d/packet/flow_key.h"

enum acl_action {
    ACL_ACCEPT,
    ACL_DROP,
    ACL_REJECT
};

enum {
    ACL_UNSET = -1,
    ACL_ICMP = 256, /* as a protocol: that of the packet's family */
};

/* What a rule asks of the source or of the destination. */
struct acl_end {
    const struct prefixes_config *list; /* or NULL */
    struct ip_prefix prefix;            /* FAMILY_NONE if not given */
    bool names_ports;
    uint16_t first_port, last_port;
};

struct acl_rule {
    enum acl_action action;
    int16_t protocol, dscp, new_dscp; /* each may be ACL_UNSET */
    bool established;
    uint32_t line;
    struct acl_end source, destination;
};

static inline bool acl_rule_names_ports(const struct acl_rule *rule)
{
    return rule->source.names_ports || rule->destination.names_ports;
}

struct acl_index {
    struct axis sources[2], destinations[2]; /* by family_index() */
    struct axis protocols, source_ports, destination_ports, dscps;
    union flow_fields asked; /* a mask of the fields that any rule looks at */
    uint64_t digest;         /* the same for two indexes only if they give the same answers */
};

struct acl_config {
    char *name, *description;
    size_t index;
    VECTOR(struct acl_rule) rules;
    struct acl_index lookup;
    bool used;
};

/* Rules are counted from 0 here, and from 1 wherever people read of them. */
void acl_index_build(struct acl_config *acl);
void acl_index_free(struct acl_index *index);
/* The first rule from `from` on that the packet matches, or else the number of rules. */
size_t acl_first_match(const struct acl_config *acl, const struct flow_key *key, size_t from);

struct acl_rule_text {
    char text[2 * NAME_LENGTH_MAX + 256];
};

/* As in the normal form. The number of rules stands for the drop of what matches none. */
struct acl_rule_text acl_rule_text(const struct acl_config *acl, size_t number);
