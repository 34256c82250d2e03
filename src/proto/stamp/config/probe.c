/* [probe NAME] */
#include "srv6d/config/sections.h"
#include "srv6d/packet/ip.h"

enum {
    INTERVAL_MAX = 3600000
};

static const struct foreign_word foreign_keys[] = {
    {"destination|dest|dst|address|host|endpoint|reflector", "'target'"},
    {"frequency|period", "'interval', in milliseconds"},
    {"tos|traffic-class|class", "'dscp'"},
    {"padding|packet-size|length", "'size'"},
    {0},
};

#define PROBE(member) MEMBER(struct probe_config, member)

static const struct key probe_keys[] = {
    DESCRIPTION_KEY(struct probe_config),
    {"target", &address_value, PROBE(target), .flags = KEY_REQUIRED},
    {"vrf", &reference_value, PROBE(vrf), "default", .refers_to = "vrf"},
    {"policy", &reference_value, PROBE(policy), .refers_to = "policy"},
    {"dscp", &number_value, PROBE(dscp), "0", .max = DSCP_MAX},
    {"size", &number_value, PROBE(size), "56", .min = STAMP_SIZE_MIN, .max = STAMP_SIZE_MAX},
    {"interval", &number_value, PROBE(interval), "1000", .min = 1, .max = INTERVAL_MAX},
};

static void check_probe(struct reader *reader, struct section *section)
{
    const struct probe_config *probe = section->object;
    struct problem problem;
    if (ip_is_link_local(&probe->target))
        section_error(reader, section, "target",
                      "target '%s' is link-local; to measure a link, give its port 'measure = yes'",
                      ip_text(&probe->target).text);
    if (!policy_check_packing(probe->policy, NULL, &problem))
        section_error(reader, section, "policy", "%s", problem.text);
}

const struct section_kind probe_kind = {
    "probe",
    KEYS(probe_keys),
    .foreign_keys = foreign_keys,
    .home = offsetof(struct config, probes),
    .object_size = sizeof(struct probe_config),
    .count_max = STAMP_PROBES_MAX,
    .check = check_probe,
};
