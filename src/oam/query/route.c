/* The topic "route": whether this router holds one BGP route of one PE, and whether it sends that to one
 * peer. */
#include "answer.h"
#include "srv6d/proto/bgp/obstacle.h"
#include "srv6d/proto/bgp/speaker.h"
#include "srv6d/proto/evpn/evpn.h"

/* A session may go by any address of a router. A query goes to the first IPv6 one. */
static struct ip_addr router_at(const struct answering *answering, const struct ip_addr *address)
{
    const struct domain_router *router = domain_router_at(&answering->router->state->domain, address);
    return router && router->ip6.family ? router->ip6 : *address;
}

static bool is_peer_with(const struct answering *answering, const struct bgp_peer *peer,
                         const struct ip_addr *router)
{
    struct ip_addr address = router_at(answering, &peer->address);
    return !bgp_peer_is_customer(peer) && (SAME(&address, router) || SAME(&peer->address, router));
}

/* One with a session before others, and a section with `accept` last. */
static const struct bgp_peer *find_peer(const struct answering *answering, const struct ip_addr *router)
{
    const struct bgp_peer *found = NULL;
    VECTOR_EACH(peer, &answering->bgp->peers)
        if (is_peer_with(answering, *peer, router) && (!found || (*peer)->session))
            found = *peer;
    VECTOR_EACH(peer, &answering->bgp->peers)
        if (!found && !bgp_peer_is_customer(*peer) && (*peer)->config->accept.addr.family &&
            prefix_contains(&(*peer)->config->accept, router))
            found = *peer;
    return found;
}

static void describe_peer(const struct answering *answering, const struct bgp_peer *peer,
                          const struct bgp_table *table, uint32_t number)
{
    const struct bgp_peer_config *config = peer->config;
    char error[2 * BGP_TEXT_SIZE + 32];
    struct problem words;
    json_t *item = json_object();
    enum bgp_obstacle obstacle = bgp_export_obstacle(peer, table, number, &words);
    field_text(item, "name", config->name);
    field_flag(item, "enabled", config->enabled);
    field_flag(item, "accepts", config->accept.addr.family);
    field_flag(item, "passive", config->passive);
    field_flag(item, "has_password", config->password);
    field_flag(item, "has_family", config->families & 1U << table->family);
    field_number(item, "as", config->as);
    field_text(item, "obstacle", bgp_obstacle_names[obstacle]);
    if (obstacle == OBSTACLE_SESSION)
        bgp_peer_explain(peer, error, sizeof(error));
    if (obstacle)
        field_text(item, "why", obstacle == OBSTACLE_SESSION ? error : words.text);
    field_set(answering->answer, "peer", item);
}

/* Those that the route could come from. A reflector has too many clients to list, and only its PE matters. */
static void list_peers(const struct answering *answering, const struct ip_addr *owner)
{
    const struct bgp_peer *direct = find_peer(answering, owner);
    bool reflects = false;
    field_flag(answering->answer, "has_owner_as_peer", direct);
    /* In a full mesh too there are more than fit. One that is down tells more than one that works. */
    for (int is_up = 0; is_up < 2; is_up++) {
        VECTOR_EACH(each, &answering->bgp->peers) {
            const struct bgp_peer *peer = *each;
            struct ip_addr address = router_at(answering, &peer->address);
            reflects |= peer->config->reflect;
            if (peer != direct && !bgp_peer_is_customer(peer) && !peer->config->reflect &&
                !!peer->session == is_up && address.family == FAMILY_IP6 && !ip_is_link_local(&address) &&
                json_array_size(json_object_get(answering->answer, "peers")) < LIST_ITEMS_MAX)
                field_append(answering->answer, "peers", json_string(ip_text(&address).text));
        }
    }
    field_flag(answering->answer, "reflects", reflects);
}

static void describe_use(const struct answering *answering, uint32_t number, const struct bgp_path *path)
{
    const char *policy = NULL;
    const char *why = path->group->family == BGP_EVPN
                          ? evpn_route_obstacle(answering->router->state->evpn, number, path, &policy)
                      : path->group->no_service ? path->group->no_service
                                                : bgp_path_why_unusable(path);
    struct problem words;
    if (policy)
        problem_set(&words, "policy %s has no valid path and does not fall back", policy);
    field_text(answering->answer, "why", policy ? words.text : why);
    field_text(answering->answer, "policy", policy);
}

static void describe_paths(const struct answering *answering, const struct bgp_table *table, uint32_t number,
                           const struct ip_addr *owner)
{
    struct bgp_entry *entry = bgp_table_at(table, number);
    const struct bgp_path *found = NULL, *best = bgp_entry_best(entry);
    struct problem words;
    for (size_t i = 0; i < entry->count; i++) {
        const struct bgp_path *path = bgp_entry_paths(entry)[i];
        if (SAME(&bgp_values_of(path->attributes)->next_hop, owner) && !path->group->source->dead &&
            (!found || bgp_path_refusal(found)))
            found = path;
    }
    if (best && !SAME(&bgp_values_of(best->attributes)->next_hop, owner))
        field_address(answering->answer, "prefers", &bgp_values_of(best->attributes)->next_hop);
    if (!found)
        return;
    enum bgp_obstacle obstacle = bgp_import_obstacle(answering->bgp, found, entry->key, &words);
    struct ip_addr from = router_at(answering, &found->group->source->address);
    field_flag(answering->answer, "holds", !obstacle);
    field_address(answering->answer, "from", &from);
    field_text(answering->answer, "obstacle", bgp_obstacle_names[obstacle]);
    if (obstacle)
        field_text(answering->answer, "why", words.text);
    else
        describe_use(answering, number, found);
}

static const struct bgp_table *table_named(const struct bgp_speaker *bgp, const char *family)
{
    const struct bgp_table *tables[] = {&bgp->vpn[0], &bgp->vpn[1], &bgp->evpn};
    for (size_t i = 0; i < COUNT_OF(tables); i++)
        if (!strcmp(bgp_family_names[tables[i]->family], family))
            return tables[i];
    return NULL;
}

void answer_route(const struct answering *answering)
{
    const json_t *question = answering->question;
    const struct bgp_speaker *bgp = answering->bgp;
    const struct bgp_table *table = bgp ? table_named(bgp, field_get_text(question, "family")) : NULL;
    struct ip_addr owner = field_get_address(question, "owner"),
                   toward = field_get_address(question, "toward");
    struct bgp_key key = {0};
    if (!table)
        return;
    bool has_key = octets_from_text(field_get_text(question, "key"), key.bytes, bgp_key_size(table->family));
    uint32_t number = has_key ? bgp_table_find(table, key.bytes) : 0;
    const struct bgp_peer *peer = toward.family ? find_peer(answering, &toward) : NULL;
    struct ip_addr id = ip_from4(&bgp->config->router_id);
    field_number(answering->answer, "as", bgp->config->as);
    field_address(answering->answer, "router_id", &id);
    if (number)
        describe_paths(answering, table, number, &owner);
    list_peers(answering, &owner);
    if (peer)
        describe_peer(answering, peer, table, number);
}
