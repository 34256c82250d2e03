/*
 * Two routers may share a locator or an address on purpose, as anycast. That is a fault only where one of
 * them has nothing else to be told apart by: it is its first address, or a locator that has its End.X SIDs or
 * is its only one of its own.
 */
#include "alarms.h"

#include "algorithm_alarms.h"
#include "offer.h"
#include "srv6d/node/alarms.h"
#include "srv6d/packet/address_text.h"
#include "srv6d/proto/isis/isis.h"

/* One router's announcement of a locator or of an address. */
struct claim {
    struct ip_prefix prefix;
    bool is_locator;
    bool is_identity, is_shared;
    isis_id owner;
};

typedef VECTOR(struct claim) claim_list;

struct isis_duplicate {
    struct claim first;
    isis_id other;
};

/* An adjacency that is down is no fault on a LAN that has others, unless its hellos are refused. */
static bool speaks_for_port(const struct isis *isis, const struct isis_circuit *circuit)
{
    return circuit->refusing || circuit->adjacency.state != ISIS_DOWN ||
           circuit == isis_best_circuit(isis, circuit->port.id);
}

static void raise_for_circuit(const struct isis *isis, const struct isis_circuit *circuit,
                              const struct node *node, struct alarm_list *list)
{
    const struct port *port = router_port_by_id(node->router, circuit->port.handle);
    if (!port || !circuit->port.up) /* the port's own alarm says it all */
        return;
    const char *name = port->config->name;
    struct problem subject;
    problem_set(&subject, circuit->port.is_lan && !IS_ZERO(&circuit->adjacency.mac) ? "%s %s" : "%s", name,
                mac_text(&circuit->adjacency.mac).text);
    if (circuit->adjacency.state != ISIS_UP) {
        if (circuit->refusing)
            alarm_raise(list, "isis-hello-refused", subject.text, SINCE_FIRST_SEEN,
                        "IS-IS refused the last hello on port %s: %s", name, circuit->last_error);
        else
            alarm_raise(list, "isis-down", subject.text, circuit->down_since,
                        "IS-IS has no adjacency on port %s: %s", name, circuit->last_error);
        return;
    }
    const char *fault = isis_offer_lsp_fault(isis, circuit, node_now(node));
    if (!fault)
        fault = circuit->is_suspect ? "BFD has not come back, so the link has the highest metric"
                : circuit->refusing ? circuit->last_error
                                    : circuit->adjacency.shortfall;
    if (fault)
        alarm_raise(list, "isis-degraded", subject.text, SINCE_FIRST_SEEN,
                    "the IS-IS adjacency on port %s is up, with a fault: %s", name, fault);
}

static void claim_address(claim_list *claims, isis_id owner, const struct ip_addr *address, bool is_identity)
{
    VECTOR_PUSH(claims, (struct claim){.prefix = prefix_of(address, family_bits(address->family)),
                                       .is_identity = is_identity,
                                       .owner = owner});
}

static bool holds_end_x(const struct isis_content *content, const struct isis_locator *locator)
{
    VECTOR_EACH(link, &content->links)
        VECTOR_EACH(sid, &link->sids) {
            struct ip_addr address = ip_from6(&sid->address);
            if (prefix_contains(&locator->prefix, &address))
                return true;
        }
    return false;
}

/* `is_known` says whether an earlier fragment had the address that the router is known by. */
static void add_claims(claim_list *claims, isis_id owner, const struct isis_content *content, bool *is_known)
{
    VECTOR_EACH(address, &content->addresses) {
        bool is_first = address->family == FAMILY_IP6 && !*is_known;
        claim_address(claims, owner, address, is_first);
        *is_known |= is_first;
    }
    VECTOR_EACH(entry, &content->prefixes)
        if (entry->prefix.length == 128 && !entry->external && !entry->readvertised)
            claim_address(claims, owner, &entry->prefix.addr, false);
    VECTOR_EACH(locator, &content->locators)
        if (!locator->readvertised && !locator->marked_anycast)
            VECTOR_PUSH(claims, (struct claim){.prefix = locator->prefix,
                                               .is_locator = true,
                                               .is_identity = holds_end_x(content, locator),
                                               .owner = owner});
}

static void gather_claims(claim_list *claims, const struct isis_database *database)
{
    isis_id owner = 0;
    bool is_known = false;
    VECTOR_EACH(lsp, &database->lsps) {
        if (!isis_lsp_is_of_reached_router(*lsp, &owner))
            continue;
        is_known &= (*lsp)->id != owner;
        add_claims(claims, owner, &(*lsp)->content, &is_known);
    }
}

static int compare_things(const struct claim *a, const struct claim *b)
{
    return a->is_locator != b->is_locator ? a->is_locator - b->is_locator
                                          : memcmp(&a->prefix, &b->prefix, sizeof(a->prefix));
}

static int compare_claims(const void *left, const void *right)
{
    const struct claim *a = left, *b = right;
    int order = compare_things(a, b);
    return order ? order : (a->owner > b->owner) - (a->owner < b->owner);
}

/* The end of the claims to the same thing. */
static struct claim *end_of_run(const claim_list *claims, struct claim *first)
{
    struct claim *end = first;
    while (end < claims->items + claims->count && !compare_things(first, end))
        end++;
    return end;
}

static bool has_own_locator(const claim_list *claims, isis_id owner)
{
    VECTOR_EACH(claim, claims)
        if (claim->owner == owner && claim->is_locator && !claim->is_shared)
            return true;
    return false;
}

static struct problem name_of(const struct isis *isis, isis_id id)
{
    const char *name = isis_name(isis, id);
    struct problem text;
    problem_set(&text, "%s", name ? name : isis_node_text(id).text);
    return text;
}

static void judge_run(const claim_list *claims, const struct claim *first, const struct claim *end,
                      struct isis_duplicates *duplicates)
{
    const struct claim *harmed = first;
    while (harmed < end && !harmed->is_identity &&
           (!harmed->is_locator || has_own_locator(claims, harmed->owner)))
        harmed++;
    if (harmed == end)
        return;
    isis_id other = harmed->owner == first->owner ? end[-1].owner : harmed->owner;
    VECTOR_PUSH(&duplicates->found, (struct isis_duplicate){*first, other});
}

static void raise_for_duplicate(const struct isis *isis, const struct isis_duplicate *duplicate,
                                struct alarm_list *list)
{
    const struct claim *first = &duplicate->first;
    struct address_text subject =
        first->is_locator ? prefix_text(&first->prefix) : ip_text(&first->prefix.addr);
    alarm_raise(list, first->is_locator ? "duplicate-locator" : "duplicate-address", subject.text,
                SINCE_FIRST_SEEN, "%s and %s both announce the %s %s in IS-IS",
                name_of(isis, first->owner).text, name_of(isis, duplicate->other).text,
                first->is_locator ? "locator" : "address", subject.text);
}

static void find_duplicates(const struct isis *isis, struct isis_duplicates *duplicates)
{
    duplicates->spf_runs = isis->statistics.spf_runs;
    duplicates->found.count = 0;
    claim_list claims = {0};
    ISIS_EACH_LEVEL(level, isis)
        gather_claims(&claims, &level->database);
    if (!claims.count)
        return;
    qsort(claims.items, claims.count, sizeof(struct claim), compare_claims);
    for (struct claim *first = claims.items, *end; first < claims.items + claims.count; first = end) {
        end = end_of_run(&claims, first);
        for (struct claim *claim = first; claim < end; claim++)
            claim->is_shared = first->owner != end[-1].owner;
    }
    for (struct claim *first = claims.items, *end; first < claims.items + claims.count; first = end) {
        end = end_of_run(&claims, first);
        if (first->is_shared)
            judge_run(&claims, first, end, duplicates);
    }
    VECTOR_FREE(&claims);
}

static void raise_for_system_ids(const struct isis *isis, const struct isis_news *news, nanos now,
                                 struct alarm_list *list)
{
    if (now < isis->contested_until)
        alarm_raise(list, "duplicate-system-id", isis_node_text(isis->id).text, SINCE_FIRST_SEEN,
                    "another router has our system id %s: our LSP keeps being replaced",
                    isis_node_text(isis->id).text);
    VECTOR_EACH(renaming, &news->renamings)
        if (isis_renaming_is_contest(renaming, now))
            alarm_raise(list, "duplicate-system-id", isis_node_text(renaming->id).text, SINCE_FIRST_SEEN,
                        "%s and %s both have the system id %s, and keep replacing each other's LSP",
                        renaming->names[0], renaming->names[1], isis_node_text(renaming->id).text);
}

void isis_raise_alarms(const struct isis *isis, const struct isis_news *news,
                       struct isis_duplicates *duplicates, const struct node *node, struct alarm_list *list)
{
    ISIS_EACH_CIRCUIT(circuit, isis)
    if (speaks_for_port(isis, circuit))
        raise_for_circuit(isis, circuit, node, list);
    if (node_now(node) < isis->full_until)
        alarm_raise(list, "isis-full", "database", SINCE_FIRST_SEEN,
                    "the IS-IS database is full, so this router says that it is overloaded");
    if (isis->overflows)
        alarm_raise(list, "isis-full", "own LSPs", SINCE_FIRST_SEEN,
                    "our 256 LSPs are full, so IS-IS does not announce some prefixes");
    raise_for_system_ids(isis, news, node_now(node), list);
    isis_raise_algorithm_alarms(isis, list);
    if (duplicates->spf_runs != isis->statistics.spf_runs)
        find_duplicates(isis, duplicates);
    VECTOR_EACH(duplicate, &duplicates->found)
        raise_for_duplicate(isis, duplicate, list);
}
