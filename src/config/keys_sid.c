/* [sid ADDR[/LEN]], in a file and at run time. */
#include <strings.h>

#include "srv6d/config/checks.h"
#include "srv6d/config/names.h"
#include "srv6d/config/values.h"

#define ONLY(behaviors) ((BIT(BEHAVIOR_COUNT) - 1) & ~(behaviors))
#define END_X BIT(BEHAVIOR_END_X)
#define END_DX (BIT(BEHAVIOR_END_DX4) | BIT(BEHAVIOR_END_DX6))
#define LOOKS_UP \
    (BIT(BEHAVIOR_END_T) | BIT(BEHAVIOR_END_DT4) | BIT(BEHAVIOR_END_DT6) | BIT(BEHAVIOR_END_DT46))
#define BINDS (BIT(BEHAVIOR_END_B6_ENCAPS) | BIT(BEHAVIOR_END_B6_ENCAPS_RED))
#define BRIDGES (BIT(BEHAVIOR_END_DT2U) | BIT(BEHAVIOR_END_DT2M))
#define ENDS_WIRE (BIT(BEHAVIOR_END_DX2) | BIT(BEHAVIOR_END_DX2V))

static bool read_behavior(const struct field *field, struct phrase *phrase)
{
    if (choice_value.read(field, phrase))
        return true;
    if (!strcasecmp(phrase->word, "End.BM"))
        phrase_refuse(phrase, "needs MPLS, which srv6d does not forward");
    else if (strchr(phrase->word, '+'))
        phrase_refuse(phrase, "has flavors in it; give them in the key 'flavors'");
    return false;
}

static void print_behavior(FILE *out, const struct key *key, const void *place)
{
    choice_value.print(out, key, place);
}

static const struct value_type behavior_value = {read_behavior, print_behavior};

static bool read_flavor(const struct field *field, struct phrase *phrase)
{
    struct sid_desc *sid = field->object;
    unsigned flavor;
    if (!phrase_choice(phrase, CHOICES(flavor_names), &flavor))
        return false;
    sid->flavors |= BIT(flavor);
    return true;
}

static void print_flavors(FILE *out, const struct key *key, const void *place)
{
    const struct sid_desc *sid = place;
    if (!sid->flavors)
        return;
    fprintf(out, "%s =", key->name);
    for (unsigned i = 0; i < FLAVOR_COUNT; i++) {
        if (sid->flavors & BIT(i))
            fprintf(out, " %s", flavor_names[i]);
    }
    fputc('\n', out);
}

static const struct value_type flavors_value = {read_flavor, print_flavors};

static bool read_service(const struct field *field, struct phrase *phrase)
{
    struct sid_desc *sid = field->object;
    struct vpws_desc *vpws = phrase_section(phrase, &vpws_kind);
    if (!vpws)
        return false;
    if (field_claim(field, &vpws, sizeof(vpws)))
        return true;
    if (sid->behavior == BEHAVIOR_END_DX2 && sid->vpws.count)
        return phrase_refuse(phrase, "is a second VPWS, but End.DX2 takes one; End.DX2V takes a list");
    VECTOR_PUSH(&sid->vpws, vpws);
    return true;
}

static void print_services(FILE *out, const struct key *key, const void *place)
{
    VECTOR_EACH(vpws, &((const struct sid_desc *)place)->vpws)
        key_print(out, key, "%s", (*vpws)->name);
}

static const struct value_type services_value = {read_service, print_services};

static const char *const adjacency_names[] = {
    [ADJACENCY_UNNUMBERED] = "unnumbered",
    [ADJACENCY_PARALLEL] = "parallel",
    [ADJACENCY_IP4] = "ipv4",
    [ADJACENCY_IP6] = "ipv6",
};

static bool read_adjacency(const struct field *field, struct phrase *phrase)
{
    struct sid_desc *sid = field->object;
    unsigned type;
    sid->has_adjacency = phrase_choice(phrase, CHOICES(adjacency_names), &type);
    sid->adjacency = sid->has_adjacency ? type : 0;
    return sid->has_adjacency;
}

static void print_adjacency(FILE *out, const struct key *key, const void *place)
{
    const struct sid_desc *sid = place;
    if (sid->has_adjacency)
        key_print(out, key, "%s", adjacency_names[sid->adjacency]);
}

static const struct value_type adjacency_value = {read_adjacency, print_adjacency};

/* An address, or a 32-bit link identifier, which is held as an IPv4 address. */
static bool read_link_id(const struct field *field, struct phrase *phrase)
{
    struct ip_addr *id = field->place;
    uint32_t number;
    if (phrase_number(phrase, 0, UINT32_MAX, &number)) {
        *id = ip_from4(&(struct ip4_addr){{number >> 24, number >> 16, number >> 8, number}});
        return true;
    }
    return ip_from_text(phrase->word, id) ||
           phrase_refuse(phrase, "is neither an address nor a 32-bit number");
}

/* No address starts with a zero octet, so such an id was a number. */
static void print_link_id(FILE *out, const struct key *key, const void *place)
{
    const struct ip_addr *id = place;
    if (id->family == FAMILY_IP4 && !id->bytes[0])
        key_print(out, key, "%u", (unsigned)(id->bytes[1] << 16 | id->bytes[2] << 8 | id->bytes[3]));
    else
        address_value.print(out, key, place);
}

static const struct value_type link_id_value = {read_link_id, print_link_id};

#define SID(member) MEMBER(struct sid_desc, member)

static const struct key sid_keys[] = {
    {"behavior", &behavior_value, SID(behavior), .flags = KEY_REQUIRED | KEY_DECIDES, ONE_OF(behavior_names)},
    {"flavors", &flavors_value, .flags = KEY_LIST},
    {"vrf", &reference_value, SID(vrf), .unfit_for = ONLY(LOOKS_UP | END_DX), .needed_by = LOOKS_UP,
     .refers_to = KIND_VRF},
    {"nexthop", &address_value, SID(nexthop), .unfit_for = ONLY(END_X | END_DX)},
    {"port", &reference_value, SID(port), .unfit_for = ONLY(END_X | END_DX), .refers_to = KIND_PORT},
    {"policy", &reference_value, SID(policy), .unfit_for = ONLY(BINDS), .needed_by = BINDS,
     .refers_to = KIND_POLICY},
    {"evi", &reference_value, SID(evi), .unfit_for = ONLY(BRIDGES), .needed_by = BRIDGES,
     .refers_to = KIND_EVI},
    {"vpws", &services_value, .flags = KEY_LIST, .unfit_for = ONLY(ENDS_WIRE), .needed_by = ENDS_WIRE},
    {"adjacency", &adjacency_value, .unfit_for = ONLY(END_X)},
    {"local-id", &link_id_value, SID(local_id), .unfit_for = ONLY(END_X)},
    {"remote-id", &link_id_value, SID(remote_id), .unfit_for = ONLY(END_X)},
    {"neighbor-router-id", &router_id_value, SID(neighbor_router_id), .unfit_for = ONLY(END_X)},
    {"neighbor-system-id", &system_id_value, SID(neighbor_system_id), .unfit_for = ONLY(END_X)},
};

static bool read_sid_title(struct phrase *phrase, void *object)
{
    struct sid_desc *sid = object;
    return phrase_sid_prefix(phrase, &sid->address, &sid->length);
}

static struct address_text sid_title(const void *object)
{
    const struct sid_desc *sid = object;
    if (!sid->length)
        return ip6_text(&sid->address);
    return prefix_text(&(struct ip_prefix){ip_from6(&sid->address), sid->length});
}

static unsigned sid_traits(const void *object)
{
    return BIT(((const struct sid_desc *)object)->behavior);
}

const struct section_kind sid_kind = {
    "sid",
    KEYS(sid_keys),
    .home = offsetof(struct description, sids),
    .object_size = sizeof(struct sid_desc),
    .read_title = read_sid_title,
    .title = sid_title,
    .traits = sid_traits,
    .trait_names = behavior_names,
    .finish = sid_section_finish,
    .check = sid_section_check,
};

static void hold_word(struct reader *reader, struct section *section, const char *word)
{
    char *name = memory_copy_text(word), *value = strchr(name, '=');
    if (value) {
        *value++ = '\0';
        const struct key *key = section_accept_key(reader, section, name, value, 0);
        if (key)
            section_hold(section, key, value, 0);
    } else {
        errors_add(&reader->errors, 0, "'%.300s' is not KEY=VALUE", word);
    }
    free(name);
}

/* Whether the address is free depends on the changes before this one, so the router checks that. */
struct sid_desc *config_read_sid(const struct description *description, struct words words,
                                 struct problem *problem)
{
    struct phrase phrase = {.rest = words, .problem = problem};
    struct section section = {.kind = &sid_kind, .object = NEW(struct sid_desc)};
    bool good = read_sid_title(&phrase, section.object);
    struct reader reader;
    reader_init(&reader, (struct description *)description);
    for (size_t i = 0; good && i < phrase.rest.count; i++)
        hold_word(&reader, &section, phrase.rest.items[i]);
    if (good) {
        section_fill(&reader, &section);
        sid_section_finish(&reader, &section);
        sid_section_check(&reader, &section);
    }
    if (reader.errors.found.count)
        good = problem_set(problem, "%s", reader.errors.found.items[0].text);
    section_release(&section);
    reader_free(&reader);
    if (good)
        return section.object;
    sid_desc_free(section.object);
    return NULL;
}
