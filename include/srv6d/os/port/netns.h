/* A network namespace that holds some of our devices: a netlink socket in it, and its link events. */
#pragma once

#include <ev.h>

#include "srv6d/lib/problem.h"

struct netns;

struct link_event {
    int index; /* zero: events were lost, so any link may have changed */
    const char *name;
    bool up;
    unsigned mtu;
};

struct netns_listener {
    struct ev_loop *loop;
    void (*notice)(void *context, const struct netns *netns, const struct link_event *event);
    void *context;
};

/* By the name that `ip netns` knows, or by path; NULL is our own. One namespace is always one object. */
struct netns *netns_get(const char *name, const struct netns_listener *listener, struct problem *problem);
/* The same by a descriptor, which it takes over. */
struct netns *netns_adopt(int fd, const struct netns_listener *listener, struct problem *problem);
struct netns *netns_share(struct netns *netns);
void netns_release(struct netns *netns);

bool netns_is_own(const struct netns *netns);
struct nl_sock *netns_socket(const struct netns *netns);

/* Calls `function` inside the namespace. False, with errno set, if it cannot be entered. */
bool netns_call(const struct netns *netns, void (*function)(void *argument), void *argument);
