/* [vrf NAME] */
#include <strings.h>

#include "routes.h"
#include "srv6d/lib/text.h"
#include "srv6d/packet/ip.h"
#include "srv6d/proto/bgp/config/sections.h"

static const char *const hop_limit_names[] = {"uniform", "pipe"};
static const char *const visibility_names[] = {"real", "masked"};

static const char *const verify_names[] = {
    [VERIFY_NO] = "no", [VERIFY_REPORT] = "report", [VERIFY_WITHDRAW] = "withdraw"};

static const struct foreign_word foreign_keys[] = {
    {"route-distinguisher", "'rd'"},
    {"ip route|ipv6 route|static-route|static", "'route'"},
    {"gateway|gw", "'route = default via ADDRESS'"},
    {"interface|port", "'vrf = NAME' in the [port]"},
    {"vrf-target|rt", "'route-target'"},
    {"redistribute", "'announce'"},
    {"route-map|route-policy|vrf-import|vrf-export", "'import = FILTER' or 'export = FILTER'"},
    {0},
};

/* A SID, or the name of a VRF that stands for its own. */
static bool read_source(const struct field *field, struct word_cursor *cursor)
{
    struct vrf_config *vrf = field->object;
    if (cursor->rest.count && !strchr(*cursor->rest.items, ':'))
        return (vrf->source_vrf = word_take_section(cursor, "vrf"));
    return word_take_sid(cursor, &vrf->source_sid);
}

static void print_source(FILE *out, const struct key *key, const void *place)
{
    const struct vrf_config *vrf = place;
    reference_value.print(out, key, &vrf->source_vrf);
    sid_value.print(out, key, &vrf->source_sid);
}

static const struct value_type source_value = {.read = read_source, .print = print_source};

static bool read_dscp(const struct field *field, struct word_cursor *cursor)
{
    struct optional_number *dscp = field->place;
    const char *word = word_take(cursor, "a DSCP");
    uint64_t number = 0;
    if (!word)
        return false;
    dscp->given = text_to_number(word, DSCP_MAX, &number);
    dscp->value = (uint32_t)number;
    return dscp->given || !strcasecmp(word, "copy") ||
           word_refuse(cursor, "is neither 'copy' nor a number from 0 to %d", DSCP_MAX);
}

static void print_dscp(FILE *out, const struct key *key, const void *place)
{
    const struct optional_number *dscp = place;
    if (dscp->given)
        key_print(out, key, "%u", dscp->value);
}

static const struct value_type dscp_value = {.read = read_dscp, .print = print_dscp};

#define VRF(member) MEMBER(struct vrf_config, member)

static const struct key vrf_keys[] = {
    DESCRIPTION_KEY(struct vrf_config),
    {"rd", &vrf_rd_value, .offset = 0},
    {"route-target", &targets_value, VRF(bgp.both_targets), .flags = KEY_LIST},
    {"import-target", &targets_value, VRF(bgp.import_targets), .flags = KEY_LIST},
    {"export-target", &targets_value, VRF(bgp.export_targets), .flags = KEY_LIST},
    {"locator", &reference_value, VRF(bgp.locator), .refers_to = "locator"},
    {"announce", &announce_value, .flags = KEY_LIST},
    {"import", &chain_value, VRF(bgp.import), .flags = KEY_LIST},
    {"export", &chain_value, VRF(bgp.export), .flags = KEY_LIST},
    {"color", &optional_number_value, VRF(bgp.color), .max = UINT32_MAX},
    {"max-routes", &number_value, VRF(bgp.max_routes), .min = 1, .max = UINT32_MAX},
    {"srv6", &boolean_value, VRF(bgp.srv6), .preset = "no", .flags = KEY_QUIET},
    {"address", &addresses_value, VRF(addresses), .flags = KEY_LIST},
    {"hop-limit", &choice_value, VRF(pipe), "uniform", ONE_OF(hop_limit_names)},
    {"dscp", &dscp_value, VRF(dscp), .preset = "copy"},
    {"icmp-relay", &boolean_value, VRF(icmp_relay), .preset = "yes"},
    {"source-sid", &source_value, .offset = 0},
    {"core-visibility", &choice_value, VRF(masked), "real", ONE_OF(visibility_names)},
    {"verify", &choice_value, VRF(verify), "no", KEY_QUIET, ONE_OF(verify_names)},
    {"route", &route_lines_value, .flags = KEY_LIST},
};

/* The scopes of claims. */
static const char indexed, automatic_sids, vrfs_with_sids;

static bool is_per_vrf(enum behavior behavior)
{
    return behavior == BEHAVIOR_END_DT4 || behavior == BEHAVIOR_END_DT6 || behavior == BEHAVIOR_END_DT46;
}

/* Once for the file, however many VRFs have the key. */
static void index_sids(struct reader *reader)
{
    if (claim_make(&reader->claims, &indexed, &indexed, sizeof(indexed), 0, NULL))
        return;
    VECTOR_EACH(each, &reader->config->sids) {
        struct sid_config *sid = *each;
        if (sid->origin == SID_AUTO)
            claim_make(&reader->claims, &automatic_sids, &sid->address, sizeof(sid->address), 0, sid);
        if (is_per_vrf(sid->behavior))
            claim_make(&reader->claims, &vrfs_with_sids, &sid->vrf, sizeof(void *), 0, NULL);
    }
}

static void check_source_vrf(struct reader *reader, const struct section *section)
{
    const struct vrf_config *source = ((const struct vrf_config *)section->object)->source_vrf;
    /* With a route target it lacks one only after an error, which has been reported. */
    if (!claim_find(&reader->claims, &vrfs_with_sids, &source, sizeof(void *)) &&
        !bgp_vrf_config_has_targets(&source->bgp) && !source->bgp.srv6)
        section_error(
            reader, section, "source-sid",
            "source-sid '%s' is a VRF with no End.DT4, End.DT6 or End.DT46 SID; give it a [sid] or a "
            "route target",
            source->name);
}

static void check_source_sid(struct reader *reader, const struct section *section)
{
    struct vrf_config *vrf = section->object;
    const struct section *written = sid_section_at(reader, &vrf->source_sid);
    const struct claim *automatic =
        claim_find(&reader->claims, &automatic_sids, &vrf->source_sid, sizeof(vrf->source_sid));
    const struct sid_config *sid = written ? written->object : automatic ? automatic->holder : NULL;
    if (!sid) {
        section_error(
            reader, section, "source-sid",
            "source-sid '%s' is not a [sid] of this node, nor an automatic SID; a VRF's name stands "
            "for that VRF's SID",
            ip6_text(&vrf->source_sid).text);
    } else if (!(written && written->unsure) && !is_per_vrf(sid->behavior)) {
        section_error(reader, section, "source-sid",
                      "source-sid '%s' is an %s SID, where End.DT4, End.DT6 or End.DT46 is needed",
                      ip6_text(&vrf->source_sid).text, behavior_names[sid->behavior]);
    } else if (!written) { /* the name holds wherever a printed config is read, and the address may not */
        vrf->source_vrf = sid->vrf;
        vrf->source_sid = (struct ip6_addr){0};
    }
}

static void check_source(struct reader *reader, const struct section *section)
{
    index_sids(reader);
    if (((const struct vrf_config *)section->object)->source_vrf)
        check_source_vrf(reader, section);
    else
        check_source_sid(reader, section);
}

static bool has_own_address(const struct vrf_config *vrf)
{
    VECTOR_EACH(port, &vrf->ports) {
        if (port_config_address(*port, FAMILY_IP4) || port_config_address(*port, FAMILY_IP6))
            return true;
    }
    return vrf->addresses.count;
}

static void check_vrf(struct reader *reader, struct section *section)
{
    const struct vrf_config *vrf = section->object;
    if ((vrf->source_vrf || !IS_ZERO(&vrf->source_sid)) && !section_failed(section, "source-sid"))
        check_source(reader, section);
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
    struct vrf_config *vrf = object;
    VECTOR_FREE(&vrf->ports);
    prefix_index_free(&vrf->connected);
}

const struct section_kind vrf_kind = {
    "vrf",
    KEYS(vrf_keys),
    .foreign_keys = foreign_keys,
    .home = offsetof(struct config, vrfs),
    .object_size = sizeof(struct vrf_config),
    .index_offset = offsetof(struct vrf_config, index),
    .check = check_vrf,
    .warn = route_lines_warn,
    .free = free_vrf,
};
