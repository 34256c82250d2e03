/* [evi N] */
#include "srv6d/proto/bgp/config/sections.h"
#include "srv6d/proto/evpn/config/entries.h"

enum {
    EVI_VLAN_AWARE,
    EVI_WITHOUT_IRB,
};

enum {
    MOVE_LIMIT_MAX = 1000,
    AGING_MAX = 1000000 /* as IEEE 802.1Q's Ageing Time */
};

static const char *const trait_names[] = {
    [EVI_VLAN_AWARE] = "a vlan-aware EVI", [EVI_WITHOUT_IRB] = "an EVI that has no 'vrf'"};

static unsigned evi_traits(const void *object)
{
    const struct evi_config *evi = object;
    return (evi->vlan_aware ? BIT(EVI_VLAN_AWARE) : 0) | (evi->irb ? 0 : BIT(EVI_WITHOUT_IRB));
}

static struct port_config *make_irb_port(struct config *config, struct evi_config *evi)
{
    char name[sizeof("irb4294967295")];
    snprintf(name, sizeof(name), "irb%u", evi->number);
    struct port_config *port = NEW(struct port_config);
    *port = (struct port_config){.name = memory_copy_text(name),
                                 .index = config->ports.count,
                                 .type = PORT_IRB,
                                 .enabled = true,
                                 .trusted = true,
                                 .evi = evi};
    VECTOR_PUSH(&config->ports, port);
    return port;
}

/* The keys of the IRB port are written in its EVI's section. */
#define IRB(member) MEMBER(struct port_config, member)

static const struct key irb_keys[] = {
    {"vrf", &reference_value, IRB(vrf), .refers_to = "vrf"},
    {"address", &link_addresses_value, IRB(addresses)},
    {"gateway-mac", &mac_value, IRB(mac)},
};

static const struct key *irb_key(const struct key *key)
{
    const struct key *inner = irb_keys;
    while (strcmp(inner->name, key->name) != 0)
        inner++;
    return inner;
}

static bool read_irb(const struct field *field, struct word_cursor *cursor)
{
    struct evi_config *evi = field->object;
    if (!evi->irb)
        evi->irb = make_irb_port(field->reader->config, evi);
    const struct key *key = irb_key(field->key);
    struct field inner = {field->reader, key, field->line, evi->irb, (char *)evi->irb + key->offset};
    return key->type->read(&inner, cursor);
}

static void print_irb(FILE *out, const struct key *key, const void *place)
{
    const struct evi_config *evi = place;
    const struct key *inner = irb_key(key);
    if (evi->irb)
        inner->type->print(out, inner, (const char *)evi->irb + inner->offset);
}

static const struct value_type irb_value = {.read = read_irb, .print = print_irb};

static const char *const irb_names[] = {"symmetric", "asymmetric"};

#define EVI(member) MEMBER(struct evi_config, member)

static const struct key evi_keys[] = {
    DESCRIPTION_KEY(struct evi_config),
    {"rd", &evi_rd_value, .offset = 0},
    SIGNALLING_KEYS(struct evi_config),
    {"color", &optional_number_value, MEMBER(struct evi_config, bgp.color), .max = UINT32_MAX},
    {"vlan-aware", &boolean_value, EVI(vlan_aware), .preset = "no"},
    {"ethernet-tag", &number_value, EVI(ethernet_tag), "0", .unfit_for = BIT(EVI_VLAN_AWARE),
     .max = ETHERNET_TAG_MAX - 1},
    {"keep-tag", &boolean_value, EVI(keep_tag), "no", .flags = KEY_QUIET, .unfit_for = BIT(EVI_VLAN_AWARE)},
    {"aging", &number_value, EVI(aging), "300", .min = 1, .max = AGING_MAX},
    {"mac-limit", &number_value, EVI(mac_limit), "131072", .min = 1, .max = MAC_LIMIT_MAX},
    /* RFC 7432 15.1 */
    {"move-limit", &number_value, EVI(move_limit), "5", .flags = KEY_QUIET, .max = MOVE_LIMIT_MAX},
    {"move-window", &number_value, EVI(move_window), "180", .flags = KEY_QUIET, .min = 1, .max = AGING_MAX},
    {"learn-remote", &boolean_value, EVI(learn_remote), .preset = "yes"},
    {"arp-suppression", &boolean_value, EVI(arp_suppression), .preset = "yes"},
    {"vrf", &irb_value, .flags = KEY_DECIDES, .unfit_for = BIT(EVI_VLAN_AWARE)},
    {"address", &irb_value, .flags = KEY_LIST, .unfit_for = BIT(EVI_WITHOUT_IRB)},
    /* VRRP's address for group 1 (RFC 9135 4.1), so that all PEs agree without being told. */
    {"gateway-mac", &irb_value, .preset = "00:00:5e:00:01:01", .unfit_for = BIT(EVI_WITHOUT_IRB)},
    {"irb", &choice_value, EVI(asymmetric), "symmetric", .unfit_for = BIT(EVI_WITHOUT_IRB),
     ONE_OF(irb_names)},
    {"mac", &static_macs_value, .flags = KEY_LIST | KEY_WORDS},
    {"flood", &floods_value, .flags = KEY_LIST | KEY_WORDS},
    {"alias", &aliases_value, .flags = KEY_LIST | KEY_WORDS},
};

_Static_assert(MAC_LIMIT_DEFAULT == 131072, "the preset of mac-limit is out of date");

static void finish_evi(struct reader *reader, struct section *section)
{
    struct evi_config *evi = section->object;
    struct port_config *irb = evi->irb;
    if (!irb)
        return;
    config_reader(reader)->ports_unsure |= !irb->vrf || section_failed(section, "address");
    if (!irb->vrf)
        irb->vrf = reader->config->vrfs.items[0];
    config_attach_port(reader->config, irb);
    if (!names_find(reader->names, "port", irb->name))
        names_add(reader->names, "port", irb);
    else if (!section->bad_title)
        section_error(reader, section, "vrf", "its IRB port is called '%s', so [port %s] needs another name",
                      irb->name, irb->name);
}

static void check_evi(struct reader *reader, struct section *section)
{
    const struct evi_config *evi = section->object;
    evpn_signalling_check(reader, section, bgp_service_config_has_targets(&evi->bgp),
                          (const char *const[]){"locator", "color", "move-limit", "move-window", NULL});
}

static void free_evi(void *object)
{
    VECTOR_FREE(&((struct evi_config *)object)->ports);
}

const struct section_kind evi_kind = {
    "evi",
    KEYS(evi_keys),
    .home = offsetof(struct config, evis),
    .object_size = sizeof(struct evi_config),
    .index_offset = offsetof(struct evi_config, index),
    .numbered = true,
    .traits = evi_traits,
    .trait_names = trait_names,
    .stage = STAGE_EVIS,
    .finish = finish_evi,
    .check = check_evi,
    .warn = evpn_entries_warn,
    .free = free_evi,
};
