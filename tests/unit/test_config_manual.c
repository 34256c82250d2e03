/* srv6d.conf(5) must keep up with the tables of keys, and with the limits. Run from the top of the tree. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "rib/next_hop.h"
#include "srv6d/config/allocation/state_format.h"
#include "srv6d/config/sections.h"
#include "srv6d/packet/router_discovery.h"
#include "srv6d/proto/bgp/config/as_expression.h"
#include "srv6d/proto/bgp/offer.h"

static char manual[1 << 17];

static int read_manual(void **state)
{
    (void)state;
    FILE *file = fopen("man/srv6d.conf.5", "r");
    if (!file)
        return 1;
    size_t length = fread(manual, 1, sizeof(manual) - 1, file);
    fclose(file);
    return length == sizeof(manual) - 1;
}

/* The text from `start` to the next `end`, for free(). */
static char *part(const char *text, const char *start, const char *end)
{
    const char *first = strstr(text, start);
    if (!first) {
        fail_msg("the manual lacks \"%s\"", start + 1);
        return NULL;
    }
    const char *last = strstr(first + 1, end);
    return strndup(first, last ? (size_t)(last - first) : strlen(first));
}

static void expect_word(const char *item, const struct key *key, const char *word)
{
    if (word && !strstr(item, word))
        fail_msg("the manual's entry for '%s' does not mention '%s'", key->name, word);
}

static void check_key(const char *section, const struct key *key)
{
    char text[64];
    snprintf(text, sizeof(text), "\n.It Ic %s No =", key->name);
    char *item = part(section, text, "\n.It Ic ");
    snprintf(text, sizeof(text), "Default:\n.Li %s ", key->preset ? key->preset : "");
    expect_word(item, key, key->preset ? text : NULL);
    for (size_t i = 0; i < key->choices.count; i++)
        expect_word(item, key, key->choices.names[i]);
    free(item);
}

static size_t count_keys(const char *section)
{
    size_t count = 0;
    for (const char *next = section; (next = strstr(next + 1, "\n.It Ic "));)
        count++;
    return count;
}

static void each_key_is_there_with_its_default_and_keywords(void **state)
{
    (void)state;
    for (size_t id = 0; id < config_schema.count; id++) {
        const struct section_kind *kind = config_schema.kinds[id];
        char heading[32];
        snprintf(heading, sizeof(heading), "\n.Ss [%s", kind->name);
        char *section = part(manual, heading, "\n.Ss");
        for (size_t i = 0; i < kind->key_count; i++)
            check_key(section, &kind->keys[i]);
        assert_int_equal(count_keys(section), kind->key_count);
        free(section);
    }
}

static void each_limit_is_there(void **state)
{
    (void)state;
    static const struct {
        const char *what;
        unsigned most;
    } limits[] = {
        {"MiB in all files", CONFIG_MEBIBYTES_MAX},
        {"Octets in a line", CONFIG_LINE_OCTETS_MAX},
        {"Depth of includes", CONFIG_INCLUDE_DEPTH_MAX},
        {"Files", CONFIG_FILES_MAX},
        {"Named sections", CONFIG_SECTIONS_MAX},
        {"Ports", CONFIG_PORTS_MAX},
        {"Locators", CONFIG_LOCATORS_MAX},
        {"Routes", CONFIG_ROUTES_MAX},
        {"BGP peers", CONFIG_PEERS_MAX},
        {"Rules in an ACL", CONFIG_ACL_RULES_MAX},
        {"Rules and listed prefixes in all ACLs", CONFIG_ACL_ENTRIES_MAX},
        {"Route targets in one key", CONFIG_TARGETS_MAX},
        {"Automatic RDs", CONFIG_AUTOMATIC_MAX},
        {"Automatic SIDs in a locator", CONFIG_AUTOMATIC_MAX},
        {"Collisions warned of", CONFIG_COLLISIONS_MAX},
        {"Warnings of one kind", CONFIG_LIKE_WARNINGS_MAX},
        {"Communities that a rule adds", CONFIG_RULE_COMMUNITIES_MAX},
        {"Filters in a row", FILTER_CHAIN_MAX},
        {"Expressions in a filter", CONFIG_EXPRESSIONS_MAX},
        {"Octets in an expression", AS_EXPRESSION_OCTETS_MAX},
        {"Symbols in an expression", AS_EXPRESSION_SYMBOLS_MAX},
        {"Paths sent with ADD-PATH", BGP_ADD_PATHS_MAX},
        {"AS numbers that a rule prepends", CONFIG_PREPENDS_MAX},
        {"Ports that run IS-IS", ISIS_CIRCUITS_MAX},
        {"Workers", WORKERS_MAX},
        {"Octets in a description", CONFIG_DESCRIPTION_OCTETS_MAX},
        {"Advertised prefixes on a port", ADVERTISED_PREFIXES_MAX},
        {"DNS servers on a port", DNS_SERVERS_MAX},
        {"DHCP servers on a port", DHCP_SERVERS_MAX},
        {"MiB in the state file", STATE_MEBIBYTES_MAX},
        {"BGP paths for one prefix", BGP_ENTRY_PATHS_MAX},
        {"Paths toward one next hop", NEXT_HOP_PATHS_MAX},
        {"Locators remembered from IS-IS", IGP_LOCATORS_MAX},
        {"Other values", CONFIG_VALUES_MAX},
        {"MiB held while reading", CONFIG_HELD_MEBIBYTES_MAX},
        {"Errors reported", CONFIG_ERRORS_MAX},
        {"Octets in a section's name", NAME_LENGTH_MAX},
        {"Octets in a path", CONFIG_PATH_OCTETS_MAX},
        {"Octets in the name of a host, user or group", CONFIG_HOST_NAME_OCTETS_MAX},
        {"Segments in a policy", POLICY_SEGMENTS_MAX},
        {"Routes for one prefix", PATHS_PER_PREFIX_MAX},
        {"Peers on a segment", ES_PEERS_MAX},
        {"Headers pushed on one packet", ENCAP_LEVELS_MAX},
        {"Lookups for one packet", PASSES_MAX},
        {"Extension headers in a chain", EXTENSION_HEADERS_MAX},
        {"Neighbors on a port", NEIGHBORS_PER_PORT_MAX},
        {"Unresolved neighbors on a port", UNRESOLVED_PER_PORT_MAX},
        {"Packets waiting for one neighbor", NEIGHBOR_QUEUE_PACKETS_MAX},
        {"Octets waiting for a port's neighbors", PORT_QUEUE_OCTETS_MAX},
        {"MAC addresses in an EVI", MAC_LIMIT_MAX},
        {"Datagrams in reassembly", REASSEMBLIES_MAX},
        {"Seconds for a reassembly", REASSEMBLY_SECONDS},
    };
    for (size_t i = 0; i < COUNT_OF(limits); i++) {
        char row[96];
        snprintf(row, sizeof(row), "\n.It %s Ta %u", limits[i].what, limits[i].most);
        const char *found = strstr(manual, row);
        if (!found || !strchr(" \n", found[strlen(row)]))
            fail_msg("the manual lacks \"%s\"", row + 1);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_key_is_there_with_its_default_and_keywords),
        cmocka_unit_test(each_limit_is_there),
    };
    return cmocka_run_group_tests(tests, read_manual, NULL);
}
