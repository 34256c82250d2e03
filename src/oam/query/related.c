/* The topic "service": finds the one service that the question is about, and tells what all kinds have. */
#include "answer.h"
#include "srv6d/oam/validation/lookup.h"

/* How a service is tied to the asker's, weakest first. */
enum relation {
    UNRELATED,
    BY_NAME,
    BY_IMPORT, /* it imports a target that the asker exports */
    BY_EXPORT,
    BY_RD,
    BY_SID
};

static const char *const relation_names[] = {
    [BY_NAME] = "name", [BY_IMPORT] = "import", [BY_EXPORT] = "export", [BY_RD] = "rd", [BY_SID] = "sid"};

/* What the asker knows of the service that it is looking for. */
struct clues {
    struct community imports[LIST_ITEMS_MAX], exports[LIST_ITEMS_MAX];
    const struct sid *sid;
    struct optional_rd rd;
    const char *name, *other_than;
};

static void read_targets(const json_t *question, const char *key, struct community *targets)
{
    EACH_IN(item, question, key)
    if (item_at < LIST_ITEMS_MAX && json_is_string(item))
        target_from_text(json_string_value(item), &targets[item_at]);
}

static bool shares_target(const struct community *asked, const community_list *both,
                          const community_list *one_way)
{
    for (size_t i = 0; i < LIST_ITEMS_MAX && asked[i].kind; i++)
        if (has_target(both, asked[i].bytes) || has_target(one_way, asked[i].bytes))
            return true;
    return false;
}

static bool has_sid(const struct service *service, const struct sid *sid)
{
    VECTOR_EACH(vpws, &sid->config->vpws)
        if (service->vpws && *vpws == service->vpws->config)
            return true;
    return sid->evi
               ? sid->evi == service->evi
               : behavior_is_service(sid->behavior) && !sid->config->vpws.count && sid->vrf == service->vrf;
}

static enum relation relation_of(const struct service *service, const struct clues *clues)
{
    if (!strcmp(service_name(service), clues->other_than))
        return UNRELATED;
    if (clues->sid && has_sid(service, clues->sid))
        return BY_SID;
    if (clues->rd.given && service->rd->given && SAME(&clues->rd.value, &service->rd->value))
        return BY_RD;
    if (shares_target(clues->imports, service->both_targets, service->export_targets))
        return BY_EXPORT;
    if (shares_target(clues->exports, service->both_targets, service->import_targets))
        return BY_IMPORT;
    return strcmp(service_name(service), clues->name) ? UNRELATED : BY_NAME;
}

bool service_shares_a_target(const struct service *service, const json_t *question)
{
    struct clues clues = {.name = "", .other_than = ""};
    read_targets(question, "imports", clues.imports);
    read_targets(question, "exports", clues.exports);
    return relation_of(service, &clues) != UNRELATED;
}

static enum relation find_related(const struct answering *answering, struct service *found)
{
    const json_t *question = answering->question;
    struct ip_addr sid = field_get_address(question, "sid");
    struct clues clues = {.sid = sid.family == FAMILY_IP6 ? lookup_sid(answering->router, &sid.v6) : NULL,
                          .name = field_get_text(question, "like"),
                          .other_than = field_get_text(question, "other_than")};
    enum relation best = UNRELATED;
    unsigned best_score = 0;
    struct service service;
    clues.rd.given = rd_from_text(field_get_text(question, "rd"), &clues.rd.value);
    read_targets(question, "imports", clues.imports);
    read_targets(question, "exports", clues.exports);
    for (size_t i = 0; service_at(answering->router, field_get_text(question, "kind"), i, &service); i++) {
        enum relation relation = relation_of(&service, &clues);
        if (relation == UNRELATED)
            continue;
        unsigned fit = service.vrf   ? vrf_fit(answering, service.vrf)
                       : service.evi ? evi_fit(answering, service.evi)
                                     : vpws_fit(answering, service.vpws);
        /* Customers share addresses, so a weak tie is never made up for by having the address. */
        unsigned score = (relation >= BY_EXPORT) << 24 | (relation == BY_SID) << 20 | fit << 8 | relation;
        if (score > best_score) {
            best_score = score;
            best = relation;
            *found = service;
        }
    }
    return best;
}

static void list_targets(json_t *answer, const char *key, const community_list *both,
                         const community_list *one_way)
{
    const community_list *lists[] = {both, one_way};
    for (size_t i = 0; i < COUNT_OF(lists); i++)
        VECTOR_EACH(target, lists[i])
            if (json_array_size(json_object_get(answer, key)) < LIST_ITEMS_MAX)
                field_append(answer, key, json_string(target_text(target).text));
            else
                field_flag(answer, "has_more_targets", true);
}

void answer_service(const struct answering *answering)
{
    struct service service;
    json_t *answer = answering->answer;
    if (field_has(answering->question, "own")) {
        if (!service_named(answering->router, answering->question, &service))
            return;
    } else {
        enum relation relation = find_related(answering, &service);
        if (relation == UNRELATED)
            return;
        field_text(answer, "related", relation_names[relation]);
    }
    field_text(answer, "service", service_name(&service));
    field_rd(answer, "rd", service.rd);
    list_targets(answer, "imports", service.both_targets, service.import_targets);
    list_targets(answer, "exports", service.both_targets, service.export_targets);
    (service.vrf ? describe_vrf : service.evi ? describe_evi : describe_vpws)(answering, &service);
}
