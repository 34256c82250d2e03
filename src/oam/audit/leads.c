/* A reply says only "mismatch". Leads ask other SIDs and other RDs, to find where a holding really is. */
#include "srv6d/rib/inspect.h"
#include "state.h"

enum {
    /* Beyond these, a finding keeps its general wording. */
    LEADS_PER_HOLDING_MAX = 24,
    PATHS_SEARCHED_MAX = 65536,
};

static struct target *target_of(const struct holding *holding)
{
    return holding->key.sid_path->target;
}

static bool same_node(const struct config *config, const struct ip6_addr *a, const struct ip6_addr *b)
{
    struct ip6_addr one = locator_guess(config, a), other = locator_guess(config, b);
    return SAME(&one, &other);
}

struct search {
    struct audit *audit;
    struct holding *holding;
    size_t first_lead;
    const struct config *config;
};

/* Asks a target about the sample of `about`, under some RD. */
static void add_lead(struct search *search, struct target *target, const struct holding *about, struct rd rd)
{
    struct audit *audit = search->audit;
    struct question sample = audit->inquiry.questions.items[about->sample];
    if (audit->leads.count - search->first_lead == LEADS_PER_HOLDING_MAX ||
        (target == target_of(search->holding) && SAME(&rd, &search->holding->key.rd)))
        return;
    for (size_t i = search->first_lead; i < audit->leads.count; i++) {
        const struct lead *lead = audit->leads.items[i];
        if (lead->about == about && SAME(&lead->object.rd, &rd) &&
            audit->inquiry.questions.items[lead->question].target == target)
            return;
    }
    struct lead *lead = NEW(struct lead);
    *lead = (struct lead){.object = *sample.objects, .holding = search->holding, .about = about};
    lead->object.rd = rd;
    lead->question = inquiry_ask(&audit->inquiry, (struct question){.target = target,
                                                                    .objects = &lead->object,
                                                                    .object_count = 1,
                                                                    .prefix = sample.prefix});
    VECTOR_PUSH(&audit->leads, lead);
}

static const struct claim_key *sample_of(const struct audit *audit, const struct holding *holding)
{
    return question_claim(&audit->inquiry.questions.items[holding->sample]);
}

/* A segment's RD is not that of the EVI that it is asked at, nor is a host route's that of its VRF. */
static bool has_borrowed_rd(const struct audit *audit, const struct holding *holding)
{
    const struct claim_key *sample = sample_of(audit, holding);
    return sample->object.tag == ETHERNET_TAG_MAX ||
           (sample->kind == ENTRY_ROUTE && sample->object.type == VALIDATE_EVPN_MAC);
}

/* An EVI's flood tells a wrong RD from a port that is down. */
static void consult_flood(struct search *search, const struct holding *flood)
{
    struct holding *holding = search->holding;
    const struct claim_key *own = sample_of(search->audit, holding), *other = sample_of(search->audit, flood);
    if (other->kind != ENTRY_FLOOD || own->kind == ENTRY_FLOOD || other->service != own->service)
        return;
    if (SAME(&flood->key.rd, &holding->key.rd) && (flood->passed || flood->mismatched))
        holding->flood = flood;
    else if (flood->passed)
        add_lead(search, target_of(holding), holding, flood->key.rd);
}

static void consult_path(void *context, const struct path *path)
{
    struct search *search = context;
    struct target *target = target_of(search->holding);
    if (path->details->rd.given && same_node(search->config, target_address(target), path_sid(path)))
        add_lead(search, target, search->holding, path->details->rd.value);
}

/* Does the SID hold what its neighbors do? Do they hold what it should? Does it, under another RD? */
void audit_ask_leads(struct audit *audit, struct holding *holding, const struct router *router)
{
    struct search search = {audit, holding, audit->leads.count, router->config};
    struct target *target = target_of(holding);
    if (has_borrowed_rd(audit, holding))
        return;
    VECTOR_EACH(each, &audit->holding_list) {
        struct target *other = target_of(*each);
        if (!other->answered || !same_node(router->config, target_address(target), target_address(other)))
            continue;
        if (has_borrowed_rd(audit, *each))
            continue;
        consult_flood(&search, *each);
        /* An End.DX2V has several VPWS, so that another passes at the same SID says nothing of this one. */
        bool shares_sid = sample_of(audit, holding)->kind == ENTRY_VPWS &&
                          SAME(target_address(other), target_address(target));
        add_lead(&search, target, (*each)->passed && !shares_sid ? *each : holding, (*each)->key.rd);
        if (!SAME(target_address(other), target_address(target)))
            add_lead(&search, other, holding, holding->key.rd);
    }
    const struct path *path = NULL;
    for (unsigned i = 0; i < PATHS_SEARCHED_MAX && (path = router_next_path(router, path)); i++)
        consult_path(&search, path);
    rib_visit_lasting_paths(router->rib, PATHS_SEARCHED_MAX, consult_path, &search);
    VECTOR_EACH(vrf, &router->config->vrfs)
        if ((*vrf)->rd.given)
            add_lead(&search, target, holding, (*vrf)->rd.value);
}

void audit_read_leads(struct audit *audit)
{
    VECTOR_EACH(each, &audit->leads) {
        const struct lead *lead = *each;
        const struct question *question = &audit->inquiry.questions.items[lead->question];
        if (question_passed(question) && question->target == target_of(lead->holding))
            lead->holding->actual_rd = (struct optional_rd){true, lead->object.rd};
        else if (question_passed(question))
            lead->holding->actual_sid = question->target;
    }
}
