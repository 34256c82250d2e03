/* A traceroute that needs no daemon and no privilege: the kernel queues each ICMP error on the socket. */
#include <errno.h>
#include <linux/icmp.h>
#include <netinet/icmp6.h>
#include <netinet/in.h>
#include <poll.h>
#include <time.h>
#include <unistd.h>

#include <linux/errqueue.h>

#include "srv6d/diagnose/reply.h"
#include "srv6d/oam/probe.h"
#include "srv6d/srv6ctl/commands.h"
#include "srv6d/wire/address_text.h"
#include "srv6d/wire/checksum.h"

enum {
    PAYLOAD_LENGTH = 32,
    MESSAGE_LENGTH_MAX = 2048
};

struct tracer {
    struct ip_addr target;
    bool is_ip6, echo, raw;
    int descriptor;
    nanos timeout;
    uint16_t sequence;
};

union endpoint {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
};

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

static bool send_probe(const struct tracer *tracer, unsigned hop_limit)
{
    uint8_t message[sizeof(struct icmp) + PAYLOAD_LENGTH] = {0};
    union endpoint to = {0};
    uint16_t port = tracer->echo ? 0 : htons(PROBE_UDP_BASE_PORT + tracer->sequence);
    if (tracer->is_ip6) {
        to.v6 = (struct sockaddr_in6){.sin6_family = AF_INET6, .sin6_port = port};
        memcpy(&to.v6.sin6_addr, &tracer->target.v6, sizeof(tracer->target.v6));
    } else {
        to.v4 = (struct sockaddr_in){.sin_family = AF_INET, .sin_port = port};
        memcpy(&to.v4.sin_addr, &tracer->target.v4, sizeof(tracer->target.v4));
    }
    if (tracer->echo) {
        struct icmp *icmp = (struct icmp *)message;
        icmp->type = tracer->is_ip6 ? ICMP6_ECHO_REQUEST : ICMP_ECHO;
        put16(&icmp->identifier, getpid());
        put16(&icmp->sequence, tracer->sequence);
        put16(&icmp->checksum, checksum_finish(checksum_add(0, message, sizeof(message))));
    }
    return set_option(tracer, IP_TTL, IPV6_UNICAST_HOPS, (int)hop_limit) &&
           sendto(tracer->descriptor, message, sizeof(message), 0, &to.any, sizeof(to)) >= 0;
}

/* On a ping socket the kernel chooses the identifier, and delivers only what has it. */
static bool is_our_echo(const struct tracer *tracer, struct bytes message)
{
    const struct icmp *icmp = (const struct icmp *)message.data;
    return message.length >= sizeof(*icmp) && get16(&icmp->sequence) == tracer->sequence &&
           (!tracer->raw || get16(&icmp->identifier) == (uint16_t)getpid());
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

static bool receive_error(const struct tracer *tracer, struct reply *reply)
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
    bool ours = tracer->echo ? is_our_echo(tracer, quote)
                             : ntohs(to.v4.sin_port) == PROBE_UDP_BASE_PORT + tracer->sequence;
    if (!ours || (error->ee_origin != SO_EE_ORIGIN_ICMP && error->ee_origin != SO_EE_ORIGIN_ICMP6))
        return false;
    memcpy(&from, error + 1, tracer->is_ip6 ? sizeof(from.v6) : sizeof(from.v4));
    *reply = (struct reply){.kind = REPLY_ERROR,
                            .from = endpoint_address(&from),
                            .type = error->ee_type,
                            .code = error->ee_code,
                            .mtu = error->ee_info};
    find_node_id(tracer, error, quote, &reply->node);
    return true;
}

static bool receive_answer(const struct tracer *tracer, struct reply *reply)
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
        return SAME(&reply->from, &tracer->target);
    return start < (size_t)length && is_our_echo(tracer, (struct bytes){data + start, length - start}) &&
           data[start] == (tracer->is_ip6 ? ICMP6_ECHO_REPLY : ICMP_ECHOREPLY);
}

static bool await_reply(const struct tracer *tracer, nanos deadline, struct reply *reply)
{
    for (nanos now; (now = time_now()) < deadline;) {
        struct pollfd state = {.fd = tracer->descriptor, .events = POLLIN};
        if (poll(&state, 1, (int)((deadline - now) / MILLISECOND) + 1) > 0 &&
            (receive_error(tracer, reply) || receive_answer(tracer, reply)))
            return true;
    }
    return false;
}

static bool trace_hop(struct tracer *tracer, struct trace *trace, struct view *view, struct problem *problem)
{
    struct reply reply;
    nanos sent = time_now();
    tracer->sequence = trace->hops;
    /* A late error about the hop before fails one send. */
    bool good = send_probe(tracer, trace->hops + 1);
    if (!good && !send_probe(tracer, trace->hops + 1))
        return problem_set(problem, "cannot send to %s: %s", ip_text(&tracer->target).text, strerror(errno));
    bool answered = await_reply(tracer, sent + tracer->timeout, &reply);
    json_t *item = trace_add(trace, answered ? &reply : NULL, time_now() - sent);
    view_item(view, item);
    json_decref(item);
    fflush(stdout);
    return true;
}

int host_traceroute(struct view *view)
{
    const struct arguments *arguments = &view->invocation->arguments;
    struct trace trace = {.hops_max = argument_number(arguments, ARG_HOP_LIMIT, TRACE_HOPS_DEFAULT)};
    struct tracer tracer = {
        .target = argument_address(arguments, ARG_ADDRESS),
        .echo = arguments->values[ARG_ICMP],
        .timeout = argument_number(arguments, ARG_TIMEOUT, PROBE_TIMEOUT_DEFAULT) * MILLISECOND,
    };
    tracer.is_ip6 = tracer.target.family == FAMILY_IP6;
    struct problem problem;
    bool good = open_socket(&tracer, &problem);
    while (good && trace.step == TRACE_GOES_ON)
        good = trace_hop(&tracer, &trace, view, &problem);
    if (tracer.descriptor >= 0)
        close(tracer.descriptor);
    json_t *result = trace_result(&trace, &tracer.target);
    view_close(view, good ? result : NULL, good ? NULL : problem.text);
    json_decref(result);
    return trace.step == TRACE_ARRIVED ? EXIT_GOOD : EXIT_FAILED;
}
