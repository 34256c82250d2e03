/* Follows a packet over every path, while the clock stands still. */
#include "walk.h"

#include "srv6d/packet/discovery.h"
#include "srv6d/packet/frame.h"
#include "srv6d/packet/icmp.h"
#include "stand_in.h"

enum {
    SMALL_SIZE = 56,
    /* A packet meets so many choices in one router: of a PE, of a path to it, and of a path for a repair. */
    NESTED_CHOICES_MAX = 3,
    /* A loop of bridges has no hop limit to end it. */
    DEPTH_MAX = 600,
    VISITS_MAX = 200000,
    FRAMES_SIZE = 64 << 20,
    MEMO_SIZE = 4096,
    /* A packet that waits for a neighbor on one path has it the next time. */
    TRIES_MAX = 4
};

struct sent {
    struct sim_end *from;
    struct bytes frame;
    size_t branch;
};

/* Counts through a router's choices, as an odometer does. */
struct choices {
    size_t picks[NESTED_CHOICES_MAX], counts[NESTED_CHOICES_MAX];
    size_t made;   /* in this branch */
    size_t branch; /* from zero */
    size_t widest; /* of the choices past the nested ones, which are for the copies of a flood */
    bool is_fixed;
};

/* What a router, bridge or host has sent for one frame, in each branch of its choices. */
struct answer {
    size_t first, end; /* in the walker's `sent` */
    size_t branches, frames_used;
};

struct walker {
    struct sim *sim;
    const profile_list *profiles;
    const struct flow *flow; /* NULL while nothing is looked for */
    bool seeks_neighbor;     /* for the answer to an ARP request, and not for the packet */
    unsigned size, told;
    hop_visitor *visit;
    void *context;

    struct bytes received; /* the frame in hand */
    struct choices choices;
    VECTOR(struct sent) sent; /* a stack, with their octets in `frames` */
    VECTOR(uint64_t) paths;   /* a stack too */
    uint8_t *frames;
    size_t frames_used, depth, visits;
    bool has_arrived, has_split, saw_discovery;
    const struct sim_site *hub;

    /* Equal paths meet again, and what lies beyond is then known. */
    uint64_t serial;
    struct memo {
        uint64_t key;
        struct outcome outcome;
    } memos[MEMO_SIZE];
};

/* A tun link carries bare IP, which says its own length. */
static bool read_ip(struct bytes frame, struct ip_summary *ip)
{
    if (ip_summarize(frame, ip) && ip->length == frame.length)
        return true;
    size_t offset = frame_ip_offset(frame);
    return offset && ip_summarize(bytes_from(frame, offset), ip);
}

static bool read_innermost(struct bytes frame, struct ip_summary *ip)
{
    bool is_ip = read_ip(frame, ip);
    while (is_ip && !ip->fragment && ip_is_tunnel(ip))
        is_ip = read_ip(ip->payload, ip);
    return is_ip;
}

static uint8_t probe_type(unsigned family)
{
    return family == FAMILY_IP4 ? ICMP4_ECHO_ANSWER : ICMP6_ECHO_ANSWER;
}

/* The probe is an echo reply, so that the host which gets it sends nothing back. */
static bool is_probe(const struct walker *walker, const struct ip_summary *ip)
{
    const struct icmp *icmp = icmp_of(ip);
    return icmp && icmp->type == probe_type(ip->source.family) && SAME(&ip->source, &walker->flow->source) &&
           SAME(&ip->destination, &walker->flow->destination);
}

static bool carries_probe(const struct walker *walker, struct bytes frame)
{
    struct ip_summary ip;
    return walker->flow && read_innermost(frame, &ip) && is_probe(walker, &ip);
}

static bool read_discovery(struct bytes frame, struct discovery *message)
{
    struct ip_summary ip;
    size_t offset = sizeof(struct ethernet);
    while (frame.length >= offset && ether_type_is_tag(get16(frame.data + offset - sizeof(be16))))
        offset += sizeof(struct vlan_tag);
    uint16_t type = frame.length >= offset ? get16(frame.data + offset - sizeof(be16)) : 0;
    if (!type || !discovery_is(type, bytes_from(frame, offset)))
        return false;
    return type == ETHER_ARP
               ? discovery_read_arp(bytes_from(frame, offset), message)
               : ip_summarize(bytes_from(frame, offset), &ip) && discovery_read_ip6(&ip, message);
}

/* Who has got a packet: a stand-in host, or a router. */
struct receiver {
    const struct sim_site *site;
    const struct sim_router *router;
};

static bool speaks_for(struct receiver receiver, const struct profile *profile)
{
    VECTOR_EACH(leg, &profile->legs)
        if (receiver.site ? (*leg)->site == receiver.site : (*leg)->ce == receiver.router)
            return true;
    return false;
}

/* A prefix that is routed to two sites of a service may be reached at either. */
static bool is_destination(const struct walker *walker, struct receiver receiver)
{
    const struct flow *flow = walker->flow;
    if (speaks_for(receiver, flow->to))
        return true;
    const struct ip_prefix *beyond =
        flow->role == FLOW_BEYOND ? profile_beyond(flow->to, &flow->destination) : NULL;
    for (size_t i = 0; beyond && i < walker->profiles->count; i++) {
        const struct profile *other = walker->profiles->items[i];
        if (other != flow->from && speaks_for(receiver, other) && profile_shares_beyond(other, beyond) &&
            (!strcmp(other->service, flow->to->service) && profiles_share_vpn(other, flow->to)))
            return true;
    }
    return false;
}

static bool tells_mtu(struct walker *walker, const struct ip_summary *ip)
{
    const struct icmp *icmp = icmp_of(ip);
    bool is_ip4 = ip->source.family == FAMILY_IP4;
    if (!icmp || !SAME(&ip->destination, &walker->flow->source) ||
        (is_ip4 ? icmp->type != ICMP4_UNREACHABLE || icmp->code != ICMP4_NEEDS_FRAGMENTING
                : icmp->type != ICMP6_TOO_BIG))
        return false;
    unsigned mtu = icmp_error_read(ip).fault.value;
    if (!mtu || mtu >= walker->size)
        return false;
    walker->told = walker->told && walker->told < mtu ? walker->told : mtu;
    return true;
}

static bool ends_walk(struct walker *walker, struct receiver receiver, const struct ip_summary *ip)
{
    if (is_probe(walker, ip))
        return is_destination(walker, receiver);
    return walker->size > SMALL_SIZE && speaks_for(receiver, walker->flow->from) && tells_mtu(walker, ip);
}

static bool leads_out_of(const struct route *route, const struct port *port)
{
    return route && route->paths[0]->port != port && route_kind_leads_on(route->paths[0]->target.kind);
}

/* A host that is sent a packet for another site is a hub: it gives that back, if its PE has a way onward. */
static void route_on(struct walker *walker, const struct sim_site *site, struct bytes packet,
                     const struct ip_summary *ip)
{
    const struct port *gateway = sim_site_gateway(site);
    if (!gateway || ip->hop_limit <= 1 || prefix_list_contains(&site->gateways, &ip->destination) ||
        prefix_list_contains(&site->addresses, &ip->destination) ||
        !leads_out_of(vrf_lookup(gateway->vrf, &ip->destination), gateway))
        return;
    uint8_t *copy = memory_copy(packet.data, packet.length);
    ip_set_hop_limit(copy, ip->hop_limit - 1);
    sim_stand_in_send(site, NULL, (struct bytes){copy, packet.length});
    free(copy);
    walker->hub = site;
}

static void take_delivery(void *context, const struct sim_site *site, struct bytes packet)
{
    struct walker *walker = context;
    struct ip_summary ip;
    if (!walker->flow || walker->seeks_neighbor || !ip_summarize(packet, &ip))
        return;
    if (ends_walk(walker, (struct receiver){.site = site}, &ip))
        walker->has_arrived = true;
    else if (!speaks_for((struct receiver){.site = site}, walker->flow->from))
        route_on(walker, site, packet, &ip);
}

/* What a stand-in host does not report: a packet for a customer's router, and an answer to ARP. */
static bool is_awaited(struct walker *walker, const struct sim_end *end, struct bytes frame)
{
    const struct flow *flow = walker->flow;
    struct discovery message;
    struct ip_summary ip;
    if (flow && walker->seeks_neighbor) {
        VECTOR_EACH(leg, &flow->from->legs)
            if ((*leg)->site && (*leg)->site->host == end)
                return read_discovery(frame, &message) && message.is_answer &&
                       SAME(&message.claimed, &flow->destination);
        return false;
    }
    const struct sim_router *router = flow && (flow->to->ce || flow->from->ce) ? sim_router_at(end) : NULL;
    return router && read_ip(frame, &ip) && ends_walk(walker, (struct receiver){.router = router}, &ip);
}

static void take_sent(void *context, struct sim_end *from, struct bytes frame)
{
    struct walker *walker = context;
    struct discovery message;
    if (frame.length > FRAMES_SIZE - walker->frames_used)
        return;
    struct bytes copy = {memcpy(walker->frames + walker->frames_used, frame.data, frame.length),
                         frame.length};
    walker->frames_used += frame.length;
    walker->saw_discovery |= read_discovery(frame, &message);
    VECTOR_PUSH(&walker->sent, (struct sent){from, copy, walker->choices.branch});
}

static size_t choose(void *context, size_t count)
{
    struct walker *walker = context;
    struct choices *choices = &walker->choices;
    struct ip_summary ip;
    /* A second copy of a fragment would spoil the reassembly. */
    if (!choices->branch && !choices->made)
        choices->is_fixed = walker->received.length && read_innermost(walker->received, &ip) && ip.fragment;
    if (choices->is_fixed)
        return 0;
    size_t level = choices->made++;
    if (level >= NESTED_CHOICES_MAX) {
        choices->widest = count > choices->widest ? count : choices->widest;
        return choices->branch % count;
    }
    choices->counts[level] = count;
    return choices->picks[level] % count;
}

/* False once all have been tried. */
static bool next_branch(struct choices *choices)
{
    size_t level = choices->made < NESTED_CHOICES_MAX ? choices->made : NESTED_CHOICES_MAX;
    choices->branch++;
    choices->made = 0;
    while (level--) {
        if (++choices->picks[level] < choices->counts[level])
            return true;
        choices->picks[level] = 0;
    }
    return choices->branch < choices->widest;
}

static struct answer begin_answer(struct walker *walker, struct bytes received)
{
    walker->choices = (struct choices){0};
    walker->received = received;
    walker->has_arrived = false;
    walker->hub = NULL;
    return (struct answer){.first = walker->sent.count, .frames_used = walker->frames_used};
}

static void end_answer(struct walker *walker, struct answer *answer)
{
    answer->end = walker->sent.count;
    answer->branches = walker->choices.branch;
    walker->has_split |= answer->end - answer->first > 1;
}

static struct answer hand_over(struct walker *walker, struct sim_end *end, struct bytes frame)
{
    struct answer answer = begin_answer(walker, frame);
    do
        if (end->plug.receive)
            end->plug.receive(end, frame);
    while (next_branch(&walker->choices));
    end_answer(walker, &answer);
    return answer;
}

static uint64_t digest_of(const struct walker *walker, const struct answer *answer)
{
    uint64_t digest = answer->branches;
    for (size_t i = answer->first; i < answer->end; i++) {
        const struct sent *sent = &walker->sent.items[i];
        digest = hash_bytes(hash_mix(digest, sent->from->link->index), sent->frame.data, sent->frame.length);
    }
    return digest;
}

static struct outcome visit(struct walker *walker, struct sim_end *end, struct bytes frame);

static struct outcome cross_link(struct walker *walker, struct sim_end *from, struct bytes frame)
{
    if (!sim_end_passes(from, frame.length) || from->loss >= SIM_LOSS_SCALE)
        return (struct outcome){.ending = carries_probe(walker, frame) ? from : NULL, .ends_on_link = true};
    struct outcome outcome = visit(walker, sim_end_opposite(from), frame);
    outcome.delay += from->link->delay;
    outcome.paths = hash_mix(outcome.paths, from->link->index);
    if (from->loss && outcome.on_all_paths) {
        outcome.loss += (uint32_t)((uint64_t)(SIM_LOSS_SCALE - outcome.loss) * from->loss / SIM_LOSS_SCALE);
        outcome.ending = from;
        outcome.ends_on_link = true;
    }
    return outcome;
}

static unsigned merit_of(const struct outcome *outcome)
{
    return outcome_is_good(outcome) ? 4
           : outcome->on_all_paths  ? 3
           : outcome->on_any_path   ? 2
                                    : !!outcome->ending;
}

/* Of several copies, one that arrives is enough. */
static void take_better(struct outcome *best, const struct outcome *other)
{
    if (merit_of(other) > merit_of(best))
        *best = *other;
}

/* Of several paths, each must do. */
static void take_worse(struct outcome *whole, const struct outcome *path)
{
    if (whole->on_all_paths && (!path->on_all_paths || path->loss > whole->loss)) {
        whole->on_all_paths = path->on_all_paths;
        whole->loss = path->loss;
        whole->ending = path->ending;
        whole->ends_on_link = path->ends_on_link;
    }
    whole->on_any_path |= path->on_any_path;
    whole->delay = path->delay > whole->delay ? path->delay : whole->delay;
    whole->hub = whole->hub ? whole->hub : path->hub;
}

/* False if the stack has it already, from `first` on. */
static bool note_path(struct walker *walker, size_t first, uint64_t path)
{
    for (size_t i = first; i < walker->paths.count; i++)
        if (walker->paths.items[i] == path)
            return false;
    VECTOR_PUSH(&walker->paths, path);
    return true;
}

static void drop_answer(struct walker *walker, const struct answer *answer)
{
    walker->sent.count = answer->first;
    walker->frames_used = answer->frames_used;
}

static struct outcome follow(struct walker *walker, const struct answer *answer)
{
    struct outcome whole = {.on_all_paths = true};
    size_t next = answer->first, first_path = walker->paths.count;
    for (size_t branch = 0; branch < answer->branches; branch++) {
        struct outcome best = {0};
        for (; next < answer->end && walker->sent.items[next].branch == branch; next++) {
            struct outcome copy =
                cross_link(walker, walker->sent.items[next].from, walker->sent.items[next].frame);
            take_better(&best, &copy);
        }
        take_worse(&whole, &best);
        if (answer->branches == 1 || note_path(walker, first_path, best.paths))
            whole.paths += best.paths;
    }
    walker->paths.count = first_path;
    drop_answer(walker, answer);
    return whole;
}

static struct outcome pass_through(struct walker *walker, struct sim_end *end, struct bytes frame)
{
    static const struct outcome arrived = {.on_all_paths = true, .on_any_path = true};
    if (is_awaited(walker, end, frame))
        return arrived;
    struct answer answer = hand_over(walker, end, frame);
    const struct sim_site *hub = walker->hub;
    bool has_arrived = walker->has_arrived;
    if (walker->visit && sim_router_at(end))
        walker->visit(walker->context, &(struct hop){end, frame, digest_of(walker, &answer)});
    walker->depth++;
    struct outcome outcome = follow(walker, &answer);
    walker->depth--;
    if (has_arrived)
        return arrived;
    outcome.hub = hub ? hub : outcome.hub;
    if (!outcome.on_all_paths && !outcome.ending && carries_probe(walker, frame)) {
        outcome.ending = end;
        outcome.ends_on_link = false;
    }
    return outcome;
}

static struct outcome visit(struct walker *walker, struct sim_end *end, struct bytes frame)
{
    if (walker->depth >= DEPTH_MAX || ++walker->visits > VISITS_MAX)
        return (struct outcome){.ending = end};
    if (!walker->has_split)
        return pass_through(walker, end, frame);
    uint64_t place = 2 * end->link->index + (end != end->link->ends);
    uint64_t key = hash_bytes(hash_pair(walker->serial, place), frame.data, frame.length);
    struct memo *memo = &walker->memos[key % MEMO_SIZE];
    if (memo->key != key) {
        struct outcome outcome = pass_through(walker, end, frame);
        *memo = (struct memo){key, outcome};
    }
    return memo->outcome;
}

static void send_probe(const struct walker *walker, const struct profile *leg)
{
    const struct flow *flow = walker->flow;
    unsigned family = flow->source.family;
    struct ip_fields fields = {
        flow->source, flow->destination, icmp_protocol(family), DEFAULT_HOP_LIMIT, true, 0};
    uint8_t packet[IP_LENGTH_MAX], *message = packet + ip_fixed_length(family);
    size_t length = walker->size - ip_fixed_length(family);
    memset(packet, 0, walker->size);
    message[0] = probe_type(family);
    if (leg->ce) {
        const struct port *port =
            leg->ce->node ? router_port_named(leg->ce->node->router, leg->ce_port) : NULL;
        if (port && port->vrf)
            sim_router_send_icmp(leg->ce, port->vrf, fields, (struct bytes){message, length});
    } else if (walker->seeks_neighbor) {
        sim_stand_in_solicit(leg->site, &flow->source, &flow->destination);
    } else {
        ip_write(packet, &fields, length);
        sim_stand_in_send(leg->site, flow->is_bridged ? &flow->to->mac : NULL,
                          (struct bytes){packet, walker->size});
    }
}

static struct outcome walk_from(struct walker *walker, const struct profile *leg)
{
    struct answer answer = begin_answer(walker, (struct bytes){0});
    walker->serial++;
    walker->visits = 0;
    walker->has_split = false;
    do
        send_probe(walker, leg);
    while (next_branch(&walker->choices));
    end_answer(walker, &answer);
    if (walker->visit && leg->ce) /* it has got no frame, but its tables count too */
        walker->visit(walker->context, &(struct hop){.end = leg->ce->devices.items[0]});
    return follow(walker, &answer);
}

/* A host spreads its flows over the legs that are up. On a single-active segment it finds the one that works.
 */
static struct outcome walk_from_host(struct walker *walker)
{
    const struct profile *from = walker->flow->from;
    struct outcome whole = {0};
    bool is_first = true;
    if (from->ce)
        return walk_from(walker, from);
    VECTOR_EACH(leg, &from->legs) {
        if (!(*leg)->site || !(*leg)->site->host || (from->legs.count > 1 && !profile_mtu(*leg)))
            continue;
        struct outcome outcome = walk_from(walker, *leg);
        if (is_first) {
            whole = outcome;
        } else if (from->is_single_active) {
            take_better(&whole, &outcome);
        } else {
            take_worse(&whole, &outcome);
            whole.paths += outcome.paths;
        }
        is_first = false;
    }
    return whole;
}

static struct outcome try_until_resolved(struct walker *walker)
{
    struct outcome outcome;
    unsigned tries = 0;
    do {
        walker->saw_discovery = false;
        outcome = walk_from_host(walker);
    } while (walker->saw_discovery && ++tries < TRIES_MAX &&
             !(walker->seeks_neighbor && outcome.on_all_paths));
    return outcome;
}

/* Gives the observer that is to be put back. */
static struct sim_observer begin_walk(struct walker *walker, const struct flow *flow, unsigned size)
{
    struct sim *sim = walker->sim;
    struct sim_observer before = sim->observer;
    walker->flow = flow;
    walker->size = size;
    walker->told = 0;
    sim->tap = (struct sim_tap){take_sent, choose, walker};
    sim->observer = (struct sim_observer){.delivery = take_delivery, .context = walker};
    return before;
}

static void end_walk(struct walker *walker, struct sim_observer before)
{
    walker->sim->tap = (struct sim_tap){0};
    walker->sim->observer = before;
    walker->visit = NULL;
    walker->seeks_neighbor = false;
}

struct outcome walk_flow(struct walker *walker, const struct flow *flow, hop_visitor *visit_hop,
                         void *context)
{
    struct sim_observer before = begin_walk(walker, flow, SMALL_SIZE);
    walker->visit = visit_hop;
    walker->context = context;
    struct outcome outcome = try_until_resolved(walker);
    /* A real host must first learn the MAC that this one was told. */
    if (outcome.on_all_paths && flow->is_bridged && !flow->from->ce) {
        walker->seeks_neighbor = true;
        outcome.on_all_paths = try_until_resolved(walker).on_all_paths;
    }
    end_walk(walker, before);
    return outcome;
}

struct outcome walk_flow_at_size(struct walker *walker, const struct flow *flow, unsigned size,
                                 unsigned *told)
{
    struct sim_observer before = begin_walk(walker, flow, size > SMALL_SIZE ? size : SMALL_SIZE);
    struct outcome outcome = try_until_resolved(walker);
    end_walk(walker, before);
    *told = walker->told;
    return outcome;
}

bool walk_hop_again(struct walker *walker, const struct hop *hop)
{
    if (!hop->frame.length)
        return false;
    struct sim_observer before = begin_walk(walker, NULL, SMALL_SIZE);
    struct answer answer = hand_over(walker, hop->end, hop->frame);
    bool is_same = digest_of(walker, &answer) == hop->digest;
    walker->serial++;
    walker->visits = 0;
    if (is_same)
        drop_answer(walker, &answer);
    else
        follow(walker,
               &answer); /* it may be a question for a neighbor, which would not be asked again soon */
    end_walk(walker, before);
    return is_same;
}

struct walker *walker_new(struct sim *sim, const profile_list *profiles)
{
    struct walker *walker = NEW(struct walker);
    walker->sim = sim;
    walker->profiles = profiles;
    walker->frames = memory_resize(NULL, FRAMES_SIZE);
    return walker;
}

void walker_free(struct walker *walker)
{
    VECTOR_FREE(&walker->sent);
    VECTOR_FREE(&walker->paths);
    free(walker->frames);
    free(walker);
}
