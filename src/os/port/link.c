/* The kernel's interfaces, with their addresses and routes. */
#include "srv6d/os/port/link.h"

#include <linux/if.h>
#include <linux/if_arp.h>
#include <netlink/attr.h>
#include <netlink/msg.h>
#include <netlink/route/addr.h>
#include <netlink/route/link.h>
#include <netlink/route/link/inet6.h>
#include <netlink/route/route.h>

#include "srv6d/lib/memory.h"

struct link link_find(const struct netns *netns, int index, const char *name)
{
    struct rtnl_link *found;
    if (rtnl_link_get_kernel(netns_socket(netns), index, index ? NULL : name, &found) < 0)
        return (struct link){0};
    const unsigned flags = rtnl_link_get_flags(found), working = IFF_UP | IFF_RUNNING | IFF_LOWER_UP;
    const char *kind = rtnl_link_get_type(found);
    struct link link = {
        .index = rtnl_link_get_ifindex(found),
        .mtu = rtnl_link_get_mtu(found),
        .up = flags & IFF_UP,
        .carrier = (flags & working) == working,
        .is_ethernet = rtnl_link_get_arptype(found) == ARPHRD_ETHER,
        .is_tun = kind && strcmp(kind, "tun") == 0,
        .is_veth = kind && strcmp(kind, "veth") == 0,
        .unsent = rtnl_link_get_stat(found, RTNL_LINK_TX_DROPPED),
    };
    snprintf(link.name, sizeof(link.name), "%s", rtnl_link_get_name(found));
    rtnl_link_put(found);
    return link;
}

struct veth_end {
    int index, netns_id; /* the id is negative in our own namespace */
};

/* The MTU of one end, or zero. `end` becomes the other. */
static unsigned cross_veth(struct nl_sock *socket, struct veth_end *end)
{
    struct nl_msg *request = memory_check(nlmsg_alloc_simple(RTM_GETLINK, 0));
    nlmsg_append(request, &(struct ifinfomsg){.ifi_index = end->index}, sizeof(struct ifinfomsg),
                 NLMSG_ALIGNTO);
    if (end->netns_id >= 0)
        nla_put_s32(request, IFLA_TARGET_NETNSID, end->netns_id);
    unsigned char *bytes = NULL;
    int length =
        nl_send_auto(socket, request) < 0 ? 0 : nl_recv(socket, &(struct sockaddr_nl){0}, &bytes, NULL);
    struct nlmsghdr *reply = (void *)bytes;
    struct nlattr *found[IFLA_MAX + 1];
    unsigned mtu = 0;
    if (length > 0 && nlmsg_ok(reply, length) && reply->nlmsg_type == RTM_NEWLINK &&
        nlmsg_parse(reply, sizeof(struct ifinfomsg), found, IFLA_MAX, NULL) == 0 && found[IFLA_MTU] &&
        found[IFLA_LINK]) {
        mtu = nla_get_u32(found[IFLA_MTU]);
        *end = (struct veth_end){nla_get_s32(found[IFLA_LINK]),
                                 found[IFLA_LINK_NETNSID] ? nla_get_s32(found[IFLA_LINK_NETNSID]) : -1};
    }
    free(bytes);
    nlmsg_free(request);
    return mtu;
}

unsigned link_peer_mtu(int index)
{
    struct nl_sock *socket = memory_check(nl_socket_alloc());
    struct veth_end end = {index, -1};
    nl_socket_disable_auto_ack(socket);
    unsigned mtu =
        nl_connect(socket, NETLINK_ROUTE) == 0 && cross_veth(socket, &end) ? cross_veth(socket, &end) : 0;
    nl_socket_free(socket);
    return mtu;
}

static struct rtnl_link *new_link(void)
{
    return memory_check(rtnl_link_alloc());
}

/* Frees `changes`. */
static int change(const struct netns *netns, int index, struct rtnl_link *changes)
{
    struct rtnl_link *link = new_link();
    rtnl_link_set_ifindex(link, index);
    int error = rtnl_link_change(netns_socket(netns), link, changes, 0);
    rtnl_link_put(link);
    rtnl_link_put(changes);
    return error;
}

int link_set_up(const struct netns *netns, int index)
{
    struct rtnl_link *changes = new_link();
    rtnl_link_set_flags(changes, IFF_UP);
    return change(netns, index, changes);
}

int link_set_mtu(const struct netns *netns, int index, unsigned mtu)
{
    struct rtnl_link *changes = new_link();
    rtnl_link_set_mtu(changes, mtu);
    return change(netns, index, changes);
}

int link_set_queue_length(const struct netns *netns, int index, unsigned packets)
{
    struct rtnl_link *changes = new_link();
    rtnl_link_set_txqlen(changes, packets);
    return change(netns, index, changes);
}

int link_set_quiet(const struct netns *netns, int index)
{
    struct rtnl_link *changes = new_link();
    rtnl_link_inet6_set_addr_gen_mode(changes, IN6_ADDR_GEN_MODE_NONE);
    return change(netns, index, changes);
}

static struct nl_addr *new_address(const struct ip_addr *addr, unsigned length)
{
    int family = addr->family == FAMILY_IP4 ? AF_INET : AF_INET6;
    struct nl_addr *built = memory_check(nl_addr_build(family, addr->bytes, family_bits(addr->family) / 8));
    nl_addr_set_prefixlen(built, (int)length);
    return built;
}

int link_change_address(const struct netns *netns, int index, const struct ip_prefix *address, bool add)
{
    struct rtnl_addr *request = memory_check(rtnl_addr_alloc());
    struct nl_addr *local = new_address(&address->addr, address->length);
    rtnl_addr_set_ifindex(request, index);
    rtnl_addr_set_local(request, local);
    if (address->addr.family == FAMILY_IP6)
        rtnl_addr_set_flags(request, IFA_F_NODAD); /* usable as soon as the daemon is ready */
    struct nl_sock *socket = netns_socket(netns);
    int error = add ? rtnl_addr_add(socket, request, 0) : rtnl_addr_delete(socket, request, 0);
    nl_addr_put(local);
    rtnl_addr_put(request);
    return error == -NLE_EXIST ? 0 : error;
}

static struct rtnl_nexthop *new_next_hop(int index, const struct ip_addr *gateway)
{
    struct rtnl_nexthop *hop = memory_check(rtnl_route_nh_alloc());
    rtnl_route_nh_set_ifindex(hop, index);
    if (gateway->family != FAMILY_NONE) {
        struct nl_addr *address = new_address(gateway, family_bits(gateway->family));
        rtnl_route_nh_set_gateway(hop, address);
        nl_addr_put(address);
    }
    return hop;
}

int link_change_route(const struct netns *netns, int index, const struct ip_prefix *prefix,
                      const struct ip_addr *gateway, bool add)
{
    struct rtnl_route *request = memory_check(rtnl_route_alloc());
    struct nl_addr *destination = new_address(&prefix->addr, prefix->length);
    rtnl_route_set_dst(request, destination);
    rtnl_route_add_nexthop(request, new_next_hop(index, gateway));
    if (gateway->family != FAMILY_NONE)
        rtnl_route_set_flags(request, RTNH_F_ONLINK);
    /* IPv4 puts a new route before its equals. IPv6 puts it last or shares the load, so there it must be
     * better. */
    if (prefix->addr.family == FAMILY_IP6)
        rtnl_route_set_priority(request, 1);
    /* No NLM_F_REPLACE: a route that the host has to the same prefix must outlive ours. */
    struct nl_sock *socket = netns_socket(netns);
    int error = add ? rtnl_route_add(socket, request, 0) : rtnl_route_delete(socket, request, 0);
    nl_addr_put(destination);
    rtnl_route_put(request);
    return error == -NLE_EXIST ? 0 : error;
}

const char *link_error(int error)
{
    if (error == -NLE_PERM)
        return "that needs CAP_NET_ADMIN: start srv6d as root, or add --cap-add NET_ADMIN to its container";
    if (error == -NLE_NOACCESS)
        return "the kernel refuses it: see that sysctl net.ipv6.conf.default.disable_ipv6 is 0";
    return nl_geterror(error);
}
