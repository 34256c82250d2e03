/* The everyday commands of FRR, Junos and IOS XR, each with ours. docs/migrating.md has the whole list. */
#include "srv6d/command/foreign_commands.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "srv6d/config/syntax/foreign.h"

/* The first row that fits is taken, so a longer command stands before its start. */
static const struct foreign_word foreign_commands[] = {
    {"show route advertising-protocol|show bgp neighbor % advertised-routes|"
     "show bgp neighbors % advertised-routes|show ip bgp neighbor % advertised-routes|"
     "show ip bgp neighbors % advertised-routes",
     "'show bgp advertised PEER'"},
    {"show route receive-protocol|show bgp % % received-routes|show bgp % % received|show bgp % % routes|"
     "show ip bgp % % received-routes|show ip bgp % % routes",
     "'show bgp routes peer PEER'"},
    {"show ip bgp summary|show ip bgp sum|show ip bgp neighbor|show ip bgp neighbors|show bgp summary|"
     "show bgp % summary|show bgp % % summary|show bgp neighbor|show bgp neighbors",
     "'show bgp'"},
    {"show bgp vrf|show ip bgp vrf", "'show bgp routes vrf NAME'"},
    {"show ip bgp|show bgp ipv4|show bgp ipv6|show bgp vpnv4|show bgp vpnv6|show bgp l2vpn|"
     "show route table bgp.",
     "'show bgp routes'"},
    {"show route table inet.|show route table inet6.", "'show routes'"},
    {"show ip route vrf|show ipv6 route vrf|show route table|show cef vrf", "'show routes vrf NAME'"},
    {"show route instance|show vrf all|show ip vrf", "'show vrfs'"},
    {"show ip route|show ip ro|show ipv6 route|show ipv6 ro|show route protocol|show route ipv4|"
     "show route ipv6|show cef",
     "'show routes'"},
    {"show interface|show interfaces|show int|show ip interface|show ip int|show ipv6 interface|show ipv6 "
     "int",
     "'show ports'"},
    {"show isis neighbor|show isis neighbors|show isis adjacency|show isis interface", "'show isis'"},
    {"show ip ospf|show ipv6 ospf6|show ospf|show ospf3|show ospfv3",
     "'show isis', as the only IGP is IS-IS"},
    {"show isis topology|show isis spf", "'show topology'"},
    {"show bfd peer|show bfd peers|show bfd session", "'show bfd'"},
    {"show arp|show ip arp|show ipv6 neighbors", "'show neighbors'"},
    {"show sr-te|show segment-routing traffic-eng|show spring-traffic-engineering", "'show policies'"},
    {"show srv6|show segment-routing", "'show sids'"},
    {"show evpn mac|show evpn evi mac|show evpn database|show mac address-table", "'show macs'"},
    {"show evpn|show l2vpn", "'show evis'"},
    {"show % compare|show configuration % compare|show commit changes", "'show config diff'"},
    {"show run|show running-config|show configuration", "'show config'"},
    {"show system alarms|show chassis alarms", "'show alarms'"},
    {"show version|show system", "'show status'"},
    {"show logging|show log messages", "'show log'"},
    {"ping % routing-instance|ping routing-instance", "'ping vrf NAME ADDRESS'"},
    {"traceroute % routing-instance|traceroute routing-instance", "'traceroute vrf NAME ADDRESS'"},
    {"configure|conf t|config|edit|set|no", "the change in the config file, and then 'reload'"},
    {"commit confirmed", "'reload confirm SECONDS'"},
    {"commit", "'reload', or 'confirm' after 'reload confirm'"},
    {"write|wr|copy running-config", "'save'"},
    {"clear ip bgp % soft|clear bgp neighbor % soft|clear bgp neighbor % soft-inbound",
     "'clear bgp PEER soft'"},
    {"clear ip bgp|clear bgp neighbor", "'clear bgp PEER'"},
    {"monitor traffic", "'capture PORT'"},
    {"monitor start|terminal monitor", "'monitor'"},
    {"debug", "'monitor' or 'capture PORT'"},
    {0},
};

struct command_line {
    char text[160];
};

/* The words with blanks between them, and with `show` spelled out. */
static struct command_line line_of(struct words words)
{
    struct command_line line = {""};
    for (size_t i = 0; i < words.count; i++) {
        const char *word = words.items[i];
        bool is_show = !i && strlen(word) > 1 && !strncasecmp(word, "show", strlen(word));
        size_t used = strlen(line.text);
        snprintf(line.text + used, sizeof(line.text) - used, "%s%s", i ? " " : "", is_show ? "show" : word);
    }
    return line;
}

bool foreign_command_is_known(struct words words)
{
    return foreign_find(foreign_commands, line_of(words).text);
}

void foreign_command_explain(struct words words, struct problem *problem)
{
    struct command_line line = line_of(words);
    struct foreign_hint hint = foreign_hint(foreign_commands, line.text);
    if (*hint.text)
        problem_set(problem, "'%.95s' is another router's command%s", line.text, hint.text);
}
