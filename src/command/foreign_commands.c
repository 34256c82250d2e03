/* The everyday commands of FRR, Junos and IOS XR, each with ours. docs/migrating.md has the whole list. */
#include "foreign_commands.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "srv6d/config/syntax/foreign.h"

static const struct foreign_word foreign_commands[] = {
    {"show ip bgp summary|show bgp summary|show bgp neighbor|show bgp neighbors", "'show bgp'"},
    {"show route advertising-protocol", "'show bgp advertised PEER'"},
    {"show ip bgp|show bgp ipv4|show bgp ipv6|show bgp vpnv4|show bgp vpnv6|show bgp l2vpn|show bgp vrf|"
     "show route receive-protocol",
     "'show bgp routes'"},
    {"show ip route|show ipv6 route|show route table|show route protocol|show route ipv4|show route ipv6|"
     "show cef",
     "'show routes'"},
    {"show interface|show interfaces|show int|show ip interface|show ipv6 interface", "'show ports'"},
    {"show isis neighbor|show isis neighbors|show isis adjacency|show isis interface", "'show isis'"},
    {"show isis topology", "'show topology'"},
    {"show bfd peer|show bfd peers|show bfd session", "'show bfd'"},
    {"show arp|show ip arp|show ipv6 neighbors", "'show neighbors'"},
    {"show segment-routing|show spring-traffic-engineering", "'show sids' or 'show policies'"},
    {"show evpn|show l2vpn|show mac address-table", "'show evis' or 'show macs'"},
    {"show run|show running-config|show configuration", "'show config'"},
    {"show version|show system", "'show status'"},
    {"show logging", "'show log'"},
    {"configure|conf t|config|edit|set|no", "the change in the config file, and then 'reload'"},
    {"commit confirmed", "'reload confirm SECONDS'"},
    {"commit", "'reload', or 'confirm' after 'reload confirm'"},
    {"write|wr|copy running-config", "'save'"},
    {"clear ip bgp|clear bgp neighbor", "'clear bgp PEER'"},
    {"debug|terminal monitor", "'monitor' or 'capture PORT'"},
    {0},
};

void foreign_command_explain(struct words words, struct problem *problem)
{
    char line[96] = "";
    for (size_t i = 0; i < words.count; i++) {
        const char *word = words.items[i];
        bool is_show = !i && strlen(word) > 1 && !strncasecmp(word, "show", strlen(word));
        size_t used = strlen(line);
        snprintf(line + used, sizeof(line) - used, "%s%s", i ? " " : "", is_show ? "show" : word);
    }
    struct foreign_hint hint = foreign_hint(foreign_commands, line);
    if (*hint.text)
        problem_set(problem, "'%s' is another router's command%s", line, hint.text);
}
