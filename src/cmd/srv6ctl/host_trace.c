/* A traceroute that needs no daemon and no privilege: the kernel queues each ICMP error on the socket. */
#include <errno.h>
#include <linux/icmp.h>
#include <netinet/icmp6.h>
#include <netinet/in.h>
#include <poll.h>
#include <time.h>
#include <unistd.h>

#include <linux/errqueue.h>

#include "local.h"
#include "srv6d/oam/diagnose/prober.h"
#include "srv6d/os/process/clock.h"
#include "srv6d/packet/address_text.h"
#include "srv6d/packet/checksum.h"

enum {
    PAYLOAD_LENGTH = 32,
    MESSAGE_LENGTH_MAX = 2048,
    /* A flow is a destination port. With the same source port, it takes the same path in each run. */
    SOURCE_PORT = PROBE_UDP_BASE_PORT - 1,
    PORTS = UINT16_MAX - PROBE_UDP_BASE_PORT,
    SEND_FLOW_LABEL = 11, /* IPV6_FLOWINFO, whose header clashes with the C library's */
};

struct tracer {
    struct ip_addr target;
    bool is_ip6, echo, raw;
    int descriptor;
    struct diagnosis *diagnosis;
    struct turn turn;
    /* Each probe carries a serial number, by which its answer finds it. */
    uint16_t serial, next_identifier;
    struct sent_probe {
        uint16_t identifier, sequence;
    } sent[UINT16_MAX + 1];
    /* The kernel hides the quoted UDP header. If no more is quoted, the probe is its flow's latest. */
    uint16_t latest[PORTS];
    bool meets_short_quotes, has_repeated;
    struct probe previous;
};

union endpoint {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
};

static union endpoint endpoint_of(const struct ip_addr *address, uint16_t port)
{
    union endpoint endpoint = {0};
    if (address->family == FAMILY_IP6) {
        endpoint.v6 = (struct sockaddr_in6){.sin6_family = AF_INET6, .sin6_port = htons(port)};
        memcpy(&endpoint.v6.sin6_addr, &address->v6, sizeof(address->v6));
    } else {
        endpoint.v4 = (struct sockaddr_in){.sin_family = AF_INET, .sin_port = htons(port)};
        memcpy(&endpoint.v4.sin_addr, &address->v4, sizeof(address->v4));
    }
    return endpoint;
}

static struct ip_addr endpoint_address(const union endpoint *endpoint)
{
    if (endpoint->any.sa_family == AF_INET6)
        return ip_from6((const void *)&endpoint->v6.sin6_addr);
    return ip_from4((const void *)&endpoint->v4.sin_addr);
}

static bool set_option(const struct tracer *tracer, int for_ip4, int for_ip6, int value)
{
    return setsockopt(tracer->descriptor, tracer->is_ip6 ? IPPROTO_IPV6 : IPPROTO_IP,
                      tracer->is_ip6 ? for_ip6 : for_ip4, &value, sizeof(value)) == 0;
}

static bool open_socket(struct tracer *tracer, struct problem *problem)
{
    int domain = tracer->is_ip6 ? AF_INET6 : AF_INET;
    int protocol = !tracer->echo ? IPPROTO_UDP : tracer->is_ip6 ? IPPROTO_ICMPV6 : IPPROTO_ICMP;
    tracer->descriptor = socket(domain, SOCK_DGRAM | SOCK_CLOEXEC, protocol);
    tracer->raw = tracer->descriptor < 0 && tracer->echo;
    if (tracer->raw)
        tracer->descriptor = socket(domain, SOCK_RAW | SOCK_CLOEXEC, protocol);
    if (tracer->descriptor < 0)
        return problem_set(problem, "cannot open a socket: %s%s", strerror(errno),
                           tracer->echo ? "; 'icmp' needs net.ipv4.ping_group_range or CAP_NET_RAW" : "");
    /* Before Linux 5.9 this fails, and extensions are then looked for at their usual place alone. */
    set_option(tracer, IP_RECVERR_RFC4884, IPV6_RECVERR_RFC4884, true);
    return set_option(tracer, IP_RECVERR, IPV6_RECVERR, true) ||
           problem_set(problem, "cannot receive ICMP errors: %s", strerror(errno));
}

static bool bind_socket(const struct tracer *tracer, struct ip_addr source, struct problem *problem)
{
    if (source.family && source.family != tracer->target.family)
        return problem_set(problem, "source %s and target %s are not of the same family",
                           ip_text(&source).text, ip_text(&tracer->target).text);
    source.family = tracer->target.family;
    union endpoint fixed = endpoint_of(&source, SOURCE_PORT), any = endpoint_of(&source, 0);
    return (!tracer->echo && !bind(tracer->descriptor, &fixed.any, sizeof(fixed))) ||
           !bind(tracer->descriptor, &any.any, sizeof(any)) ||
           problem_set(problem, "cannot send from %s: %s", ip_text(&source).text, strerror(errno));
}

/* A serial number goes with its complement: the checksum stays the flow's, and padding is told from a quote.
 */
static void write_serial(uint8_t *out, uint16_t serial)
{
    put16(out, serial);
    put16(out + sizeof(serial), (uint16_t)~serial);
}

static bool transmit(const struct tracer *tracer, const struct probe *probe)
{
    uint8_t data[sizeof(struct icmp) + PAYLOAD_LENGTH] = {0};
    union endpoint to =
        endpoint_of(&tracer->target, tracer->echo ? 0 : PROBE_UDP_BASE_PORT + probe->flow % PORTS);
    struct icmp *icmp = (struct icmp *)data;
    write_serial(data + (tracer->echo ? offsetof(struct icmp, sequence) : 0), tracer->serial);
    if (tracer->echo) {
        icmp->type = tracer->is_ip6 ? ICMP6_ECHO_REQUEST : ICMP_ECHO;
        put16(&icmp->identifier, getpid());
        put16(data + sizeof(data) - sizeof(be16), probe->flow);
        put16(&icmp->checksum, checksum_finish(checksum_add(0, data, sizeof(data))));
    }
    _Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(uint32_t))] = {0};
    struct cmsghdr *label = (struct cmsghdr *)control;
    *label = (struct cmsghdr){CMSG_LEN(sizeof(uint32_t)), IPPROTO_IPV6, SEND_FLOW_LABEL};
    put32(CMSG_DATA(label), probe->flow);
    struct msghdr message = {
        &to, sizeof(to), &(struct iovec){data, sizeof(data)},
        1,   control,    tracer->is_ip6 && tracer->echo && probe->flow ? sizeof(control) : 0,
        0};
    return set_option(tracer, IP_TTL, IPV6_UNICAST_HOPS, probe->hop_limit) &&
           sendmsg(tracer->descriptor, &message, 0) >= 0;
}

/* `quote` is a UDP probe's payload or an echo's ICMP message, and `peer` is where the probe went. */
static bool identify(struct tracer *tracer, struct bytes quote, const union endpoint *peer,
                     struct reply *reply)
{
    const struct icmp *icmp = (const struct icmp *)quote.data;
    unsigned port = ntohs(peer->v4.sin_port) - PROBE_UDP_BASE_PORT, serial;
    struct ip_addr address = endpoint_address(peer);
    if (tracer->echo) {
        /* On a ping socket the kernel chooses the identifier, and delivers only what has it. */
        if (quote.length < sizeof(*icmp) || (tracer->raw && get16(&icmp->identifier) != (uint16_t)getpid()))
            return false;
        serial = get16(&icmp->sequence);
    } else if (port >= PORTS || !SAME(&address, &tracer->target)) {
        return false;
    } else if (quote.length >= 4 && (get16(quote.data) ^ get16(quote.data + 2)) == UINT16_MAX) {
        serial = get16(quote.data);
    } else {
        serial = tracer->latest[port];
        tracer->meets_short_quotes = true;
    }
    reply->identifier = tracer->sent[serial].identifier;
    reply->sequence = tracer->sent[serial].sequence;
    return true;
}

/* The kernel gives the quote from the probe's payload on, or for an echo from its ICMP header on. */
static void find_node_id(const struct tracer *tracer, const struct sock_extended_err *error,
                         struct bytes quote, struct node_id *node)
{
    size_t offset = error->ee_rfc4884.len;
    if (!offset)
        offset = EXTENSION_QUOTE_LENGTH - (tracer->is_ip6 ? sizeof(struct ip6) : sizeof(struct ip4)) -
                 (tracer->echo ? 0 : sizeof(struct udp));
    struct bytes objects;
    if (offset < quote.length &&
        extension_open((struct bytes){quote.data + offset, quote.length - offset}, &objects))
        node_id_find(objects, node);
}

static bool receive_error(struct tracer *tracer, struct reply *reply)
{
    uint8_t data[MESSAGE_LENGTH_MAX];
    _Alignas(struct cmsghdr) char control[512];
    union endpoint to = {0}, from = {0};
    struct msghdr message = {
        &to, sizeof(to), &(struct iovec){data, sizeof(data)}, 1, control, sizeof(control), 0};
    ssize_t length = recvmsg(tracer->descriptor, &message, MSG_ERRQUEUE | MSG_DONTWAIT);
    const struct cmsghdr *header = length < 0 ? NULL : CMSG_FIRSTHDR(&message);
    if (!header || header->cmsg_type != (tracer->is_ip6 ? IPV6_RECVERR : IP_RECVERR))
        return false;
    const struct sock_extended_err *error = (const void *)CMSG_DATA(header);
    struct bytes quote = {data, length};
    if (error->ee_origin != SO_EE_ORIGIN_ICMP && error->ee_origin != SO_EE_ORIGIN_ICMP6)
        return false;
    memcpy(&from, error + 1, tracer->is_ip6 ? sizeof(from.v6) : sizeof(from.v4));
    *reply = (struct reply){.kind = REPLY_ERROR,
                            .from = endpoint_address(&from),
                            .type = error->ee_type,
                            .code = error->ee_code,
                            .mtu = error->ee_info};
    find_node_id(tracer, error, quote, &reply->node);
    return identify(tracer, quote, &to, reply);
}

static bool receive_answer(struct tracer *tracer, struct reply *reply)
{
    uint8_t data[MESSAGE_LENGTH_MAX];
    union endpoint from = {0};
    ssize_t length =
        recvfrom(tracer->descriptor, data, sizeof(data), MSG_DONTWAIT, &from.any, &(socklen_t){sizeof(from)});
    if (length <= 0)
        return false;
    size_t start = tracer->raw && !tracer->is_ip6 ? ip4_header_length((const struct ip4 *)data) : 0;
    *reply = (struct reply){.kind = REPLY_ECHO, .from = endpoint_address(&from)};
    if (!tracer->echo)
        return identify(tracer, (struct bytes){data, 0}, &from, reply);
    return start < (size_t)length &&
           identify(tracer, (struct bytes){data + start, length - start}, &from, reply) &&
           data[start] == (tracer->is_ip6 ? ICMP6_ECHO_REPLY : ICMP_ECHOREPLY);
}

/* Until the deadline, or a reply that the diagnosis takes. One that has come already is read in any case. */
static bool await_reply(struct tracer *tracer, nanos deadline)
{
    do {
        nanos now = time_now(), wait = deadline > now ? time_earlier(deadline - now, SECOND) : 0;
        struct pollfd state = {.fd = tracer->descriptor, .events = POLLIN};
        struct reply reply;
        if (ppoll(&state, 1, &(struct timespec){(time_t)(wait / SECOND), (long)(wait % SECOND)}, NULL) > 0 &&
            (receive_error(tracer, &reply) || receive_answer(tracer, &reply)) &&
            tracer->diagnosis->take(tracer->diagnosis, &reply, time_now()))
            return true;
    } while (time_now() < deadline);
    return false;
}

static bool send_probe(void *context, const char *vrf __attribute__((unused)), const struct probe *probe,
                       struct problem *problem)
{
    enum {
        TRIES = 64
    };
    struct tracer *tracer = context;
    tracer->has_repeated =
        probe->flow == tracer->previous.flow && probe->hop_limit == tracer->previous.hop_limit;
    tracer->previous = *probe;
    tracer->latest[probe->flow % PORTS] = ++tracer->serial;
    tracer->sent[tracer->serial] = (struct sent_probe){probe->identifier, probe->sequence};
    /* Each error about an earlier probe fails one send. */
    for (unsigned tries = 1; !transmit(tracer, probe); tries++)
        if (tries == TRIES)
            return problem_set(problem, "cannot send to %s: %s", ip_text(&tracer->target).text,
                               strerror(errno));
    if (tracer->meets_short_quotes) {
        await_reply(tracer, time_now() + REPEAT_AFTER);
        tracer->turn.now = time_now();
    }
    return true;
}

static void take_turn(struct tracer *tracer, struct view *view)
{
    struct turn *turn = &tracer->turn;
    *turn = (struct turn){.now = time_now(), .outlet = {tracer, send_probe, NULL, &tracer->next_identifier}};
    nanos next = tracer->diagnosis->advance(tracer->diagnosis, turn);
    VECTOR_EACH(finding, &turn->findings) {
        view_item(view, *finding);
        json_decref(*finding);
    }
    VECTOR_FREE(&turn->findings);
    if (turn->progress)
        view_progress(view, turn->progress);
    json_decref(turn->progress);
    fflush(stdout);
    while (!turn->result && !turn_has_failed(turn) && await_reply(tracer, next))
        next = 0;
    /* The answer to a repeat, if it has a short quote, must not pass for the next hop's. */
    if (tracer->meets_short_quotes && tracer->has_repeated && !next) {
        for (nanos deadline = time_now() + REPEAT_AFTER; await_reply(tracer, deadline);)
            continue;
        tracer->has_repeated = false;
    }
}

int host_traceroute(struct view *view)
{
    const struct arguments *arguments = &view->invocation->arguments;
    struct tracer *tracer = NEW(struct tracer);
    struct turn *turn = &tracer->turn;
    tracer->target = argument_address(arguments, ARG_TARGET);
    tracer->is_ip6 = tracer->target.family == FAMILY_IP6;
    tracer->echo = arguments->values[ARG_ICMP];
    tracer->diagnosis = traceroute_new(arguments);
    if (open_socket(tracer, &turn->problem))
        bind_socket(tracer, argument_address(arguments, ARG_PROBE_SOURCE), &turn->problem);
    while (!turn->result && !turn_has_failed(turn))
        take_turn(tracer, view);
    view_close(view, turn->result, turn->result ? NULL : turn->problem.text);
    int status = turn->good ? EXIT_GOOD : EXIT_FAILED;
    if (tracer->descriptor >= 0)
        close(tracer->descriptor);
    json_decref(turn->result);
    tracer->diagnosis->release(tracer->diagnosis);
    free(tracer->diagnosis);
    free(tracer);
    return status;
}
