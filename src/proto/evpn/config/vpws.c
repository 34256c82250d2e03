/* [vpws NAME] */
#include "srv6d/config/reach.h"
#include "srv6d/proto/bgp/config/sections.h"
#include "srv6d/proto/evpn/config/entries.h"

#define VPWS(member) MEMBER(struct vpws_config, member)

static const struct key vpws_keys[] = {
    DESCRIPTION_KEY(struct vpws_config),
    {"rd", &vpws_rd_value, .offset = 0},
    SIGNALLING_KEYS(struct vpws_config),
    {"color", &optional_number_value, VPWS(bgp.color), .max = UINT32_MAX},
    {"ethernet-tag", &number_value, VPWS(ethernet_tag), "0", .max = ETHERNET_TAG_MAX - 1},
    {"remote-tag", &number_value, VPWS(remote_tag), .min = 1, .max = ETHERNET_TAG_MAX - 1},
    {"mtu", &optional_number_value, VPWS(mtu), .max = UINT16_MAX},
    {"port", &reference_value, VPWS(port), .refers_to = "port"},
    {"sid", &remote_end_value, .flags = KEY_WORDS},
    {"policy", &reference_value, VPWS(policy), .refers_to = "policy"},
};

static void finish_vpws(struct reader *reader, struct section *section)
{
    struct vpws_config *vpws = section->object;
    struct port_config *port = vpws->port;
    if (port && port->vpws)
        section_error(reader, section, "port", "port '%s' already belongs to [vpws %s]", port->name,
                      port->vpws->name);
    else if (port)
        port->vpws = vpws;
}

static void check_signalling(struct reader *reader, struct section *section)
{
    const struct vpws_config *vpws = section->object;
    const struct ethernet_segment_config *segment = vpws->port ? vpws->port->segment : NULL;
    bool signalled = bgp_service_config_has_targets(&vpws->bgp);
    evpn_signalling_check(reader, section, signalled,
                          (const char *const[]){"locator", "color", "remote-tag", "mtu", NULL});
    if (!signalled || section->failed)
        return;
    struct {
        struct rd rd;
        uint32_t tag;
    } name = {vpws->rd.value, vpws->ethernet_tag};
    const struct claim *earlier =
        claim_make(&reader->claims, vpws_keys, &name, sizeof(name), 0, section->object);
    if (!vpws->ethernet_tag) /* RFC 8214 1 */
        section_error(reader, section, "ethernet-tag",
                      "a route target needs an 'ethernet-tag' other than 0, by which the far end finds it");
    else if (earlier && vpws->rd.given)
        section_error(reader, section, "ethernet-tag", "this rd and ethernet-tag are also those of [vpws %s]",
                      ((struct vpws_config *)earlier->holder)->name);
    if (segment && segment->peers.count)
        section_error(
            reader, section, "port",
            "BGP finds the peers of a VPWS with a route target: remove the 'peer' lines of [segment %s]",
            segment->name);
}

static void check_vpws(struct reader *reader, struct section *section)
{
    const struct vpws_config *vpws = section->object;
    struct problem problem;
    check_signalling(reader, section);
    if (!vpws->policy || section_failed(section, "sid"))
        return;
    if (IS_ZERO(&vpws->sid))
        section_error(reader, section, "policy", "policy '%s' needs a 'sid' to lead to", vpws->policy->name);
    else if (!policy_check_packing(vpws->policy, &vpws->sid, &problem))
        section_error(reader, section, "policy", "%s", problem.text);
}

static void warn_vpws(struct reader *reader, struct section *section)
{
    const struct vpws_config *vpws = section->object;
    if (!IS_ZERO(&vpws->sid))
        reach_warn_sid(reader, section_line(section, "sid"), vpws->policy, &vpws->sid, vpws);
}

const struct section_kind vpws_kind = {
    "vpws",
    KEYS(vpws_keys),
    .home = offsetof(struct config, vpws),
    .object_size = sizeof(struct vpws_config),
    .index_offset = offsetof(struct vpws_config, index),
    .finish = finish_vpws,
    .check = check_vpws,
    .warn = warn_vpws,
};
