#include "link_attributes.h"

#include "srv6d/packet/headers.h"

enum {
    SUB_ADMINISTRATIVE_GROUP = 3,
    SUB_EXTENDED_GROUP = 14,
    SUB_APPLICATION_SPECIFIC = 16,
    SUB_TE_METRIC = 18,
    SUB_DELAY_RANGE = 34
};

/* RFC 9479 4.1, RFC 9350 12 */
enum {
    MASK_LEGACY = 0x80,
    MASK_LENGTH = 0x7f,
    MASK_LENGTH_MAX = 8,
    APPLICATION_POLICY = 0x40,
    APPLICATION_REPAIR = 0x20,
    APPLICATION_ALGORITHM = 0x10,
    OUR_APPLICATIONS = APPLICATION_POLICY | APPLICATION_REPAIR | APPLICATION_ALGORITHM
};

enum {
    RISKS_NUMBERED = 0x01,          /* RFC 5307 1.4 */
    RISKS_HAVE_NEIGHBOR_IP6 = 0x01, /* RFC 6119 4.4 */
    /* So much is read of one router, which bounds the work of joining them. */
    RISK_LISTS_MAX = 1024,
    LINK_SRLGS_MAX = 64
};

bool isis_affinities_read(struct affinity_set *set, struct bytes value)
{
    bool fits = true;
    const uint8_t *word;
    for (size_t i = 0; (word = bytes_take_fixed(&value, 4)); i++) {
        if (i < COUNT_OF(set->words))
            set->words[i] = get32(word);
        else
            fits &= !get32(word);
    }
    return fits;
}

void isis_affinities_write(struct writer *out, uint8_t type, const struct affinity_set *set)
{
    size_t count = COUNT_OF(set->words);
    while (count && !set->words[count - 1])
        count--;
    if (!count)
        return;
    struct open_length whole = write_tlv_open(out, ISIS_LENGTH_WIDTH, type);
    for (size_t i = 0; i < count; i++)
        write32(out, set->words[i]);
    write_length_close(out, whole);
}

/* Whom an advertisement is for. */
struct mask {
    bool is_legacy, is_for_all;
    uint8_t applications;
};

static bool take_mask(struct bytes *rest, struct mask *mask)
{
    const uint8_t *lengths = bytes_take_fixed(rest, 2);
    if (!lengths)
        return false;
    size_t standard = lengths[0] & MASK_LENGTH, user = lengths[1] & MASK_LENGTH;
    if (standard > MASK_LENGTH_MAX || user > MASK_LENGTH_MAX || standard + user > rest->length)
        return false;
    *mask = (struct mask){lengths[0] & MASK_LEGACY, !standard && !user, standard ? rest->data[0] : 0};
    *rest = bytes_from(*rest, standard + user);
    return true;
}

/* Of each attribute the first counts (RFC 9479 4.2). */
struct reading {
    struct link_attributes attributes;
    bool has_group, has_extended_group;
};

static void read_values(struct reading *reading, struct bytes subs)
{
    struct link_attributes *link = &reading->attributes;
    for (struct tlv sub; tlv_take(&subs, ISIS_LENGTH_WIDTH, &sub);) {
        const uint8_t *value = sub.value.data;
        if (sub.type == SUB_DELAY_RANGE && sub.value.length == 8 && !link->has_delay) {
            link->has_delay = true;
            link->delay = get32(value) & LINK_ATTRIBUTE_MAX;
        } else if (sub.type == SUB_TE_METRIC && sub.value.length == 3 && !link->has_te_metric) {
            link->has_te_metric = true;
            link->te_metric = (uint32_t)value[0] << 16 | get16(value + 1);
        } else if (sub.type == SUB_ADMINISTRATIVE_GROUP && sub.value.length == 4 && !reading->has_group) {
            reading->has_group = true;
            link->affinities.words[0] = get32(value);
        } else if (sub.type == SUB_EXTENDED_GROUP && sub.value.length % 4 == 0 &&
                   !reading->has_extended_group) {
            /* Where a link has both kinds, the plain one gives the first 32. */
            uint32_t first = link->affinities.words[0];
            reading->has_extended_group = true;
            isis_affinities_read(&link->affinities, sub.value);
            if (reading->has_group)
                link->affinities.words[0] = first;
        }
    }
}

/* From the advertisements that name the application, or with zero from those for all. False if there is none.
 */
static bool read_for(struct reading *reading, struct bytes subs, uint8_t application)
{
    bool found = false, is_legacy = false;
    struct bytes rest = subs;
    for (struct tlv sub; tlv_take(&rest, ISIS_LENGTH_WIDTH, &sub);) {
        struct mask mask;
        if (sub.type != SUB_APPLICATION_SPECIFIC || !take_mask(&sub.value, &mask) ||
            !(application ? mask.applications & application : mask.is_for_all))
            continue;
        found = true;
        is_legacy |= mask.is_legacy;
        read_values(reading, sub.value);
    }
    if (is_legacy) {
        *reading = (struct reading){0};
        read_values(reading, subs);
    }
    return found;
}

struct link_attributes *isis_attributes_read(struct bytes subs)
{
    struct reading reading = {0};
    struct link_attributes *link = &reading.attributes;
    if (!read_for(&reading, subs, APPLICATION_ALGORITHM) && !read_for(&reading, subs, 0)) {
        if (!read_for(&reading, subs, APPLICATION_POLICY))
            read_values(&reading, subs);
        link->is_not_for_algorithms = true;
    }
    bool has_any = link->has_delay || link->has_te_metric || !IS_ZERO(&link->affinities);
    return has_any ? memory_copy(link, sizeof(*link)) : NULL;
}

static void write_mask(struct writer *out, uint8_t flags)
{
    write_octets(out, (uint8_t[]){flags | 1, 0, OUR_APPLICATIONS}, 3);
}

void isis_attributes_write(struct writer *out, const struct link_attributes *attributes)
{
    uint8_t value[8];
    struct open_length whole = write_tlv_open(out, ISIS_LENGTH_WIDTH, SUB_APPLICATION_SPECIFIC);
    write_mask(out, 0);
    isis_affinities_write(out, SUB_EXTENDED_GROUP, &attributes->affinities);
    if (attributes->has_te_metric) {
        put32(value, attributes->te_metric);
        write_tlv(out, ISIS_LENGTH_WIDTH, SUB_TE_METRIC, value + 1, 3);
    }
    /* RFC 8570 4.2 lets the least and the most be the same. */
    if (attributes->has_delay) {
        put32(value, attributes->delay);
        put32(value + 4, attributes->delay);
        write_tlv(out, ISIS_LENGTH_WIDTH, SUB_DELAY_RANGE, value, sizeof(value));
    }
    write_length_close(out, whole);
}

/* What lies between the neighbor and the values. `local_id` stays zero if the link is named by its addresses.
 */
static bool take_link_name(struct bytes *rest, uint8_t type, uint32_t *local_id)
{
    if (type == ISIS_TLV_APPLICATION_SRLGS) {
        struct mask mask;
        struct bytes subs;
        if (!take_mask(rest, &mask) || mask.is_legacy ||
            !bytes_take_counted(rest, ISIS_LENGTH_WIDTH, &subs) || !subs.length)
            return false;
        for (struct tlv sub; tlv_take(&subs, ISIS_LENGTH_WIDTH, &sub);)
            if (sub.type == ISIS_SUB_LINK_IDS && sub.value.length == 8)
                *local_id = get32(sub.value.data);
        return true;
    }
    const uint8_t *flags = bytes_take_fixed(rest, 1);
    if (flags && type == ISIS_TLV_IP6_SRLGS)
        return bytes_take_fixed(rest, (*flags & RISKS_HAVE_NEIGHBOR_IP6 ? 2 : 1) * sizeof(struct ip6_addr));
    const uint8_t *ends = flags ? bytes_take_fixed(rest, 8) : NULL;
    if (ends && !(*flags & RISKS_NUMBERED))
        *local_id = get32(ends);
    return ends;
}

void isis_risks_read(struct isis_content *content, uint8_t type, struct bytes value)
{
    struct isis_risks risks = {0};
    const uint8_t *neighbor = bytes_take_fixed(&value, ISIS_NODE_ID_LENGTH);
    if (!neighbor || !take_link_name(&value, type, &risks.local_id) || value.length < 4)
        return;
    risks.neighbor = isis_id_get(neighbor, ISIS_NODE_ID_LENGTH);
    for (const uint8_t *group; (group = bytes_take_fixed(&value, 4));)
        VECTOR_PUSH(&risks.srlgs, get32(group));
    VECTOR_PUSH(&content->risks, risks);
}

static void write_neighbor(struct writer *out, const struct isis_link *link)
{
    uint8_t id[ISIS_NODE_ID_LENGTH];
    isis_id_put(id, link->neighbor, sizeof(id));
    write_octets(out, id, sizeof(id));
}

void isis_risks_write(struct writer *out, const struct isis_link *link)
{
    write_neighbor(out, link);
    write8(out, 0);
    write32(out, link->local_id);
    write32(out, link->remote_id);
    VECTOR_EACH(group, &link->attributes->srlgs)
        write32(out, *group);
}

void isis_risks_write_pointer(struct writer *out, const struct isis_link *link)
{
    uint8_t ids[8];
    put32(ids, link->local_id);
    put32(ids + 4, link->remote_id);
    write_neighbor(out, link);
    write_mask(out, MASK_LEGACY);
    struct open_length subs = write_length_open(out, ISIS_LENGTH_WIDTH);
    write_tlv(out, ISIS_LENGTH_WIDTH, ISIS_SUB_LINK_IDS, ids, sizeof(ids));
    write_length_close(out, subs);
}

/* Groups that name a link by its addresses go to every link to that neighbor, which errs on the safe side. */
static void add_risks(struct isis_link *link, const struct isis_risks *risks)
{
    if (risks->neighbor != link->neighbor ||
        (risks->local_id && link->local_id && risks->local_id != link->local_id))
        return;
    if (!link->attributes)
        link->attributes = NEW(struct link_attributes);
    srlg_list *srlgs = &link->attributes->srlgs;
    for (size_t i = 0; i < risks->srlgs.count && srlgs->count < LINK_SRLGS_MAX; i++)
        if (!srlgs_overlap(srlgs, &(srlg_list){.items = &risks->srlgs.items[i], .count = 1}))
            VECTOR_PUSH(srlgs, risks->srlgs.items[i]);
}

void isis_risks_join(struct isis_content *const *fragments, size_t count)
{
    size_t lists = 0;
    for (size_t i = 0; i < count; i++)
        VECTOR_EACH(link, &fragments[i]->links)
            if (link->attributes)
                link->attributes->srlgs.count = 0;
    for (size_t source = 0; source < count; source++) {
        VECTOR_EACH(risks, &fragments[source]->risks) {
            if (lists++ == RISK_LISTS_MAX)
                return;
            for (size_t i = 0; i < count; i++)
                VECTOR_EACH(link, &fragments[i]->links)
                    add_risks(link, risks);
        }
    }
}
