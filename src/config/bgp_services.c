/* BGP's keys of [vrf], and the RDs and SIDs that a VRF is given. */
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
static unsigned number_for(const struct vrf_desc *vrf, unsigned attempt)
{
    return FIRST_NUMBER +
           (hash_bytes(0, vrf->name, strlen(vrf->name)) % NUMBER_COUNT + attempt) % NUMBER_COUNT;
}

static void give_rd(struct reader *reader, struct section *section)
{
    struct vrf_desc *vrf = section->object;
    struct rd *rd = &vrf->rd.value;
    put16(rd->bytes, RD_OF_ADDRESS);
    memcpy(rd->bytes + 2, &reader->description->bgp->router_id, sizeof(struct ip4_addr));
    for (unsigned attempt = 0; !vrf->rd.given && attempt < NUMBER_COUNT; attempt++) {
        put16(rd->bytes + 6, number_for(vrf, attempt));
        vrf->rd.given = vrf->bgp.automatic_rd = !claim_make(&reader->claims, &rds, rd, sizeof(*rd), 0, vrf);
    }
    if (!vrf->rd.given)
        section_error(reader, section, NULL, "no RD is left for it: give it an 'rd'");
}

static void give_sid(struct reader *reader, struct section *section)
{
    struct description *description = reader->description;
    struct vrf_desc *vrf = section->object;
    const struct locator_desc *locator = vrf->bgp.locator;
    if (!locator && description->locators.count)
        locator = description->locators.items[0];
    unsigned end = locator ? (locator->prefix.length + 15U) / 16 * 16 + FUNCTION_BITS : 0;
    for (unsigned attempt = 0; locator && end <= 128 && attempt < NUMBER_COUNT; attempt++) {
        struct ip6_addr address = ip6_from_bits(ip6_to_bits(&locator->prefix.addr.v6) |
                                                (ip6_bits)number_for(vrf, attempt) << (128 - end));
        if (sid_section_at(reader, &address) ||
            claim_make(&reader->claims, &automatic_sids, &address, sizeof(address), 0, vrf))
            continue;
        struct sid_desc sid = {
            .address = address, .behavior = BEHAVIOR_END_DT46, .vrf = vrf, .origin = SID_AUTO};
        VECTOR_PUSH(&description->sids, memory_copy(&sid, sizeof(sid)));
        return;
    }
    if (locator)
        section_error(reader, section, "locator", "locator '%s' has no room for a 16-bit function",
                      locator->name);
    else
        section_error(reader, section, NULL,
                      "a route target needs a [locator] to make a SID in, or a [sid] for this VRF");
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
            give_rd(reader, *section);
        if (takes_part(*section) && !claim_find(&reader->claims, &vrfs_with_sids, &vrf, sizeof(vrf)))
            give_sid(reader, *section);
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
