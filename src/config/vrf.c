/* [vrf NAME] */
#include <strings.h>

#include "srv6d/config/bgp_sections.h"
#include "srv6d/config/routes.h"

static const char *const hop_limit_names[] = {"uniform", "pipe"};
static const char *const visibility_names[] = {"real", "masked"};

static const char *const verify_names[] = {
    [VERIFY_NO] = "no", [VERIFY_REPORT] = "report", [VERIFY_WITHDRAW] = "withdraw"};

static const struct foreign_word foreign_keys[] = {
    {"route-distinguisher", "'rd'"},
    {"ip route|ipv6 route|static-route|static", "'route'"},
    {"gateway|gw", "'route = default via ADDRESS'"},
    {"interface|port", "'vrf = NAME' in the [port]"},
    {0},
};

#define VRF(member) MEMBER(struct vrf_desc, member)

static const struct key vrf_keys[] = {
    DESCRIPTION_KEY(struct vrf_desc),
    {"rd", &vrf_rd_value, .offset = 0},
    {"route-target", &targets_value, VRF(bgp.both_targets), .flags = KEY_LIST},
    {"import-target", &targets_value, VRF(bgp.import_targets), .flags = KEY_LIST},
    {"export-target", &targets_value, VRF(bgp.export_targets), .flags = KEY_LIST},
    {"locator", &reference_value, VRF(bgp.locator), .refers_to = "locator"},
    {"announce", &announce_value, .flags = KEY_LIST},
    {"address", &addresses_value, VRF(addresses), .flags = KEY_LIST},
    {"hop-limit", &choice_value, VRF(pipe), "uniform", ONE_OF(hop_limit_names)},
    {"icmp-relay", &boolean_value, VRF(icmp_relay), .preset = "yes"},
    {"source-sid", &sid_value, VRF(source_sid)},
    {"core-visibility", &choice_value, VRF(masked), "real", ONE_OF(visibility_names)},
    {"verify", &choice_value, VRF(verify), "no", KEY_QUIET, ONE_OF(verify_names)},
    {"route", &route_lines_value, .flags = KEY_LIST},
};

static void check_source_sid(struct reader *reader, const struct section *section)
{
    const struct vrf_desc *vrf = section->object;
    const struct section *source = sid_section_at(reader, &vrf->source_sid);
    if (!source) {
        section_error(reader, section, "source-sid", "source-sid '%s' is not a [sid] of this node",
                      ip6_text(&vrf->source_sid).text);
        return;
    }
    enum behavior behavior = ((const struct sid_desc *)source->object)->behavior;
    if (!source->unsure && behavior != BEHAVIOR_END_DT4 && behavior != BEHAVIOR_END_DT6 &&
        behavior != BEHAVIOR_END_DT46)
        section_error(reader, section, "source-sid",
                      "source-sid '%s' is an %s SID, where End.DT4, End.DT6 or End.DT46 is needed",
                      ip6_text(&vrf->source_sid).text, behavior_names[behavior]);
}

static bool has_own_address(const struct vrf_desc *vrf)
{
    VECTOR_EACH(port, &vrf->ports) {
        if (port_desc_address(*port, FAMILY_IP4) || port_desc_address(*port, FAMILY_IP6))
            return true;
    }
    return vrf->addresses.count;
}

static void check_vrf(struct reader *reader, struct section *section)
{
    const struct vrf_desc *vrf = section->object;
    if (!IS_ZERO(&vrf->source_sid) && !section_failed(section, "source-sid"))
        check_source_sid(reader, section);
    if (vrf->masked && !has_own_address(vrf) && !section_failed(section, "address") &&
        !vrf_is_unsure(reader, vrf))
        section_error(
            reader, section, "core-visibility",
            "core-visibility 'masked' needs an 'address' in the VRF or on one of its ports, to stand "
            "in for the core's");
    if (vrf->index && !strcasecmp(vrf->name, "default"))
        section_warning(
            reader, section, NULL,
            "names depend on letter case, so this is not the default VRF; did you mean [vrf default]?");
    bgp_vrf_check(reader, section);
    route_lines_check(reader, section);
}

static void free_vrf(void *object)
{
    struct vrf_desc *vrf = object;
    VECTOR_FREE(&vrf->ports);
    prefix_index_free(&vrf->connected);
}

const struct section_kind vrf_kind = {
    "vrf",
    KEYS(vrf_keys),
    .foreign_keys = foreign_keys,
    .home = offsetof(struct description, vrfs),
    .object_size = sizeof(struct vrf_desc),
    .index_offset = offsetof(struct vrf_desc, index),
    .check = check_vrf,
    .warn = route_lines_warn,
    .free = free_vrf,
};
