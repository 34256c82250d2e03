/* Copies what is to be checked out of the tables, so that a reload or a change cannot disturb the audit. */
#include "srv6d/config/config.h"
#include "srv6d/lib/text.h"
#include "srv6d/oam/diagnose/remote.h"
#include "srv6d/proto/evpn/evpn.h"
#include "state.h"

enum {
    ROUTES_PER_SLICE = 8192,
    FIRST_BUCKETS = 64,
    /* A node's SIDs share their paths. After so many, each further SID gets one flow, and more only if that
     * fails. */
    THOROUGH_SURVEYS = 32,
    THOROUGH_SURVEYS_PER_NODE = 4,
};

/* `size` is that of a structure that has a hash_link and then the key. A new one is otherwise zero. */
static void *intern(struct hash_table *table, const void *key, size_t key_size, size_t size)
{
    uint64_t hash = hash_bytes(0, key, key_size);
    HASH_EACH_MATCH(link, table, hash)
        if (!memcmp(link + 1, key, key_size))
            return link;
    struct hash_link *link = memory_new(size);
    memcpy(link + 1, key, key_size);
    hash_insert(table, link, hash);
    hash_grow(table);
    return link;
}

static struct path_to_sid *find_sid_path(struct audit *audit, const struct ip6_addr *service,
                                         const struct segment_list *list)
{
    struct probe probe = remote_probe(service, list);
    const struct ip6_addr *sid = &probe.target.v6, *segments = probe.segments;
    size_t count = probe.segment_count;
    struct path_key key = {*sid, count ? hash_bytes(1, segments, count * sizeof(*segments)) : 0};
    struct path_to_sid *sid_path = intern(&audit->sid_paths, &key, sizeof(key), sizeof(*sid_path));
    if (!sid_path->target) {
        sid_path->target = inquiry_add_target(&audit->inquiry, sid, segments, count);
        sid_path->policy_name = count ? memory_copy_text(list->policy) : NULL;
    }
    return sid_path;
}

static struct survey *find_survey(struct audit *audit, struct path_to_sid *sid_path)
{
    struct round_trip_key key = {sid_path, audit->own_sid};
    struct round_trip *trip = intern(&audit->round_trips, &key, sizeof(key), sizeof(*trip));
    if (trip->survey)
        return trip->survey;
    struct path_key node = {locator_guess(audit->config, &sid_path->key.sid), sid_path->key.policy};
    uint8_t *count =
        &audit->surveys_by_node[hash_bytes(0, &node, sizeof(node)) % COUNT_OF(audit->surveys_by_node)];
    bool is_early = *count < THOROUGH_SURVEYS_PER_NODE;
    *count += is_early;
    trip->survey =
        surveyor_add(&audit->surveyor, &sid_path->target->aim, IS_ZERO(&key.own_sid) ? NULL : &key.own_sid,
                     is_early || audit->surveyor.surveys.count < THOROUGH_SURVEYS);
    return trip->survey;
}

static const struct sid *sid_of_vrf(const struct router *router, const struct vrf *vrf)
{
    for (size_t i = 0; i < COUNT_OF(vrf->source); i++)
        if (vrf->source[i])
            return vrf->source[i];
    VECTOR_EACH(sid, &router->sids)
        if ((*sid)->vrf == vrf &&
            (behavior_carries((*sid)->behavior, PROTO_IP4) ||
             behavior_carries((*sid)->behavior, PROTO_IP6)) &&
            behavior_is_service((*sid)->behavior))
            return *sid;
    return NULL;
}

struct entry {
    enum entry_kind kind;
    const struct ip6_addr *sid;
    struct segment_list list;
    const struct optional_rd *rd, *own_rd;
    const struct ip_prefix *prefix;
    const char *lacks;
    uint16_t code_point;
    bool alternative;
};

/* Some networks give every PE the same RD, so this node's own is the best guess at a missing one. */
static void add_check(struct audit *audit, struct entry entry, const struct validation_object *object)
{
    struct holding_key holding_key;
    memset(&holding_key, 0, sizeof(holding_key));
    holding_key.sid_path = find_sid_path(audit, entry.sid, &entry.list);
    holding_key.survey = find_survey(audit, holding_key.sid_path);
    holding_key.rd = (entry.rd->given ? entry.rd : entry.own_rd)->value;
    holding_key.code_point = code_point_meaning(entry.code_point).is_known ? entry.code_point : 0;
    size_t known = audit->holdings.count;
    struct holding *holding = intern(&audit->holdings, &holding_key, sizeof(holding_key), sizeof(*holding));
    if (audit->holdings.count > known)
        VECTOR_PUSH(&audit->holding_list, holding);

    struct claim_key key;
    memset(&key, 0, sizeof(key));
    memcpy(&key.object, object, sizeof(*object));
    key.object.rd = holding_key.rd;
    key.holding = holding;
    key.service = json_array_get(audit->services, audit->service);
    key.kind = entry.kind;
    key.lacks = entry.rd->given ? entry.lacks : "rd";
    key.alternative = entry.alternative;
    struct claim *claim = intern(&audit->claims, &key, sizeof(key), sizeof(*claim));
    struct question question = {
        .target = holding_key.sid_path->target, .objects = &claim->key.object, .object_count = 1};
    if (entry.prefix)
        question.prefix = *entry.prefix;
    inquiry_ask(&audit->inquiry, question);
}

/* One for each of the lists that share the load. A path that its policy drops is asked about directly. */
static void add_check_along(struct audit *audit, struct entry entry, const struct active_path *active,
                            const struct validation_object *object)
{
    for (size_t i = 0; active && i < active->count; i++) {
        entry.list = active_path_list(active, i, IS_ZERO(entry.sid) ? NULL : entry.sid);
        add_check(audit, entry, object);
    }
    if (!(active && active->count) && !IS_ZERO(entry.sid))
        add_check(audit, entry, object);
}

struct slice {
    struct audit *audit;
    const struct vrf_config *vrf;
    const struct evpn *evpn;
    unsigned visited;
};

static bool visit_route(void *context, const struct ip_prefix *prefix, const void *value)
{
    struct slice *slice = context;
    const struct route *route = value;
    for (size_t i = 0; i < route->count; i++) {
        const struct path *path = route->paths[i];
        struct route_target target = path_target(path);
        /* What IS-IS encapsulates is a repair path, and no service. */
        if (target.kind != ROUTE_ENCAP || path->origin == ORIGIN_ISIS)
            continue;
        struct validation_object object;
        remote_route_object(&object, slice->evpn, slice->vrf->name, prefix, &target);
        add_check_along(slice->audit,
                        (struct entry){.kind = ENTRY_ROUTE,
                                       .sid = path_sid(path),
                                       .rd = &path->details->rd,
                                       .own_rd = &slice->vrf->rd,
                                       .prefix = prefix,
                                       .code_point = path->details->code_point},
                        tunnel_active_path(path->tunnel), &object);
    }
    slice->audit->after = *prefix;
    slice->audit->within_service = true;
    return ++slice->visited < ROUTES_PER_SLICE;
}

static bool gather_vrf(struct audit *audit, const struct router *router, const struct vrf *vrf)
{
    struct slice slice = {.audit = audit, .vrf = vrf->config, .evpn = router->state->evpn};
    struct ip_prefix after = audit->after;
    return vrf_walk(vrf, audit->within_service ? &after : NULL, visit_route, &slice);
}

static bool is_local_ethernet_segment(const struct config *config, const struct esi *esi)
{
    VECTOR_EACH(segment, &config->segments)
        if (SAME(&(*segment)->esi, esi))
            return true;
    return false;
}

/* Behind a segment, a MAC need only be known to one of the PEs (RFC 7432 8.4). */
static void gather_mac(struct audit *audit, const struct config *config, const struct evi_config *evi,
                       const struct mac_config *mac)
{
    struct validation_object object = {.type = VALIDATE_EVPN_MAC,
                                       .mac = mac->mac,
                                       .address = mac->ip,
                                       .tag = mac->route.tag,
                                       .esi = mac->esi};
    struct entry entry = {.kind = ENTRY_MAC, .sid = &mac->sid, .rd = &mac->route.rd, .own_rd = &evi->rd};
    if (mac->place == MAC_AT_SID)
        add_check(audit, entry, &object);
    if (mac->place != MAC_AT_ESI || is_local_ethernet_segment(config, &mac->esi))
        return;
    VECTOR_EACH(alias, &evi->aliases) {
        if (!SAME(&alias->esi, &mac->esi) || alias->route.tag != mac->route.tag)
            continue;
        entry.sid = &alias->sid;
        entry.rd = alias->route.rd.given ? &alias->route.rd : &mac->route.rd;
        add_check(audit, entry, &object);
        entry.alternative = true;
    }
}

struct learning {
    struct audit *audit;
    const struct node_state *state;
};

static void add_learned(void *context, const struct evpn_claim *claim)
{
    const struct learning *learning = context;
    struct audit *audit = learning->audit;
    bool is_vpws = json_object_get(json_array_get(audit->services, audit->service), "vpws");
    enum entry_kind kind = is_vpws                                         ? ENTRY_VPWS
                           : claim->object.type == VALIDATE_EVPN_MAC       ? ENTRY_MAC
                           : claim->object.type == VALIDATE_EVPN_MULTICAST ? ENTRY_FLOOD
                                                                           : ENTRY_ALIAS;
    add_check_along(audit,
                    (struct entry){.kind = kind,
                                   .sid = &claim->sid,
                                   .code_point = claim->code_point,
                                   .rd = &(struct optional_rd){true, claim->object.rd}},
                    bridged_path(learning->state, &claim->sid), &claim->object);
}

static void gather_evi(struct audit *audit, const struct router *router, const struct evi_config *evi)
{
    audit->own_sid = sid_home(router, router->evis[evi->index].source);
    evpn_visit_claims(router->state->evpn, evi, NULL, add_learned, &(struct learning){audit, router->state});
    VECTOR_EACH(mac, &evi->macs)
        gather_mac(audit, router->config, evi, mac);
    VECTOR_EACH(flood, &evi->floods)
        add_check(
            audit,
            (struct entry){.kind = ENTRY_FLOOD,
                           .sid = &flood->sid,
                           .rd = &flood->route.rd,
                           .own_rd = &evi->rd,
                           .lacks = flood->peer.family ? NULL : "peer"},
            &(struct validation_object){.type = VALIDATE_EVPN_MULTICAST,
                                        .tag = flood->route.tag,
                                        .address = flood->peer.family ? flood->peer : ip_from6(&flood->sid)});
    VECTOR_EACH(alias, &evi->aliases)
        add_check(audit,
                  (struct entry){
                      .kind = ENTRY_ALIAS, .sid = &alias->sid, .rd = &alias->route.rd, .own_rd = &evi->rd},
                  &(struct validation_object){
                      .type = VALIDATE_EVPN_AD, .tag = alias->route.tag, .esi = alias->esi});
}

static void gather_vpws(struct audit *audit, const struct router *router, const struct vpws_config *vpws)
{
    audit->own_sid = sid_home(router, router->vpws[vpws->index].source);
    evpn_visit_claims(router->state->evpn, NULL, vpws, add_learned, &(struct learning){audit, router->state});
    if (!IS_ZERO(&vpws->sid))
        add_check_along(
            audit,
            (struct entry){
                .kind = ENTRY_VPWS, .sid = &vpws->sid, .rd = &vpws->remote.rd, .own_rd = &vpws->rd},
            tunnel_active_path(router->vpws[vpws->index].tunnel),
            &(struct validation_object){
                .type = VALIDATE_EVPN_AD, .tag = vpws->remote.tag, .esi = vpws->remote_esi});
}

/* A service that a reload has just removed is passed over. */
bool audit_gather(struct audit *audit, const struct router *router)
{
    const struct config *config = router->config;
    const json_t *service = json_array_get(audit->services, audit->service);
    audit->config = config;
    if (!service)
        return true;
    if (json_object_get(service, "vrf")) {
        const struct vrf_config *vrf = config_find_vrf(config, field_get_text(service, "vrf"), NULL);
        audit->own_sid = sid_home(router, vrf ? sid_of_vrf(router, &router->vrfs[vrf->index]) : NULL);
        if (vrf && !gather_vrf(audit, router, &router->vrfs[vrf->index]))
            return false;
    }
    VECTOR_EACH(evi, &config->evis)
        if (json_object_get(service, "evi") && (*evi)->number == field_get_number(service, "evi"))
            gather_evi(audit, router, *evi);
    VECTOR_EACH(vpws, &config->vpws)
        if (!strcmp((*vpws)->name, field_get_text(service, "vpws")))
            gather_vpws(audit, router, *vpws);
    audit->service++;
    audit->within_service = false;
    return false;
}

static void add_service(struct audit *audit, const char *kind, json_t *name)
{
    json_t *service = json_object();
    field_set(service, kind, name);
    json_array_append_new(audit->services, service);
}

static bool choose_vpws(struct audit *audit, const struct config *config, const char *name,
                        struct problem *problem)
{
    struct near_miss miss = {.word = name};
    VECTOR_EACH(vpws, &config->vpws) {
        if (!name || !strcmp(name, (*vpws)->name))
            add_service(audit, "vpws", string_json((*vpws)->name));
        else
            near_miss_offer(&miss, (*vpws)->name);
    }
    if (!name || json_array_size(audit->services))
        return true;
    return miss.best ? problem_set(problem, "there is no VPWS '%s'; did you mean '%s'?", name, miss.best)
                     : problem_set(problem, "there is no VPWS '%s'", name);
}

bool audit_choose_services(struct audit *audit, const struct config *config,
                           const struct arguments *arguments, struct problem *problem)
{
    const char *const *values = arguments->values;
    bool all = !values[ARG_VRF] && !values[ARG_EVI] && !values[ARG_VPWS];
    const struct vrf_config *one_vrf = NULL;
    const struct evi_config *one_evi = NULL;
    audit->services = memory_check(json_array());
    hash_init(&audit->sid_paths, FIRST_BUCKETS);
    hash_init(&audit->round_trips, FIRST_BUCKETS);
    hash_init(&audit->holdings, FIRST_BUCKETS);
    hash_init(&audit->claims, FIRST_BUCKETS);
    if (values[ARG_VRF])
        one_vrf = config_find_vrf(config, values[ARG_VRF], problem);
    if (values[ARG_EVI])
        one_evi = config_find_evi(config, values[ARG_EVI], problem);
    VECTOR_EACH(vrf, &config->vrfs)
        if (all || (one_vrf && *vrf == one_vrf))
            add_service(audit, "vrf", string_json((*vrf)->name));
    VECTOR_EACH(evi, &config->evis)
        if (all || (one_evi && *evi == one_evi))
            add_service(audit, "evi", json_integer((*evi)->number));
    if (all || values[ARG_VPWS])
        return choose_vpws(audit, config, values[ARG_VPWS], problem);
    return one_vrf || one_evi;
}

static void free_interned(struct hash_table *table)
{
    for (struct hash_link *link = hash_next(table, NULL), *next; link; link = next) {
        next = hash_next(table, link);
        free(link);
    }
    hash_free(table);
}

void audit_forget(struct audit *audit)
{
    for (struct hash_link *link = NULL; (link = hash_next(&audit->sid_paths, link));)
        free(caa_container_of(link, struct path_to_sid, link)->policy_name);
    free_interned(&audit->sid_paths);
    free_interned(&audit->round_trips);
    free_interned(&audit->holdings);
    free_interned(&audit->claims);
    VECTOR_FREE(&audit->holding_list);
    json_decref(audit->services);
}
