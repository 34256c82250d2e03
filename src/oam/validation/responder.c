/* Answers validation requests (draft-liu-6man-icmp-verification 4.2 and 4.3). */
#include "srv6d/oam/validation/responder.h"

#include <stdio.h>

#include "srv6d/dataplane/origin/origin.h"
#include "srv6d/oam/probe/lookup_message.h"
#include "srv6d/oam/probe/probe.h"
#include "srv6d/oam/validation/lookup.h"

static bool (*const checks[])(const struct question *) = {
    [VALIDATE_BEHAVIOR] = check_behavior,       [VALIDATE_ALGORITHM] = check_algorithm,
    [VALIDATE_ADJACENCY] = check_adjacency,     [VALIDATE_VPN4] = check_vpn_prefix,
    [VALIDATE_VPN6] = check_vpn_prefix,         [VALIDATE_EVPN_MAC] = check_evpn_mac,
    [VALIDATE_EVPN_AD] = check_evpn_discovery,  [VALIDATE_EVPN_MULTICAST] = check_evpn_multicast,
    [VALIDATE_EVPN_PREFIX] = check_evpn_prefix, [VALIDATE_MISSING_SID] = check_missing_sid,
};

/* `wire` is NULL for a request with no usable extension structure. */
static enum validation_code validate(struct question *question, const struct extension_object *wire,
                                     struct validation_object *object)
{
    *object = (struct validation_object){0};
    question->object = object;
    if (!wire || wire->class_number != question->router->config->validation.class_number) {
        check_fails(question,
                    wire ? "an object is of another class" : "no valid extension structure with an object");
        return VALIDATION_MALFORMED;
    }
    enum validation_code code = validation_read(wire, object);
    if (code == VALIDATION_PASSED && checks[object->type](question))
        return VALIDATION_PASSED;
    if (code == VALIDATION_PASSED)
        return *question->gave_up ? VALIDATION_NOT_UNDERSTOOD : VALIDATION_MISMATCH;
    check_fails(question,
                code == VALIDATION_MALFORMED ? "the object does not fit C-Type %u" : "C-Type %u is not known",
                wire->c_type);
    return code;
}

static enum validation_code validate_and_report(struct forwarder *forwarder, const struct packet *packet,
                                                const struct ip_summary *request,
                                                const struct extension_object *wire)
{
    struct problem instead;
    struct report report = {.kind = REPORT_VALIDATION,
                            .validation = {.from = request->source.v6, .target = request->destination.v6}};
    bool monitored = SHARED_GET(forwarder->router->state->monitors), gave_up = false;
    struct question question = {.router = forwarder->router,
                                .now = forwarder->now,
                                .sid = packet->meta.sid,
                                .asker = request->source,
                                .target = request->destination.v6,
                                .instead = monitored ? &instead : NULL,
                                .forwarder = forwarder,
                                .gave_up = &gave_up};
    enum validation_code code = validate(&question, wire, &report.validation.asked);
    report.validation.code = (uint8_t)code;
    if (monitored) {
        if (code != VALIDATION_PASSED)
            snprintf(report.validation.holds, sizeof(report.validation.holds), "%.199s", instead.text);
        forwarder_report(forwarder, &report);
    }
    return code;
}

/* Of the codes that are not zero, the lowest outranks the others. */
static enum validation_code verdict(struct forwarder *forwarder, const struct packet *packet,
                                    const struct ip_summary *request)
{
    struct bytes objects;
    if (!extension_open(bytes_from(request->payload, sizeof(struct icmp)), &objects))
        return validate_and_report(forwarder, packet, request, NULL);
    enum validation_code worst = VALIDATION_PASSED;
    for (const struct extension_object *wire; (wire = extension_next(&objects));) {
        enum validation_code code = validate_and_report(forwarder, packet, request, wire);
        if (code && (!worst || code < worst))
            worst = code;
    }
    return worst;
}

/* Multihoming polls draw on a bucket of their own, or an audit could make a healthy PE look dead. */
static bool within_rate(const struct forwarder *forwarder, const struct ip_summary *request)
{
    enum {
        FIRST_C_TYPE =
            sizeof(struct icmp) + EXTENSION_HEADER_LENGTH + offsetof(struct extension_object, c_type)
    };
    struct node_state *state = forwarder->router->state;
    unsigned rate = forwarder->router->config->validation.rate;
    bool is_poll =
        request->payload.length > FIRST_C_TYPE && request->payload.data[FIRST_C_TYPE] == VALIDATE_EVPN_AD;
    return rate_allows(is_poll ? &state->poll_rate : &state->validation_rate, forwarder->now, rate, rate);
}

static void send_reply(struct forwarder *forwarder, const struct packet *packet,
                       const struct ip_summary *request)
{
    const struct validation_config *validation = &forwarder->router->config->validation;
    struct lookup lookup;
    bool is_lookup = lookup_read(bytes_from(request->payload, sizeof(struct icmp)), validation, &lookup);
    enum validation_code code = is_lookup ? VALIDATION_PASSED : verdict(forwarder, packet, request);
    struct packet *reply =
        origin_new(forwarder, FAMILY_IP6, sizeof(struct icmp) + (is_lookup ? LOOKUP_STRUCTURE_LENGTH : 0));
    if (!reply)
        return;
    if (is_lookup) {
        lookup_at_sid(forwarder, &lookup.query, &lookup.answer);
        lookup_write(origin_payload(reply, FAMILY_IP6) + sizeof(struct icmp), validation, &lookup.query,
                     &lookup.answer);
    }
    const struct icmp *asked = icmp_of(request);
    *(struct icmp *)origin_payload(reply, FAMILY_IP6) =
        (struct icmp){.type = validation->reply_type,
                      .code = (uint8_t)code,
                      .rest = {asked->rest[0], asked->rest[1], asked->rest[2]}};
    origin_seal(
        forwarder, reply,
        (struct ip_fields){request->destination, request->source, PROTO_ICMP6, LINK_HOP_LIMIT, false, 0});
    probe_reflect_flow(reply, packet);
    reply->meta.flags = FROM_CORE; /* the asker may be this node itself */
    forwarder_count(forwarder, OUTCOME_VALIDATION_PASSED + code, 1);
    origin_send(forwarder, reply, forwarder->router->vrfs, packet->meta.in_port);
}

/* It costs the control loop more than a worker's answers cost, so it has a lower limit besides. */
static void take_query(struct forwarder *forwarder, const struct packet *packet,
                       const struct ip_summary *request, struct bytes room)
{
    enum {
        QUERIES_PER_SECOND = 300
    };
    const struct icmp *icmp = icmp_of(request);
    struct report report = {REPORT_QUERY, .query = {request->source.v6, request->destination.v6,
                                                    get32(packet->data) & IP6_LABEL_MASK,
                                                    get16(&icmp->identifier), icmp->rest[2]}};
    EXPLAIN(forwarder, "local", "a question of `why`, for the control loop");
    if (!rate_allows(&forwarder->router->state->query_rate, forwarder->now, QUERIES_PER_SECOND,
                     QUERIES_PER_SECOND)) {
        forwarder_drop(forwarder, packet, DROP_VALIDATION_RATE_LIMITED);
        return;
    }
    forwarder_count(forwarder, OUTCOME_QUERY_TAKEN, 1);
    forwarder_report_with(forwarder, &report, room);
}

bool responder_allows(const struct router *router, const struct ip_addr *source)
{
    const struct validation_config *validation = &router->config->validation;
    return prefix_list_contains(&validation->allow, source) ||
           (validation->allows_isis && domain_has_member(&router->state->domain, source)) ||
           (validation->allows_bgp && domain_has_vpn_next_hop(&router->state->domain, source));
}

void responder_handle(struct forwarder *forwarder, struct packet *packet, const struct ip_summary *request)
{
    const struct validation_config *validation = &forwarder->router->config->validation;
    struct bytes room;
    if (!validation->enable)
        forwarder_drop(forwarder, packet, DROP_VALIDATION_DISABLED);
    else if (!(packet->meta.flags & FROM_CORE))
        forwarder_drop(forwarder, packet, DROP_VALIDATION_NOT_FROM_CORE);
    else if (!responder_allows(forwarder->router, &request->source))
        forwarder_drop(forwarder, packet, DROP_VALIDATION_NOT_ALLOWED);
    else if (!within_rate(forwarder, request))
        forwarder_drop(forwarder, packet, DROP_VALIDATION_RATE_LIMITED);
    else if (query_read(bytes_from(request->payload, sizeof(struct icmp)), validation, &room))
        take_query(forwarder, packet, request, room);
    else
        send_reply(forwarder, packet, request);
}
