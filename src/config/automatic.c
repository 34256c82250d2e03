/* Asks the allocator for a config's automatic values, and words its answers. */
#include "srv6d/config/automatic.h"

#include "srv6d/lib/text.h"

static const char *const nouns[ALLOCATION_KIND_COUNT] = {"SID", "RD", "argument", "circuit id"};

/* The scope of claims on the locators that hold a written NEXT-CSID SID. */
static const char compressed_locators;

struct automatic {
    struct allocator allocator;
    struct ledger *nothing; /* stands for the earlier ledger where there is none */
    bool outlasts_restart;
    size_t collisions;
};

struct holder holder_named(const char *kind, const char *name)
{
    struct holder holder;
    size_t used = (size_t)snprintf(holder.text, sizeof(holder.text), "%s ", kind);
    text_escape(holder.text + used, sizeof(holder.text) - used, name);
    return holder;
}

struct holder holder_of_evi(const struct evi_config *evi, bool for_floods)
{
    struct holder holder;
    snprintf(holder.text, sizeof(holder.text), "evi %u%s", evi->number, for_floods ? " flood" : "");
    return holder;
}

/* Other PEs know a segment by its ESI, whatever the section is called. */
struct holder holder_of_ethernet_segment(const struct ethernet_segment_config *segment)
{
    return holder_named("segment", esi_text(&segment->esi).text);
}

static struct holder holder_of_sid(const struct sid_config *sid)
{
    if (sid->evi)
        return holder_of_evi(sid->evi, sid->behavior == BEHAVIOR_END_DT2M);
    if (sid->vpws.count)
        return holder_named("vpws", sid->vpws.items[0]->name);
    if (sid->vrf && sid->behavior >= BEHAVIOR_END_DT6 && sid->behavior <= BEHAVIOR_END_DT46)
        return holder_named("vrf", sid->vrf->name);
    return holder_named("sid", ip6_text(&sid->address).text);
}

static void reserve(struct reader *reader, const struct section *section, const char *key,
                    enum allocation_kind kind, ip6_bits value, const char *holder)
{
    struct allocator *allocator = &config_reader(reader)->automatic->allocator;
    const struct allocation *before = ledger_find(allocator->earlier, kind, value, allocator->now);
    if (before && before->is_automatic && strcmp(before->holder, holder) != 0)
        section_warning(reader, section, key,
                        "%s is, or was within the last hour, the automatic %s of %.300s, so other routers "
                        "may take it for that one's",
                        allocation_text(kind, value).text, nouns[kind], before->holder);
    allocator_reserve(allocator, kind, value, holder);
}

static void reserve_rd(struct reader *reader, const struct section *section, const struct optional_rd *rd,
                       struct holder holder)
{
    if (rd->given)
        reserve(reader, section, "rd", ALLOCATION_RD, allocation_of_rd(&rd->value), holder.text);
}

static void reserve_sids(struct reader *reader)
{
    const struct config *config = reader->config;
    VECTOR_EACH(section, reader_sections(reader, "sid")) {
        const struct sid_config *sid = (*section)->object;
        const struct locator_config *locator = config_locator(config, &sid->address);
        if (sid->flavors & FLAVOR_NEXT_CSID)
            claim_make(&reader->claims, &compressed_locators, &locator, sizeof(void *), 0, NULL);
        if (!(*section)->bad_title)
            reserve(reader, *section, NULL, ALLOCATION_SID, ip6_to_bits(&sid->address),
                    holder_of_sid(sid).text);
    }
    VECTOR_EACH(own, &config->node.addresses)
        if (own->family == FAMILY_IP6)
            allocator_reserve(&config_reader(reader)->automatic->allocator, ALLOCATION_SID,
                              ip6_to_bits(&own->v6), "");
}

static void reserve_services(struct reader *reader)
{
    VECTOR_EACH(section, reader_sections(reader, "vrf")) {
        const struct vrf_config *vrf = (*section)->object;
        reserve_rd(reader, *section, &vrf->rd, holder_named("vrf", vrf->name));
    }
    VECTOR_EACH(section, reader_sections(reader, "evi")) {
        const struct evi_config *evi = (*section)->object;
        reserve_rd(reader, *section, &evi->rd, holder_of_evi(evi, false));
    }
    VECTOR_EACH(section, reader_sections(reader, "vpws")) {
        const struct vpws_config *vpws = (*section)->object;
        reserve_rd(reader, *section, &vpws->rd, holder_named("vpws", vpws->name));
    }
    VECTOR_EACH(section, reader_sections(reader, "segment")) {
        const struct ethernet_segment_config *segment = (*section)->object;
        reserve_rd(reader, *section, &segment->rd, holder_of_ethernet_segment(segment));
        if (segment->argument)
            reserve(reader, *section, "argument", ALLOCATION_ARGUMENT, segment->argument,
                    holder_of_ethernet_segment(segment).text);
    }
}

/* Starts when it is first needed: by then every section has its written values. */
static struct automatic *automatic_of(struct reader *reader)
{
    struct config_reader *whole = config_reader(reader);
    if (whole->automatic)
        return whole->automatic;
    struct automatic *automatic = whole->automatic = NEW(struct automatic);
    struct saved_allocations recalled = {.outlasts_restart = reader->config->node.state};
    if (whole->source->recall)
        recalled = whole->source->recall(whole->source->context, reader->config->node.state);
    if (*recalled.problem.text)
        section_warning(reader, reader_sections(reader, "node")->items[0], "state", "%s",
                        recalled.problem.text);
    automatic->outlasts_restart = recalled.outlasts_restart;
    automatic->nothing = ledger_new();
    allocator_init(&automatic->allocator, recalled.ledger ? recalled.ledger : automatic->nothing,
                   recalled.now);
    reserve_sids(reader);
    reserve_services(reader);
    return automatic;
}

bool automatic_value(struct reader *reader, const struct section *section, const struct holder *holder,
                     struct allocation_request request, ip6_bits *value)
{
    struct allocator *allocator = &automatic_of(reader)->allocator;
    const char *noun = nouns[request.kind];
    request.holder = holder->text;
    enum allocation_outcome outcome = allocator_give(allocator, &request, value);
    if (outcome == ALLOCATION_EXHAUSTED) {
        section_error(reader, section, NULL,
                      "no automatic %s is left for it: the limit is %u, with those that are written or were "
                      "freed within the last hour; write one for it%s",
                      noun, request.pool.count + request.overflow.count,
                      request.kind == ALLOCATION_SID ? ", or use another locator" : "");
    } else if (outcome == ALLOCATION_OVERWRITTEN) {
        const char *other = allocator_holder(allocator, request.kind, *value)->holder;
        section_error(reader, section, NULL,
                      "its automatic %s %s is in use, and the config writes that for %.300s, which would get "
                      "its packets; write another one there",
                      noun, allocation_text(request.kind, *value).text,
                      *other ? other : "the node's address");
    }
    return outcome == ALLOCATION_GIVEN;
}

void automatic_warn_unpinned(struct reader *reader, const struct section *section,
                             const struct allocation_request *request, ip6_bits value, const char *pin)
{
    struct automatic *automatic = automatic_of(reader);
    ip6_bits home = allocation_home(request);
    if (value == home || automatic->outlasts_restart || automatic->collisions++ > CONFIG_COLLISIONS_MAX)
        return;
    const struct allocation *other = allocator_holder(&automatic->allocator, request->kind, home);
    struct address_text title;
    if (automatic->collisions > CONFIG_COLLISIONS_MAX)
        section_warning(reader, section, NULL,
                        "more automatic values collide, starting here; set 'state' in [node]");
    else /* Each is listed, however many are alike, since each has a pin of its own. */
        errors_add_warning(&reader->errors, section->line,
                           "[%s %.300s]: its automatic %s collides with %s%.300s at %s, so a restart may "
                           "give its packets to another service; "
                           "set 'state' in [node], or pin it: %s",
                           section->kind->name, kind_title(section->kind, section->object, &title),
                           nouns[request->kind], other && *other->holder ? "that of " : "an earlier one",
                           other ? other->holder : "", allocation_text(request->kind, home).text, pin);
}

const struct locator_config *automatic_present_locator(struct reader *reader, const struct holder *holder)
{
    const struct ledger *earlier = automatic_of(reader)->allocator.earlier;
    for (const struct allocation *had = NULL; (had = ledger_next_of(earlier, holder->text, had));) {
        struct ip6_addr sid = ip6_from_bits(had->value);
        if (had->kind == ALLOCATION_SID && had->is_automatic && had->free_at == NEVER)
            return config_locator(reader->config, &sid);
    }
    return NULL;
}

bool automatic_outlasts_restart(struct reader *reader)
{
    return automatic_of(reader)->outlasts_restart;
}

bool automatic_sid_is_taken(struct reader *reader, const struct ip6_addr *address)
{
    return ledger_find(automatic_of(reader)->allocator.given, ALLOCATION_SID, ip6_to_bits(address), 0);
}

bool automatic_locator_is_compressed(struct reader *reader, const struct locator_config *locator)
{
    automatic_of(reader);
    return locator->compression == LOCATOR_NEXT_CSID ||
           claim_find(&reader->claims, &compressed_locators, &locator, sizeof(void *));
}

void automatic_finish(struct reader *reader)
{
    struct automatic *automatic =
        reader->errors.found.count ? config_reader(reader)->automatic : automatic_of(reader);
    if (!automatic)
        return;
    reader->config->allocations = allocator_finish(&automatic->allocator);
    ledger_free(automatic->nothing);
    free(automatic);
}
