/* What the sections' files share: their kinds, and the checks that one asks of another. */
#pragma once

#include "srv6d/config/config.h"
#include "srv6d/config/limits.h"
#include "srv6d/config/syntax/names.h"
#include "srv6d/config/syntax/section.h"
#include "srv6d/config/syntax/values.h"

/* Each is in the file of its name, and has a row in config.c. */
extern const struct section_kind node_kind, icmp_kind, validation_kind, port_kind, locator_kind, isis_kind,
    sid_kind, policy_kind, evi_kind, vpws_kind, ethernet_segment_kind, vrf_kind, metrics_kind;
extern const struct section_kind prefixes_kind, probe_kind;
extern const struct section_kind acl_kind, flows_kind, algorithm_kind;
extern const struct schema config_schema;

/* A port's keys depend on the VPWS that names it, and those of EVIs and SIDs on their ports. */
enum fill_stage {
    STAGE_FIRST,
    STAGE_PORTS,
    STAGE_EVIS,
    STAGE_SIDS,
    STAGE_LAST,
};

/* A row that every section has. */
#define DESCRIPTION_KEY(type)                                                                       \
    {                                                                                               \
        "description", &text_value, MEMBER(type, description), .flags = KEY_TEXT,                   \
                                                               .max = CONFIG_DESCRIPTION_OCTETS_MAX \
    }

/* What every `struct reader` that these files are handed is part of. */
struct config_reader {
    struct reader reader;
    bool ports_unsure; /* an error hides which VRF a port is in */
    size_t acl_entries;
    struct route_lines *route_lines;
    struct reach *reach; /* made when first needed */
    const struct config_source *source;
    struct automatic *automatic; /* made when first needed */
};

static inline struct config_reader *config_reader(const struct reader *reader)
{
    return caa_container_of(reader, struct config_reader, reader);
}

/* Can errors in the ports' sections be why no port of this VRF has some address? */
bool vrf_is_unsure(const struct reader *reader, const struct vrf_config *vrf);

/* Gives a port its device, which it may share with earlier ports. */
void port_attach_device(struct reader *reader, struct section *section);
void port_free_devices(struct config *config);

/* A port's key `isis`, against the rest of the config. */
void isis_check_port(struct reader *reader, const struct section *section);

/* A port's key `max-loss`, and its warnings. */
extern const struct value_type loss_limit_value;
void stamp_warn_port(struct reader *reader, const struct section *section);

/* For the keys block-length and csid-length, which locators and policies have. */
enum {
    BLOCK_LENGTH_MAX = 120,
    CSID_LENGTH_MAX = 64
};

void locator_finish_format(struct reader *reader, const struct section *section, struct csid_format *format);
bool replace_csid_check_format(struct csid_format format, struct problem *problem);

/* Can the policy, which may be NULL, carry packets to this service SID, which may be NULL too? */
bool policy_check_packing(const struct policy_config *policy, const struct ip6_addr *sid,
                          struct problem *problem);

/* The section of the SID with exactly this address, once SIDs are finished. Or NULL. */
const struct section *sid_section_at(const struct reader *reader, const struct ip6_addr *address);

/* A struct optional_number, from the key's `min` to its `max`. */
extern const struct value_type optional_number_value;
