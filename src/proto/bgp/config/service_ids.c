/* The RD, the SIDs and the argument that a service with a route target is given, where it has none written.
 */
#include "srv6d/config/automatic.h"
#include "srv6d/packet/headers.h"
#include "srv6d/proto/bgp/config/sections.h"

enum {
    /* Of an RD, and of a function in a plain locator: lower ones are the operator's, and higher ones IS-IS's.
     */
    FIRST_NUMBER = 0x1000,
    /* In a compressed locator, these 16 bits start a wide function, which has 16 more. */
    FIRST_WIDE_FUNCTION = 0xfff0,
    RD_OF_ADDRESS = 1,
};

_Static_assert(FIRST_NUMBER + CONFIG_AUTOMATIC_MAX == FIRST_LOCAL_FUNCTION, "the limit is the pool's size");

/* The scopes of claims. */
static const char vrf_rds, evi_rds, unicast_sids, flood_sids;

/* A service that asks for a value. */
struct applicant {
    const struct section *section;
    struct holder holder;
    uint64_t hash; /* where in a pool its search starts */
};

static bool give_rd(struct reader *reader, const struct applicant *applicant, struct rd *rd)
{
    *rd = (struct rd){{0, RD_OF_ADDRESS}};
    memcpy(rd->bytes + 2, &reader->config->bgp->router_id, sizeof(struct ip4_addr));
    struct allocation_request request = {
        ALLOCATION_RD, .pool = {.base = allocation_of_rd(rd), FIRST_NUMBER, CONFIG_AUTOMATIC_MAX},
        .hash = applicant->hash};
    ip6_bits value;
    if (!automatic_value(reader, applicant->section, &applicant->holder, request, &value))
        return false;
    *rd = allocation_to_rd(value);
    struct problem pin;
    problem_set(&pin, "'rd = %s'", rd_text(rd).text);
    automatic_warn_unpinned(reader, applicant->section, &request, value, pin.text);
    return true;
}

/* A flexible algorithm's locator is reached only by the routers that take part in it. */
static bool can_be_default(const struct config *config, const struct locator_config *locator)
{
    return !config->isis || (!locator->algorithm && locator->igp != IGP_OSPF);
}

static const struct locator_config *first_locator(const struct config *config)
{
    VECTOR_EACH(locator, &config->locators)
        if (can_be_default(config, *locator))
            return *locator;
    return config->locators.count ? config->locators.items[0] : NULL;
}

/* A service stays in its locator when another is put above that. */
static const struct locator_config *default_locator(struct reader *reader, const struct applicant *applicant)
{
    const struct locator_config *first = first_locator(reader->config),
                                *present = automatic_present_locator(reader, &applicant->holder);
    if (!present || present == first || !can_be_default(reader->config, present))
        return first;
    if (!automatic_outlasts_restart(reader))
        section_warning(reader, applicant->section, NULL,
                        "a restart will move its automatic SID to [locator %s]; set 'state' in [node], or "
                        "pin it: 'locator = %s'",
                        first->name, present->name);
    return present;
}

/* False if the locator has no room. */
static bool choose_pools(struct reader *reader, const struct locator_config *locator,
                         struct allocation_request *request)
{
    bool is_compressed = automatic_locator_is_compressed(reader, locator);
    unsigned length = locator->prefix.length, room = 128 - (is_compressed ? length : (length + 15) / 16 * 16);
    ip6_bits base = ip6_to_bits(&locator->prefix.addr.v6);
    if (room < AUTOMATIC_FUNCTION_BITS)
        return false;
    uint8_t shift = room - AUTOMATIC_FUNCTION_BITS;
    request->pool = (struct pool){base, FIRST_NUMBER, CONFIG_AUTOMATIC_MAX, .shift = shift};
    if (!is_compressed)
        return true;
    request->pool.first = FIRST_LOCAL_SERVICE_FUNCTION;
    request->pool.count = FIRST_WIDE_FUNCTION - FIRST_LOCAL_SERVICE_FUNCTION;
    /* An argument must fit after it. A second half of zero would read as the end of the CSIDs. */
    uint32_t first_wide = (uint32_t)FIRST_WIDE_FUNCTION << AUTOMATIC_FUNCTION_BITS | 1;
    if (shift >= 2 * AUTOMATIC_FUNCTION_BITS)
        request->overflow =
            (struct pool){base, first_wide, UINT16_MAX, .shift = shift - AUTOMATIC_FUNCTION_BITS};
    return true;
}

/* `model` has the behavior and what it serves. NULL after an error. */
static struct sid_config *give_sid(struct reader *reader, const struct applicant *applicant,
                                   const struct locator_config *locator, struct sid_config model)
{
    const struct section *section = applicant->section;
    struct allocation_request request = {ALLOCATION_SID, .hash = applicant->hash};
    ip6_bits value;
    locator = locator ? locator : default_locator(reader, applicant);
    if (!locator)
        section_error(reader, section, NULL, "%s needs a [locator] to make a SID in, or a [sid] for this %s",
                      model.vrf && !model.vrf->index ? "'srv6'" : "a route target",
                      model.vrf ? "VRF" : "service");
    else if (!choose_pools(reader, locator, &request))
        section_error(reader, section, "locator", "locator '%s' has no room for a 16-bit function",
                      locator->name);
    if (!request.pool.count || !automatic_value(reader, section, &applicant->holder, request, &value))
        return NULL;
    model.origin = SID_AUTO;
    model.address = ip6_from_bits(value);
    bool is_wide = value & ~ip6_mask(128 - request.pool.shift);
    char length[8] = "";
    if (model.behavior == BEHAVIOR_END_DT2M) { /* its argument follows */
        model.length = 128 - (is_wide ? request.overflow : request.pool).shift;
        snprintf(length, sizeof(length), "/%u", model.length);
    }
    struct address_text title;
    struct problem pin;
    problem_set(&pin, "'[sid %s%s]', 'behavior = %s', '%s = %s'", ip6_text(&model.address).text, length,
                behavior_names[model.behavior], section->kind->name,
                kind_title(section->kind, section->object, &title));
    automatic_warn_unpinned(reader, section, &request, value, pin.text);
    struct sid_config *sid = memory_copy(&model, sizeof(model));
    VECTOR_PUSH(&reader->config->sids, sid);
    return sid;
}

static bool has_sid(const struct reader *reader, const char *scope, const void *service)
{
    return claim_find(&reader->claims, scope, &service, sizeof(service));
}

static void note_sid(struct reader *reader, const char *scope, const void *service)
{
    claim_make(&reader->claims, scope, &service, sizeof(service), 0, NULL);
}

static void note_written_sids(struct reader *reader)
{
    VECTOR_EACH(each, &reader->config->sids) {
        const struct sid_config *sid = *each;
        if (sid->behavior >= BEHAVIOR_END_DT6 && sid->behavior <= BEHAVIOR_END_DT46)
            note_sid(reader, &unicast_sids, sid->vrf);
        if (sid->evi)
            note_sid(reader, sid->behavior == BEHAVIOR_END_DT2M ? &flood_sids : &unicast_sids, sid->evi);
        VECTOR_EACH(vpws, &sid->vpws)
            note_sid(reader, &unicast_sids, *vpws);
    }
}

/* RFC 4364 4.1, RFC 7432 7.9 */
static void check_rd_is_unique(struct reader *reader, struct section *section, const char *scope,
                               const struct rd *rd)
{
    const struct claim *claim = claim_make(&reader->claims, scope, rd, sizeof(*rd), 0, section);
    const struct section *earlier = claim ? claim->holder : NULL;
    struct address_text title;
    if (earlier)
        section_error(reader, section, "rd",
                      "rd '%s' is also that of [%s %s], and BGP could not tell their routes apart",
                      rd_text(rd).text, earlier->kind->name,
                      kind_title(earlier->kind, earlier->object, &title));
}

static void assign_vrf_ids(struct reader *reader, struct section *section)
{
    struct vrf_config *vrf = section->object;
    if (!(vrf->index ? bgp_vrf_config_has_targets(&vrf->bgp) : vrf->bgp.srv6) || section->failed)
        return;
    struct applicant applicant = {section, holder_named("vrf", vrf->name), hash_text(0, vrf->name)};
    if (vrf->index && vrf->rd.given)
        check_rd_is_unique(reader, section, &vrf_rds, &vrf->rd.value);
    else if (vrf->index)
        vrf->rd.given = vrf->bgp.automatic_rd = give_rd(reader, &applicant, &vrf->rd.value);
    if (!has_sid(reader, &unicast_sids, vrf))
        give_sid(reader, &applicant, vrf->bgp.locator,
                 (struct sid_config){.behavior = BEHAVIOR_END_DT46, .vrf = vrf});
}

static struct applicant applicant_for(const struct section *section, struct holder holder)
{
    return (struct applicant){section, holder, hash_text(0, holder.text)};
}

static void assign_evi_ids(struct reader *reader, struct section *section)
{
    struct evi_config *evi = section->object;
    if (!bgp_service_config_has_targets(&evi->bgp) || section->failed)
        return;
    struct applicant applicant = applicant_for(section, holder_of_evi(evi, false));
    if (evi->rd.given)
        check_rd_is_unique(reader, section, &evi_rds, &evi->rd.value);
    else
        evi->rd.given = evi->bgp.automatic_rd = give_rd(reader, &applicant, &evi->rd.value);
    if (!has_sid(reader, &unicast_sids, evi) &&
        !give_sid(reader, &applicant, evi->bgp.locator,
                  (struct sid_config){.behavior = BEHAVIOR_END_DT2U, .evi = evi}))
        return;
    applicant = applicant_for(section, holder_of_evi(evi, true));
    if (!has_sid(reader, &flood_sids, evi))
        give_sid(reader, &applicant, evi->bgp.locator,
                 (struct sid_config){.behavior = BEHAVIOR_END_DT2M, .evi = evi});
}

static void assign_vpws_ids(struct reader *reader, struct section *section)
{
    struct vpws_config *vpws = section->object;
    if (!bgp_service_config_has_targets(&vpws->bgp) || section->failed)
        return;
    char seed[NAME_LENGTH_MAX + sizeof("vpws ")];
    snprintf(seed, sizeof(seed), "vpws %s", vpws->name);
    struct applicant applicant = {section, holder_named("vpws", vpws->name), hash_text(0, seed)};
    if (!vpws->rd.given)
        vpws->rd.given = vpws->bgp.automatic_rd = give_rd(reader, &applicant, &vpws->rd.value);
    if (has_sid(reader, &unicast_sids, vpws))
        return;
    struct sid_config *sid =
        give_sid(reader, &applicant, vpws->bgp.locator, (struct sid_config){.behavior = BEHAVIOR_END_DX2});
    if (sid)
        VECTOR_PUSH(&sid->vpws, vpws);
}

static void give_argument(struct reader *reader, const struct applicant *applicant,
                          struct ethernet_segment_config *segment)
{
    uint16_t wanted = (uint16_t)hash_bytes(0, &segment->esi, sizeof(segment->esi));
    struct allocation_request request = {ALLOCATION_ARGUMENT, .pool = {.first = 1, .count = UINT16_MAX},
                                         .hash = wanted ? wanted - 1 : 0};
    ip6_bits value;
    if (!automatic_value(reader, applicant->section, &applicant->holder, request, &value))
        return;
    segment->announced_argument = (uint16_t)value;
    struct problem pin;
    problem_set(&pin, "'argument = %u'", segment->announced_argument);
    automatic_warn_unpinned(reader, applicant->section, &request, value, pin.text);
}

static void assign_ethernet_segment_ids(struct reader *reader, struct section *section)
{
    struct ethernet_segment_config *segment = section->object;
    VECTOR_EACH(port, &segment->ports)
        segment->signalled |= ((*port)->evi && bgp_service_config_has_targets(&(*port)->evi->bgp)) ||
                              ((*port)->vpws && bgp_service_config_has_targets(&(*port)->vpws->bgp));
    segment->announced_argument = segment->argument;
    /* A second segment with one ESI is an error of its own. */
    if (!segment->signalled ||
        claim_make(&reader->claims, section->kind->name, &segment->esi, sizeof(segment->esi), 0, NULL))
        return;
    struct applicant applicant = applicant_for(section, holder_of_ethernet_segment(segment));
    segment->announced_rd = segment->rd.value;
    if (!segment->rd.given)
        give_rd(reader, &applicant, &segment->announced_rd);
    if (!segment->argument)
        give_argument(reader, &applicant, segment);
}

void service_ids_give(struct reader *reader)
{
    static const struct {
        const char *kind;
        void (*assign_ids)(struct reader *reader, struct section *section);
    } steps[] = {{"vrf", assign_vrf_ids},
                 {"evi", assign_evi_ids},
                 {"vpws", assign_vpws_ids},
                 {"segment", assign_ethernet_segment_ids}};
    note_written_sids(reader);
    for (size_t i = 0; i < COUNT_OF(steps); i++)
        VECTOR_EACH(section, reader_sections(reader, steps[i].kind))
            if (!errors_are_full(&reader->errors))
                steps[i].assign_ids(reader, *section);
}
