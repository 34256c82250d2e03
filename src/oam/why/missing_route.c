/* In the order of a route's way: the site, its PE's export, the route targets, and then BGP's sessions. */
#include "missing_route.h"

#include <stdio.h>

#include "igp.h"
#include "propagation.h"
#include "srv6d/proto/bgp/wire/nlri.h"

struct case_file {
    struct round *round;
    const struct direction *direction;
    const struct pe *owner;
    struct problem lack, route;
    struct router_text name;
    enum cause importers_cause;
};

static struct verdict *find(const struct case_file *file, enum cause cause, const struct ip_addr *node,
                            const char *reason)
{
    struct verdict *finding = round_find(file->round, cause, node, "%s: %s.", file->lack.text, reason);
    finding->explains = EXPLAINS_A_MISSING_ROUTE;
    return finding;
}

static const json_t *latest_claim(const struct pe *owner)
{
    return pe_has_site(owner)               ? SITE_OF(owner->answer)
           : FIRST_OF(owner->answer, "had") ? FIRST_OF(owner->answer, "had")
                                            : owner->lead;
}

static bool explain_at_owner(const struct case_file *file)
{
    const struct pe *owner = file->owner;
    const json_t *answer = owner->answer, *site = SITE_OF(answer), *claim = latest_claim(owner),
                 *down = FIRST_OF(answer, "down");
    const char *kind = kind_in_words(file->direction->kind), *service = field_get_text(answer, "service"),
               *name = file->name.text;
    bool is_evi = !strcmp(file->direction->kind, "evi");
    bool has_it = is_evi ? field_get_number(answer, "ports")
                         : pe_has_site(owner) &&
                               pe_claim(owner) <=
                                   (field_has(site, "prefix") ? field_get_prefix(site, "prefix").length : 1);
    /* Whatever it had, it now has more than the other PE uses. */
    has_it |= field_get_flag(site, "is_here") ||
              field_get_prefix(site, "prefix").length >
                  field_get_prefix(ROUTE_OF(file->direction->from.answer), "prefix").length;
    enum cause cause = CAUSE_NOT_ANNOUNCED;
    struct problem words, since = {""};
    if (field_has(claim, "ago"))
        problem_set(&since, " until %s ago", duration_in_words(field_get_age(claim, "ago")).text);
    if (!service[0]) {
        problem_set(&words, "%s announced %s%s, and has no such %s any more", name, file->route.text,
                    since.text, kind);
    } else if (!has_it && json_is_string(down)) {
        problem_set(&words, "%s had %s%s, and %s", name, file->route.text, since.text,
                    json_string_value(down));
    } else if (!has_it) {
        problem_set(&words, "%s had %s%s, and its %s %s has no %s for it now", name, file->route.text,
                    since.text, kind, service,
                    field_has(claim, "as") ? "route from the customer" : "port or route");
    } else if (field_has(site, "trouble") && !is_evi) {
        cause = field_is(site, "trouble", "filter") ? CAUSE_ROUTE_FILTERED : cause;
        problem_set(&words, "%s has %s and does not %s it, because %s", name, file->route.text,
                    owner == &file->direction->from ? "use" : "announce", field_get_text(site, "why"));
    } else if (!field_has(answer, "key")) {
        problem_set(&words, "%s has %s and does not announce it, because %s", name, file->route.text,
                    field_has(site, "withheld")    ? field_get_text(site, "withheld")
                    : field_has(answer, "exports") ? "it lacks BGP, a SID or a port that is up"
                                                   : "its service exports no route target");
    } else {
        return false;
    }
    if (owner == &file->direction->from && cause == CAUSE_NOT_ANNOUNCED)
        cause = field_is(site, "trouble", "port") ? CAUSE_PORT_DOWN : CAUSE_NO_ROUTE;
    return verdict_advise(find(file, cause, &owner->address, words.text),
                          "Mend that at %s. `show log` and `show alarms` there tell what happened.",
                          NAME_AT(file->round, &owner->address));
}

bool imports_from(const json_t *importer, const json_t *exporter)
{
    EACH_IN(target, exporter, "exports")
    if (json_is_string(target) && list_has_text(importer, "imports", json_string_value(target)))
        return true;
    return field_has(importer, "has_more_targets") || field_has(exporter, "has_more_targets");
}

static struct problem list_in_words(const json_t *answer, const char *key)
{
    struct problem words = {"nothing"};
    EACH_IN(item, answer, key)
    {
        size_t used = item_at ? strlen(words.text) : 0;
        snprintf(words.text + used, sizeof(words.text) - used, "%s%.40s", item_at ? ", " : "",
                 json_is_string(item) ? json_string_value(item) : "");
    }
    return words;
}

/* Positive if the exporter's targets are the odd ones, negative if the importer's are. */
static int odd_side(const struct case_file *file, const struct pes *all)
{
    const struct pe *importer = &file->direction->from, *exporter = file->owner;
    const char *before = field_get_text(exporter->lead, "target");
    if (before[0] && list_has_text(importer->answer, "imports", before) !=
                         list_has_text(exporter->answer, "exports", before))
        return list_has_text(importer->answer, "imports", before) ? 1 : -1;
    if (!field_has(importer->answer, "imports"))
        return -1;
    if (round_has_changed(file->round, &exporter->address) ||
        round_has_changed(file->round, &importer->address))
        return round_suspect(file->round, &exporter->address, &importer->address) == &exporter->address ? 1
                                                                                                        : -1;
    int side =
        imports_from(importer->answer, importer->answer) - imports_from(exporter->answer, exporter->answer);
    for (const struct pe *other = all->items; other < all->items + all->count; other++)
        if (other != exporter && other->answer)
            side +=
                imports_from(importer->answer, other->answer) - imports_from(other->answer, exporter->answer);
    return side;
}

static bool explain_targets(const struct case_file *file, const struct pes *all)
{
    struct round *round = file->round;
    const struct pe *importer = &file->direction->from, *exporter = file->owner;
    struct problem words;
    if (imports_from(importer->answer, exporter->answer))
        return false;
    int side = odd_side(file, all);
    problem_set(&words, "%s exports %s with %s, and %s imports %s", file->name.text, file->route.text,
                list_in_words(exporter->answer, "exports").text, NAME_AT(round, &importer->address),
                list_in_words(importer->answer, "imports").text);
    struct verdict *finding = side < 0 ? find(file, file->importers_cause, &importer->address, words.text)
                                       : find(file, CAUSE_WRONG_TARGET, &exporter->address, words.text);
    if (!side)
        return verdict_advise(
            finding, "Make the route targets of %s and %s meet. Which of the two is wrong cannot be told.",
            NAME_AT(round, &exporter->address), NAME_AT(round, &importer->address));
    return verdict_advise(
        finding, "Correct the route target of %s %s at %s.", kind_in_words(file->direction->kind),
        field_get_text((side < 0 ? importer : exporter)->answer, "service"), NAME_AT(round, &finding->node));
}

static const json_t *signalled_mtu(const json_t *answer)
{
    return json_object_get(field_has(answer, "mtu") ? answer : SITE_OF(answer), "mtu");
}

bool explain_mismatch(struct round *round, const struct direction *direction, const struct pe *owner)
{
    const json_t *here = direction->from.answer, *there = owner->answer;
    bool is_wire = !strcmp(direction->kind, "vpws");
    const struct {
        const char *what;
        const json_t *ours, *theirs;
        bool counts;
    } settings[] = {
        {"`vlan-aware`", json_object_get(here, "vlan_aware"), json_object_get(there, "vlan_aware"), true},
        {"`keep-tag`", json_object_get(here, "keep_tag"), json_object_get(there, "keep_tag"),
         field_get_flag(here, "keep_tag")},
        {"Ethernet tag", json_object_get(here, is_wire ? "remote_tag" : "tag"), json_object_get(there, "tag"),
         field_has(here, "imports")},
        {"Ethernet tag", json_object_get(here, "tag"), json_object_get(there, "remote_tag"),
         field_has(here, "imports")},
        {"MTU", signalled_mtu(here), signalled_mtu(there), is_wire && !field_has(ROUTE_OF(here), "paths")},
    };
    for (size_t i = 0; i < COUNT_OF(settings); i++) {
        if (!settings[i].counts || !settings[i].ours || !settings[i].theirs ||
            json_equal(settings[i].ours, settings[i].theirs))
            continue;
        const struct ip_addr *far = direction->is_back ? &direction->from.address : &owner->address;
        const struct ip_addr *near = direction->is_back ? &owner->address : &direction->from.address;
        struct problem values = {""};
        if (json_is_integer(settings[i].ours))
            problem_set(&values, ": %lld against %lld", json_integer_value(settings[i].ours),
                        json_integer_value(settings[i].theirs));
        struct verdict *finding =
            round_find(round, CAUSE_SERVICE_MISMATCH, round_suspect(round, far, near),
                       "The ends of the %s at %s and %s differ in their %s%s.",
                       kind_in_words(direction->kind), IN_FULL_AT(round, &direction->from.address),
                       IN_FULL_AT(round, &owner->address), settings[i].what, values.text);
        finding->explains = EXPLAINS_A_MISSING_ROUTE | CAUSE_BIT(CAUSE_CORE_MTU);
        finding->is_unseen_by_probes = settings[i].ours == json_object_get(here, "keep_tag");
        return verdict_advise(finding, "Make the two agree.");
    }
    return false;
}

/* The key of a route that is gone, so that the reflectors can be asked about it. */
static void key_from_lead(const struct case_file *file, struct announcement *announcement, char *text)
{
    struct ip_prefix prefix = field_get_prefix(file->owner->lead, "prefix");
    struct rd rd;
    enum bgp_family family = prefix.addr.family ? bgp_vpn_family(prefix.addr.family) : BGP_EVPN;
    announcement->family = bgp_family_names[family];
    announcement->key = text;
    if (family == BGP_EVPN || !rd_from_text(field_get_text(file->owner->lead, "rd"), &rd))
        return;
    struct bgp_key key = bgp_key_make(family, &prefix, &rd);
    for (size_t i = 0; i < bgp_key_size(family); i++)
        snprintf(text + 2 * i, 3, "%02x", key.bytes[i]);
}

static bool explain_silent_owner(const struct case_file *file, const struct announcement *known)
{
    struct announcement copy = *known, *announcement = &copy;
    struct round *round = file->round;
    const struct pe *owner = file->owner;
    char key[2 * sizeof(struct bgp_key) + 1] = "";
    struct duration_words ago = duration_in_words(field_get_age(owner->lead, "ago"));
    struct problem words;
    if (explain_by_igp(round, &owner->address, &announcement->sid))
        return true;
    key_from_lead(file, announcement, key);
    enum propagation outcome = follow_announcement(round, announcement);
    if (outcome == PROPAGATION_EXPLAINED || outcome == PROPAGATION_ARRIVES || !field_has(owner->lead, "ago"))
        return outcome == PROPAGATION_EXPLAINED;
    verdict_add(&round->doubt, EVIDENCE_UNCHECKED, "why %s has withdrawn it: it does not answer validation",
                NAME_AT(round, &owner->address));
    problem_set(&words, "%s announced %s until %s ago", file->name.text, file->route.text, ago.text);
    if (outcome == PROPAGATION_NEVER_STARTS && !round_has_changed(round, &announcement->receiver))
        return verdict_advise(
            find(file, CAUSE_NOT_ANNOUNCED, &owner->address, words.text),
            "At %s, look at the customer's port and session, and at what its service exports.",
            NAME_AT(round, &owner->address));
    round_doubt(round,
                "Look at that PE's port, sessions and exports, and at the reflectors' filters; or enable "
                "[validation] there and ask again.",
                "%s: %s, and it or a reflector has withdrawn it.", file->lack.text, words.text);
    round->doubt.explains = EXPLAINS_A_MISSING_ROUTE * !round_has_changed(round, &announcement->receiver);
    return false;
}

static void describe(struct case_file *file)
{
    struct round *round = file->round;
    const struct direction *direction = file->direction;
    const json_t *from = direction->from.answer, *claim = latest_claim(file->owner), *route = ROUTE_OF(from);
    struct address_text host = host_text(direction->host);
    struct problem who;
    bool is_here = SAME(&direction->from.address, &round->self);
    file->name = why_router_in_full(&round->why->facts, &file->owner->address);
    file->importers_cause = direction->is_back ? CAUSE_NO_RETURN_ROUTE : CAUSE_NO_ROUTE;
    problem_set(&who, "%s %s%s%s", kind_in_words(direction->kind), field_get_text(from, "service"),
                is_here ? "" : " at ", is_here ? "" : NAME_AT(round, &direction->from.address));
    problem_set(&file->route, "%s",
                field_has(claim, "prefix")        ? field_get_text(claim, "prefix")
                : !strcmp(direction->kind, "evi") ? "the EVI"
                                                  : "the other end");
    if (!strcmp(direction->kind, "vpws"))
        problem_set(&file->lack, "%s has no far end", who.text);
    else if (!strcmp(direction->kind, "evi"))
        problem_set(&file->lack, "%s has no way%s to %s", who.text, direction->is_back ? " back" : "",
                    host.text);
    else if (field_has(route, "prefix") && !field_is(route, "kind", "drop"))
        problem_set(&file->lack, "%s has only %s for %s", who.text, field_get_text(route, "prefix"),
                    host.text);
    else
        problem_set(&file->lack, "%s has no route%s to %s", who.text, direction->is_back ? " back" : "",
                    host.text);
}

bool explain_missing_route(struct round *round, const struct direction *direction, const struct pe *owner,
                           const struct pes *all)
{
    struct case_file file = {.round = round, .direction = direction, .owner = owner};
    describe(&file);
    struct announcement announcement = {
        owner->address,
        field_get_address(field_has(owner->answer, "sid") ? owner->answer : owner->lead, "sid"),
        field_get_text(owner->answer, "family"),
        field_get_text(owner->answer, "key"),
        file.route.text,
        direction->from.address,
        file.importers_cause,
        file.lack.text};
    if (field_has(owner->lead, "why")) {
        struct problem words;
        problem_set(&words, "%s from %s is not used, because %s", field_get_text(owner->lead, "prefix"),
                    file.name.text, field_get_text(owner->lead, "why"));
        return verdict_advise(find(&file, file.importers_cause, &direction->from.address, words.text),
                              "Change that at %s, if the route is wanted.",
                              NAME_AT(round, &direction->from.address));
    }
    if (!owner->answer)
        return explain_silent_owner(&file, &announcement);
    /* Another router may answer for an address that it has too. */
    if (explain_by_duplicate(round, &owner->address, &owner->address))
        return true;
    if (explain_at_owner(&file) || explain_targets(&file, all) || explain_mismatch(round, direction, owner))
        return true;
    enum propagation outcome = follow_announcement(round, &announcement);
    return outcome == PROPAGATION_EXPLAINED || explain_by_igp(round, &owner->address, &announcement.sid);
}
