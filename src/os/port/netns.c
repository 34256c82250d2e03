/* A network namespace that holds some of our devices: a netlink socket in it, and its link events. */
#include "srv6d/os/port/netns.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <net/if.h>
#include <netlink/attr.h>
#include <netlink/msg.h>
#include <pthread.h>
#include <sched.h>
#include <sys/stat.h>
#include <unistd.h>

#include "srv6d/lib/hash.h"
#include "srv6d/lib/vector.h"

enum {
    EVENTS_PER_TURN = 256
};

struct netns {
    struct hash_link link; /* its hash is the inode */
    size_t references;
    int fd; /* negative for our own */
    struct nl_sock *requests, *events;
    int connect_error; /* an errno */
    struct netns_listener listener;
    ev_io watcher;
};

struct call {
    const struct netns *netns;
    void (*function)(void *argument);
    void *argument;
    int error;
};

static struct hash_table all;

static void *enter_and_call(void *argument)
{
    struct call *call = argument;
    if (setns(call->netns->fd, CLONE_NEWNET) == 0)
        call->function(call->argument);
    else
        call->error = errno;
    return NULL;
}

bool netns_call(const struct netns *netns, void (*function)(void *argument), void *argument)
{
    if (netns_is_own(netns)) {
        function(argument);
        return true;
    }
    /* A thread that ends there needs no right to come back. */
    struct call call = {netns, function, argument, 0};
    pthread_t thread;
    int error = pthread_create(&thread, NULL, enter_and_call, &call);
    if (!error)
        pthread_join(thread, NULL);
    errno = error ? error : call.error;
    return !errno;
}

static int pass_event(struct nl_msg *message, void *argument)
{
    struct netns *netns = argument;
    struct nlmsghdr *header = nlmsg_hdr(message);
    if (!nlmsg_valid_hdr(header, sizeof(struct ifinfomsg)))
        return NL_SKIP;
    const struct ifinfomsg *link = nlmsg_data(header);
    struct nlattr *name = nlmsg_find_attr(header, sizeof(*link), IFLA_IFNAME);
    struct nlattr *mtu = nlmsg_find_attr(header, sizeof(*link), IFLA_MTU);
    struct link_event event = {link->ifi_index, name ? nla_get_string(name) : "", link->ifi_flags & IFF_UP,
                               mtu ? nla_get_u32(mtu) : 0};
    netns->listener.notice(netns->listener.context, netns, &event);
    return NL_OK;
}

/* After an overrun the kernel drops events in silence, until it has seen the socket's queue empty. */
static void start_afresh(struct netns *netns)
{
    while (recv(netns->watcher.fd, NULL, 0, MSG_DONTWAIT) >= 0 || errno == ENOBUFS)
        continue;
    netns->listener.notice(netns->listener.context, netns, &(struct link_event){.name = ""});
}

static void read_events(struct ev_loop *loop, ev_io *watcher, int events)
{
    (void)loop, (void)events;
    struct netns *netns = watcher->data;
    int result = 0;
    for (int i = 0; i < EVENTS_PER_TURN && result >= 0; i++)
        result = nl_recvmsgs_default(netns->events);
    if (result < 0 && result != -NLE_AGAIN)
        start_afresh(netns);
}

static void connect_sockets(void *argument)
{
    struct netns *netns = argument;
    /* libnl has no words of its own for some causes, such as too many open files. */
    errno = EINVAL;
    if (nl_connect(netns->requests, NETLINK_ROUTE) || nl_connect(netns->events, NETLINK_ROUTE) ||
        nl_socket_add_membership(netns->events, RTNLGRP_LINK))
        netns->connect_error = errno;
}

static bool start(struct netns *netns, struct problem *problem)
{
    if (!netns_call(netns, connect_sockets, netns)) {
        if (errno == EPERM)
            return problem_set(problem,
                               "entering a network namespace needs CAP_SYS_ADMIN: start srv6d as root, or "
                               "grant it that capability. With `user`, it is kept only if a port has "
                               "`netns` at the start");
        return problem_set(problem, "cannot enter the network namespace: %s",
                           errno == EINVAL ? "the file is not one" : strerror(errno));
    }
    if (netns->connect_error)
        return problem_set(problem, "cannot open a netlink socket: %s", strerror(netns->connect_error));
    nl_socket_disable_seq_check(netns->events);
    nl_socket_set_nonblocking(netns->events);
    nl_socket_modify_cb(netns->events, NL_CB_VALID, NL_CB_CUSTOM, pass_event, netns);
    ev_io_init(&netns->watcher, read_events, nl_socket_get_fd(netns->events), EV_READ);
    netns->watcher.data = netns;
    ev_io_start(netns->listener.loop, &netns->watcher);
    return true;
}

/* Zero for our own namespace. */
static ino_t identify(int fd)
{
    struct stat given, own;
    if (fd < 0 || fstat(fd, &given) < 0)
        return 0;
    return stat("/proc/self/ns/net", &own) == 0 && own.st_ino == given.st_ino ? 0 : given.st_ino;
}

static struct netns *find(ino_t inode)
{
    if (all.count)
        HASH_EACH_MATCH(link, &all, inode)
            return caa_container_of(link, struct netns, link);
    return NULL;
}

struct netns *netns_adopt(int fd, const struct netns_listener *listener, struct problem *problem)
{
    ino_t inode = identify(fd);
    struct netns *netns = find(inode);
    if (fd >= 0 && (netns || !inode))
        close(fd);
    if (netns)
        return netns_share(netns);
    netns = NEW(struct netns);
    *netns = (struct netns){.references = 1, .fd = inode ? fd : -1, .listener = *listener};
    if (!all.count)
        hash_init(&all, 4);
    hash_insert(&all, &netns->link, inode);
    hash_grow(&all);
    netns->requests = memory_check(nl_socket_alloc());
    netns->events = memory_check(nl_socket_alloc());
    if (start(netns, problem))
        return netns;
    netns_release(netns);
    return NULL;
}

struct netns *netns_get(const char *name, const struct netns_listener *listener, struct problem *problem)
{
    if (!name)
        return netns_adopt(-1, listener, problem);
    bool named = !strchr(name, '/');
    char path[PATH_MAX];
    snprintf(path, sizeof(path), "%s%s", named ? "/run/netns/" : "", name);
    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
    if (fd >= 0)
        return netns_adopt(fd, listener, problem);
    if (errno == ENOENT && named)
        problem_set(problem, "there is no network namespace \"%s\": make it with `ip netns add`", name);
    else
        problem_set(problem, "cannot open the network namespace %s: %s", path, strerror(errno));
    return NULL;
}

struct netns *netns_share(struct netns *netns)
{
    netns->references++;
    return netns;
}

void netns_release(struct netns *netns)
{
    if (!netns || --netns->references)
        return;
    hash_remove(&all, &netns->link);
    if (!all.count)
        hash_free(&all);
    ev_io_stop(netns->listener.loop, &netns->watcher);
    nl_socket_free(netns->requests);
    nl_socket_free(netns->events);
    if (netns->fd >= 0)
        close(netns->fd);
    free(netns);
}

bool netns_is_own(const struct netns *netns)
{
    return netns->fd < 0;
}

struct nl_sock *netns_socket(const struct netns *netns)
{
    return netns->requests;
}
