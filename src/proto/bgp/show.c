/* `show bgp`, `clear bgp`, `peer up` and `peer down`. */
#include "srv6d/proto/bgp/show.h"
#include "srv6d/config/syntax/foreign.h"

#include "srv6d/lib/text.h"
#include "srv6d/node/alarms.h"
#include "srv6d/node/events.h"

bool bgp_request_fits(const struct request *request, const struct bgp_speaker *speaker, const char *peer)
{
    struct near_miss miss = {.word = peer};
    if (!peer)
        return true;
    VECTOR_EACH(config, &request->router->config->peers) {
        if (strcmp((*config)->name, peer) == 0)
            return true;
        near_miss_offer(&miss, (*config)->name);
    }
    struct ip_addr address;
    for (size_t i = 0; speaker && ip_from_text(peer, &address) && i < speaker->peers.count; i++)
        if (SAME(&speaker->peers.items[i]->address, &address))
            return true;
    static const struct foreign_word foreign_words[] = {{"summary|sum|neighbor|neighbors", "'show bgp'"},
                                                        {"ipv4|ipv6|vpnv4|vpnv6", "'show bgp routes'"},
                                                        {0}};
    if (miss.best)
        client_fail(request->client, "there is no peer '%s'; did you mean '%s'?", peer, miss.best);
    else
        client_fail(request->client, "there is no peer '%s'%s", peer, foreign_hint(foreign_words, peer).text);
    return false;
}

bool bgp_peer_is_meant(const char *word, const char *name, const struct ip_addr *address)
{
    struct ip_addr meant;
    return !word || (name && strcmp(word, name) == 0) ||
           (ip_from_text(word, &meant) && SAME(&meant, address));
}

bool bgp_peer_is_listed(const struct bgp_peer *peer)
{
    return !peer->inbound_peers || peer->connect_error[0];
}

static void describe_session(json_t *item, const struct bgp_connection *session, nanos now)
{
    struct ip_addr id = {.family = FAMILY_IP4};
    put32(id.bytes, session->open.identifier);
    field_number(item, "uptime_seconds", (now - session->established_at) / SECOND);
    field_address(item, "router_id", &id);
    field_address(item, "local_address", &session->ends.local);
    field_number(item, "hold_time", session->hold_time);
    for (enum bgp_family family = 0; family < BGP_FAMILY_COUNT; family++) {
        if (session->dialect.ids_in >> family & 1)
            field_append(item, "add_path_in", string_json(bgp_family_names[family]));
        if (session->dialect.ids_out >> family & 1)
            field_append(item, "add_path_out", string_json(bgp_family_names[family]));
    }
    field_text(item, "last_reset", session->peer->session_error[0] ? session->peer->session_error : NULL);
    char wait[2 * BGP_TEXT_SIZE];
    if (bgp_peer_explain_wait(session->peer, now, wait, sizeof(wait)))
        field_text(item, "notice", wait);
    else
        field_text(item, "notice", session->peer->notice[0] ? session->peer->notice : NULL);
}

static json_t *describe(const struct bgp_peer *peer, nanos now)
{
    const struct bgp_peer_config *config = peer->config;
    struct bgp_route_counts counts = bgp_peer_routes(peer);
    unsigned families = peer->session ? peer->session->families : config->families & BGP_SERVED_FAMILIES;
    char why[2 * BGP_TEXT_SIZE + 32];
    json_t *item = json_object();
    field_text(item, "name", config->name);
    field_address(item, "address", &peer->address);
    field_text(item, "port", config->port ? config->port->name : NULL);
    field_text(item, "accept", config->accept.addr.family ? prefix_text(&config->accept).text : NULL);
    field_text(item, "vrf", config->vrf->name);
    if (peer->as)
        field_number(item, "as", peer->as);
    field_text(item, "state", bgp_state_names[bgp_peer_state(peer)]);
    for (enum bgp_family family = 0; family < BGP_FAMILY_COUNT; family++)
        if (families & 1U << family)
            field_append(item, "families", string_json(bgp_family_names[family]));
    field_number(item, "received", counts.received);
    field_number(item, "accepted", counts.accepted);
    field_number(item, "sent", counts.sent);
    if (peer->stale_until != NEVER)
        field_flag(item, "restarting", true);
    if (peer->session) {
        describe_session(item, peer->session, now);
    } else {
        bgp_peer_explain(peer, why, sizeof(why));
        field_text(item, "last_error", why);
    }
    field_text(item, "description", config->description);
    return item;
}

void serve_bgp(const struct request *request)
{
    const struct bgp_speaker *speaker = client_instance(request->client);
    const char *word = request->arguments->values[ARG_PEER];
    if (!bgp_request_fits(request, speaker, word))
        return;
    for (size_t i = 0; speaker && i < speaker->peers.count; i++) {
        const struct bgp_peer *peer = speaker->peers.items[i];
        if (bgp_peer_is_listed(peer) && bgp_peer_is_meant(word, peer->config->name, &peer->address))
            client_send(request->client, "item", describe(peer, node_now(request->client->node)));
    }
    client_finish(request->client, true, NULL);
}

void serve_clear_bgp(const struct request *request)
{
    struct bgp_speaker *speaker = client_instance(request->client);
    const char *word = request->arguments->values[ARG_PEER];
    if (!bgp_request_fits(request, speaker, word))
        return;
    VECTOR_EACH(peer, &speaker->peers)
        if (bgp_peer_is_meant(word, (*peer)->config->name, &(*peer)->address))
            bgp_peer_clear(*peer, request->arguments->values[ARG_SOFT], node_now(request->client->node));
    speaker->host.wake(speaker->host.context);
    client_finish(request->client, true, NULL);
}

/* The callers of an `accept` share its section, so they go down together, by its name. */
static void switch_peer(const struct request *request, bool enabled)
{
    struct bgp_speaker *speaker = client_instance(request->client);
    const struct config *config = request->client->node->router->config;
    const char *word = request->arguments->values[ARG_PEER];
    struct bgp_peer_config *meant = NULL;
    size_t count = 0;
    if (!bgp_request_fits(request, speaker, word))
        return;
    VECTOR_EACH(peer, &config->peers) {
        if (bgp_peer_is_meant(word, (*peer)->name, &(*peer)->address)) {
            meant = *peer;
            count++;
        }
    }
    if (count != 1) {
        client_fail(request->client, "'%s' is not the address of exactly one [peer]: give the section's name",
                    word);
        return;
    }
    struct problem command;
    problem_set(&command, "peer %s %s", enabled ? "up" : "down", meant->name);
    event_record_edit(request->client->node, command.text, 1);
    bgp_peer_switch(speaker, meant, enabled, node_now(request->client->node));
    speaker->host.wake(speaker->host.context);
    node_review_alarms(request->client->node);
    json_t *result = json_object();
    field_number(result, "changes", 1);
    client_finish(request->client, true, result);
}

void serve_peer_up(const struct request *request)
{
    switch_peer(request, true);
}

void serve_peer_down(const struct request *request)
{
    switch_peer(request, false);
}
