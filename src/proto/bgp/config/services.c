/* BGP's keys of a VRF, an EVI and a VPWS. */
#include "srv6d/proto/bgp/config/sections.h"

enum {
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
    if (!word_take_target(cursor, &target))
        return false;
    if (field_claim(field, &target, sizeof(target)))
        return true;
    VECTOR_PUSH(targets, target);
    return targets->count != CONFIG_TARGETS_MAX + 1 ||
           word_refuse(cursor, "is past the limit of %d targets", CONFIG_TARGETS_MAX);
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
    struct vrf_config *vrf = field->object;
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
    const struct vrf_config *vrf = place;
    if (vrf->bgp.announce_given)
        key_print_bits(out, &(struct key){key->name, ONE_OF(announce_names)}, vrf->bgp.announce);
}

const struct value_type announce_value = {.read = read_announce, .print = print_announce};

static bool read_vrf_rd(const struct field *field, struct word_cursor *cursor)
{
    return word_take_rd(cursor, &((struct vrf_config *)field->object)->rd);
}

static void print_vrf_rd(FILE *out, const struct key *key, const void *place)
{
    const struct vrf_config *vrf = place;
    if (!vrf->bgp.automatic_rd)
        rd_value.print(out, key, &vrf->rd);
}

const struct value_type vrf_rd_value = {.read = read_vrf_rd, .print = print_vrf_rd};

void bgp_vrfs_finish(struct reader *reader)
{
    VECTOR_EACH(vrf, &reader->config->vrfs)
        if ((*vrf)->index && !(*vrf)->bgp.announce_given)
            (*vrf)->bgp.announce = ANNOUNCE_OF_VRF;
}

static void check_policy(struct reader *reader, const struct section *section)
{
    static const char *const keys[] = {"import", "export", "color"};
    const struct vrf_config *vrf = section->object;
    for (size_t i = 0; vrf->index && !bgp_vrf_config_has_targets(&vrf->bgp) && i < COUNT_OF(keys); i++)
        if (section_has(section, keys[i]))
            section_error(reader, section, keys[i],
                          "'%s' acts between the VRF and a VPN, so it needs a route target", keys[i]);
    if (vrf->index && vrf->bgp.srv6)
        section_error(reader, section, "srv6", "'srv6' is for the default VRF; another has a route target");
    if (!vrf->index && vrf->bgp.color.given && !vrf->bgp.srv6)
        section_error(reader, section, "color", "in the default VRF, 'color' needs 'srv6 = yes'");
    filter_chain_refuse_self(reader, section, "import", &vrf->bgp.import);
    filter_chain_refuse_self(reader, section, "export", &vrf->bgp.export);
}

void bgp_vrf_check(struct reader *reader, const struct section *section)
{
    static const struct {
        const char *name;
        bool fits_default;
    } keys[] = {{"route-target", false}, {"import-target", false}, {"export-target", false},
                {"import", false},       {"export", false},        {"announce", true},
                {"color", true},         {"max-routes", true}};
    const struct vrf_config *vrf = section->object;
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        const char *key = keys[i].name;
        if (section_has(section, key) && !reader->config->bgp)
            section_error(reader, section, key, "'%s' needs a [bgp] section", key);
        else if (section_has(section, key) && !vrf->index && !keys[i].fits_default)
            section_error(reader, section, key, "the default VRF is the core, and takes no '%s'", key);
    }
    if (vrf->bgp.srv6 && !reader->config->bgp)
        section_error(reader, section, "srv6", "'srv6' needs a [bgp] section");
    if (reader->config->bgp && !section->failed)
        check_policy(reader, section);
}

static bool read_evi_rd(const struct field *field, struct word_cursor *cursor)
{
    return word_take_rd(cursor, &((struct evi_config *)field->object)->rd);
}

static void print_evi_rd(FILE *out, const struct key *key, const void *place)
{
    const struct evi_config *evi = place;
    if (!evi->bgp.automatic_rd)
        rd_value.print(out, key, &evi->rd);
}

const struct value_type evi_rd_value = {.read = read_evi_rd, .print = print_evi_rd};

static bool read_vpws_rd(const struct field *field, struct word_cursor *cursor)
{
    return word_take_rd(cursor, &((struct vpws_config *)field->object)->rd);
}

static void print_vpws_rd(FILE *out, const struct key *key, const void *place)
{
    const struct vpws_config *vpws = place;
    if (!vpws->bgp.automatic_rd)
        rd_value.print(out, key, &vpws->rd);
}

const struct value_type vpws_rd_value = {.read = read_vpws_rd, .print = print_vpws_rd};

void evpn_signalling_check(struct reader *reader, const struct section *section, bool signalled,
                           const char *const *keys)
{
    static const char *const targets[] = {"route-target", "import-target", "export-target"};
    for (size_t i = 0; !reader->config->bgp && i < COUNT_OF(targets); i++)
        if (kind_key(section->kind, targets[i]) && section_has(section, targets[i]))
            section_error(reader, section, targets[i], "'%s' needs a [bgp] section", targets[i]);
    for (; !signalled && !section->failed && *keys; keys++)
        if (section_has(section, *keys))
            section_error(reader, section, *keys, "'%s' is for %s", *keys,
                          strcmp(section->kind->name, "segment") == 0
                              ? "an election by BGP: no 'peer' lines, and an EVI or VPWS with a route target"
                              : "a service with a route target");
}
