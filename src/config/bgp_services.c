/* BGP's keys of a VRF, an EVI and a VPWS, and the RDs and SIDs that a route target brings with it. */
#include "srv6d/config/bgp_sections.h"
#include "srv6d/wire/headers.h"

enum {
    TARGETS_MAX = 256, /* of one key: so many fit in a message */
    /* Lower functions are left to the operator, and higher ones to IS-IS. */
    FIRST_NUMBER = 0x1000,
    NUMBER_COUNT = 0xe000 - FIRST_NUMBER,
    FUNCTION_BITS = 16,
    RD_OF_ADDRESS = 1,
    ANNOUNCE_OF_VRF = ANNOUNCE_CONNECTED | ANNOUNCE_STATIC | ANNOUNCE_CONTROL | ANNOUNCE_BGP
};

void key_print_bits(FILE *out, const struct key *key, unsigned bits)
{
    fprintf(out, "%s =%s", key->name, bits ? "" : " none");
    for (unsigned i = 0; i < key->choices.count; i++)
        if (bits & BIT(i))
            fprintf(out, " %s", key->choices.names[i]);
    fputc('\n', out);
}

static bool read_target(const struct field *field, struct word_cursor *cursor)
{
    community_list *targets = field->place;
    struct community target;
    const char *word = word_take(cursor, "a route target");
    if (!word || !target_from_text(word, &target))
        return word && word_refuse(cursor, "is not a route target (ASN:N or IPV4:N)");
    if (field_claim(field, &target, sizeof(target)))
        return true;
    VECTOR_PUSH(targets, target);
    return targets->count != TARGETS_MAX + 1 ||
           word_refuse(cursor, "is past the limit of %d targets", TARGETS_MAX);
}

static void print_targets(FILE *out, const struct key *key, const void *place)
{
    VECTOR_EACH(target, (const community_list *)place)
        key_print(out, key, "%s", target_text(target).text);
}

const struct value_type targets_value = {
    .read = read_target, .print = print_targets, .free = value_free_list};

static const char *const announce_names[] = {"connected", "static",  "control", "bgp",
                                             "locator",   "address", "none"};

static bool read_announce(const struct field *field, struct word_cursor *cursor)
{
    struct vrf_desc *vrf = field->object;
    unsigned choice;
    if (!word_take_choice(cursor, CHOICES(announce_names), &choice))
        return false;
    if (vrf->index && BIT(choice) & (ANNOUNCE_LOCATOR | ANNOUNCE_ADDRESS))
        return word_refuse(cursor, "is for the default VRF alone");
    vrf->bgp.announce_given = true;
    vrf->bgp.announce |= choice + 1 < COUNT_OF(announce_names) ? BIT(choice) : 0;
    return true;
}

static void print_announce(FILE *out, const struct key *key, const void *place)
{
    const struct vrf_desc *vrf = place;
    if (vrf->bgp.announce_given)
        key_print_bits(out, &(struct key){key->name, ONE_OF(announce_names)}, vrf->bgp.announce);
}

const struct value_type announce_value = {.read = read_announce, .print = print_announce};

static bool read_vrf_rd(const struct field *field, struct word_cursor *cursor)
{
    return word_take_rd(cursor, &((struct vrf_desc *)field->object)->rd);
}

static void print_vrf_rd(FILE *out, const struct key *key, const void *place)
{
    const struct vrf_desc *vrf = place;
    if (!vrf->bgp.automatic_rd)
        rd_value.print(out, key, &vrf->rd);
}

const struct value_type vrf_rd_value = {.read = read_vrf_rd, .print = print_vrf_rd};

/* The scopes of claims. */
static const char rds, automatic_sids, vrfs_with_sids;

/* It follows from the name alone, so other VRFs may come and go. Later attempts are for a collision. */
static unsigned number_for(const char *name, unsigned attempt)
{
    return FIRST_NUMBER + (hash_text(0, name) % NUMBER_COUNT + attempt) % NUMBER_COUNT;
}

/* Keeps a written RD from being given to another. */
static void reserve_rd(struct reader *reader, const struct optional_rd *rd)
{
    if (rd->given)
        claim_make(&reader->claims, &rds, &rd->value, sizeof(rd->value), 0, NULL);
}

static bool give_rd(struct reader *reader, struct section *section, const char *seed, struct rd *rd)
{
    put16(rd->bytes, RD_OF_ADDRESS);
    memcpy(rd->bytes + 2, &reader->description->bgp->router_id, sizeof(struct ip4_addr));
    for (unsigned attempt = 0; attempt < NUMBER_COUNT; attempt++) {
        put16(rd->bytes + 6, number_for(seed, attempt));
        if (!claim_make(&reader->claims, &rds, rd, sizeof(*rd), 0, section->object))
            return true;
    }
    section_error(reader, section, NULL, "no RD is left for it: give it an 'rd'");
    return false;
}

/* NULL after an error. */
static struct sid_desc *give_sid(struct reader *reader, struct section *section, const char *seed,
                                 const struct locator_desc *locator, struct sid_desc model)
{
    struct description *description = reader->description;
    if (!locator && description->locators.count)
        locator = description->locators.items[0];
    unsigned end = locator ? (locator->prefix.length + 15U) / 16 * 16 + FUNCTION_BITS : 0;
    model.origin = SID_AUTO;
    model.length = model.behavior == BEHAVIOR_END_DT2M ? (uint8_t)end : 0; /* its argument follows */
    for (unsigned attempt = 0; locator && end <= 128 && attempt < NUMBER_COUNT; attempt++) {
        model.address = ip6_from_bits(ip6_to_bits(&locator->prefix.addr.v6) |
                                      (ip6_bits)number_for(seed, attempt) << (128 - end));
        if (sid_section_at(reader, &model.address) ||
            claim_make(&reader->claims, &automatic_sids, &model.address, sizeof(model.address), 0, NULL))
            continue;
        struct sid_desc *sid = memory_copy(&model, sizeof(model));
        VECTOR_PUSH(&description->sids, sid);
        return sid;
    }
    if (locator)
        section_error(reader, section, "locator", "locator '%s' has no room for a 16-bit function",
                      locator->name);
    else
        section_error(reader, section, NULL,
                      "a route target needs a [locator] to make a SID in, or a [sid] for this %s",
                      model.vrf ? "VRF" : "service");
    return NULL;
}

static bool takes_part(const struct section *section)
{
    const struct vrf_desc *vrf = section->object;
    return vrf->index && bgp_vrf_desc_has_targets(&vrf->bgp) && !section->failed;
}

static void claim_written(struct reader *reader, const section_list *sections)
{
    VECTOR_EACH(sid, &reader->description->sids)
        if ((*sid)->behavior >= BEHAVIOR_END_DT6 && (*sid)->behavior <= BEHAVIOR_END_DT46)
            claim_make(&reader->claims, &vrfs_with_sids, &(*sid)->vrf, sizeof((*sid)->vrf), 0, NULL);
    VECTOR_EACH(section, sections) {
        struct vrf_desc *vrf = (*section)->object;
        if (!vrf->rd.given || !takes_part(*section))
            continue;
        const struct claim *earlier =
            claim_make(&reader->claims, &rds, &vrf->rd.value, sizeof(struct rd), 0, vrf);
        if (earlier)
            section_error(reader, *section, "rd",
                          "rd '%s' is also that of [vrf %s], and BGP could not tell their routes apart",
                          rd_text(&vrf->rd.value).text, ((struct vrf_desc *)earlier->holder)->name);
    }
}

void bgp_vrfs_finish(struct reader *reader)
{
    const section_list *sections = reader_sections(reader, "vrf");
    claim_written(reader, sections);
    VECTOR_EACH(section, sections) {
        struct vrf_desc *vrf = (*section)->object;
        if (vrf->index && !vrf->bgp.announce_given)
            vrf->bgp.announce = ANNOUNCE_OF_VRF;
        if (takes_part(*section) && !vrf->rd.given)
            vrf->rd.given = vrf->bgp.automatic_rd = give_rd(reader, *section, vrf->name, &vrf->rd.value);
        if (takes_part(*section) && !claim_find(&reader->claims, &vrfs_with_sids, &vrf, sizeof(vrf)))
            give_sid(reader, *section, vrf->name, vrf->bgp.locator,
                     (struct sid_desc){.behavior = BEHAVIOR_END_DT46, .vrf = vrf});
    }
}

void bgp_vrf_check(struct reader *reader, const struct section *section)
{
    static const char *const keys[] = {"route-target", "import-target", "export-target", "announce"};
    const struct vrf_desc *vrf = section->object;
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        if (section_has(section, keys[i]) && !reader->description->bgp)
            section_error(reader, section, keys[i], "'%s' needs a [bgp] section", keys[i]);
        else if (section_has(section, keys[i]) && !vrf->index && i + 1 < COUNT_OF(keys))
            section_error(reader, section, keys[i], "the default VRF is the core, and takes no '%s'",
                          keys[i]);
    }
}

static bool read_evi_rd(const struct field *field, struct word_cursor *cursor)
{
    return word_take_rd(cursor, &((struct evi_desc *)field->object)->rd);
}

static void print_evi_rd(FILE *out, const struct key *key, const void *place)
{
    const struct evi_desc *evi = place;
    if (!evi->bgp.automatic_rd)
        rd_value.print(out, key, &evi->rd);
}

const struct value_type evi_rd_value = {.read = read_evi_rd, .print = print_evi_rd};

static bool read_vpws_rd(const struct field *field, struct word_cursor *cursor)
{
    return word_take_rd(cursor, &((struct vpws_desc *)field->object)->rd);
}

static void print_vpws_rd(FILE *out, const struct key *key, const void *place)
{
    const struct vpws_desc *vpws = place;
    if (!vpws->bgp.automatic_rd)
        rd_value.print(out, key, &vpws->rd);
}

const struct value_type vpws_rd_value = {.read = read_vpws_rd, .print = print_vpws_rd};

/* The scopes of claims. */
static const char evi_rds, unicast_sids, flood_sids, arguments;

/* What automatic numbers follow from. The space keeps it from being a VRF's name. */
struct seed {
    char text[NAME_LENGTH_MAX + 32];
};

static bool has_sid(const struct reader *reader, const char *kind, const void *service)
{
    return claim_find(&reader->claims, kind, &service, sizeof(service));
}

static void note_written_sids(struct reader *reader)
{
    VECTOR_EACH(each, &reader->description->sids) {
        const struct sid_desc *sid = *each;
        if (sid->evi)
            claim_make(&reader->claims, sid->behavior == BEHAVIOR_END_DT2M ? &flood_sids : &unicast_sids,
                       &sid->evi, sizeof(void *), 0, NULL);
        VECTOR_EACH(vpws, &sid->vpws)
            claim_make(&reader->claims, &unicast_sids, vpws, sizeof(void *), 0, NULL);
    }
}

static void claim_evi_rd(struct reader *reader, struct section *section)
{
    struct evi_desc *evi = section->object;
    const struct claim *earlier =
        claim_make(&reader->claims, &evi_rds, &evi->rd.value, sizeof(struct rd), 0, evi);
    if (earlier) /* RFC 7432 7.9 */
        section_error(reader, section, "rd",
                      "rd '%s' is also that of [evi %u], and BGP could not tell their routes apart",
                      rd_text(&evi->rd.value).text, ((struct evi_desc *)earlier->holder)->number);
}

static void equip_evi(struct reader *reader, struct section *section)
{
    struct evi_desc *evi = section->object;
    struct seed seed;
    snprintf(seed.text, sizeof(seed.text), "evi %u", evi->number);
    if (!evi->rd.given)
        evi->rd.given = evi->bgp.automatic_rd = give_rd(reader, section, seed.text, &evi->rd.value);
    claim_evi_rd(reader, section);
    if (!has_sid(reader, &unicast_sids, evi) &&
        !give_sid(reader, section, seed.text, evi->bgp.locator,
                  (struct sid_desc){.behavior = BEHAVIOR_END_DT2U, .evi = evi}))
        return;
    snprintf(seed.text, sizeof(seed.text), "evi %u flood", evi->number);
    if (!has_sid(reader, &flood_sids, evi))
        give_sid(reader, section, seed.text, evi->bgp.locator,
                 (struct sid_desc){.behavior = BEHAVIOR_END_DT2M, .evi = evi});
}

static void equip_vpws(struct reader *reader, struct section *section)
{
    struct vpws_desc *vpws = section->object;
    struct seed seed;
    snprintf(seed.text, sizeof(seed.text), "vpws %s", vpws->name);
    if (!vpws->rd.given)
        vpws->rd.given = vpws->bgp.automatic_rd = give_rd(reader, section, seed.text, &vpws->rd.value);
    struct sid_desc *sid = has_sid(reader, &unicast_sids, vpws)
                               ? NULL
                               : give_sid(reader, section, seed.text, vpws->bgp.locator,
                                          (struct sid_desc){.behavior = BEHAVIOR_END_DX2});
    if (sid)
        VECTOR_PUSH(&sid->vpws, vpws);
}

static bool claim_argument(struct reader *reader, uint16_t argument)
{
    return argument && !claim_make(&reader->claims, &arguments, &argument, sizeof(argument), 0, NULL);
}

static void equip_segment(struct reader *reader, struct section *section)
{
    struct segment_desc *segment = section->object;
    struct seed seed;
    VECTOR_EACH(port, &segment->ports)
        segment->signalled |= ((*port)->evi && bgp_service_desc_has_targets(&(*port)->evi->bgp)) ||
                              ((*port)->vpws && bgp_service_desc_has_targets(&(*port)->vpws->bgp));
    if (!segment->signalled)
        return;
    snprintf(seed.text, sizeof(seed.text), "segment %.29s", esi_text(&segment->esi).text);
    segment->announced_rd = segment->rd.value;
    if (!segment->rd.given)
        give_rd(reader, section, seed.text, &segment->announced_rd);
    uint16_t first = (uint16_t)hash_bytes(0, &segment->esi, sizeof(segment->esi));
    for (unsigned attempt = 0; !segment->announced_argument && attempt <= UINT16_MAX; attempt++)
        if (claim_argument(reader, (uint16_t)(first + attempt)))
            segment->announced_argument = (uint16_t)(first + attempt);
}

void evpn_signalling_finish(struct reader *reader)
{
    note_written_sids(reader);
    VECTOR_EACH(evi, &reader->description->evis)
        reserve_rd(reader, &(*evi)->rd);
    VECTOR_EACH(vpws, &reader->description->vpws)
        reserve_rd(reader, &(*vpws)->rd);
    VECTOR_EACH(segment, &reader->description->segments)
        claim_argument(reader, (*segment)->announced_argument = (*segment)->argument);
    VECTOR_EACH(section, reader_sections(reader, "evi"))
        if (bgp_service_desc_has_targets(&((struct evi_desc *)(*section)->object)->bgp) &&
            !(*section)->failed)
            equip_evi(reader, *section);
    VECTOR_EACH(section, reader_sections(reader, "vpws"))
        if (bgp_service_desc_has_targets(&((struct vpws_desc *)(*section)->object)->bgp) &&
            !(*section)->failed)
            equip_vpws(reader, *section);
    VECTOR_EACH(section, reader_sections(reader, "segment"))
        equip_segment(reader, *section);
}

void evpn_signalling_check(struct reader *reader, const struct section *section, bool signalled,
                           const char *const *keys)
{
    static const char *const targets[] = {"route-target", "import-target", "export-target"};
    for (size_t i = 0; !reader->description->bgp && i < COUNT_OF(targets); i++)
        if (kind_key(section->kind, targets[i]) && section_has(section, targets[i]))
            section_error(reader, section, targets[i], "'%s' needs a [bgp] section", targets[i]);
    for (; !signalled && !section->failed && *keys; keys++)
        if (section_has(section, *keys))
            section_error(reader, section, *keys, "'%s' is for %s", *keys,
                          strcmp(section->kind->name, "segment") == 0
                              ? "an election by BGP: no 'peer' lines, and an EVI or VPWS with a route target"
                              : "a service with a route target");
}
