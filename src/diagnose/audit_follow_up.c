/* A reply says only "mismatch". These further questions narrow down what lies behind it. */
#include "srv6d/diagnose/audit.h"

enum {
    /* Beyond these, a finding keeps its general wording. */
    HOLDINGS_FOLLOWED_MAX = 128,
    LEADS_PER_HOLDING_MAX = 24,
    PATHS_SEARCHED_MAX = 65536,
};

static struct target *target_of(const struct holding *holding)
{
    return holding->key.way->target;
}

/* A guess: SIDs that share a block and one CSID belong to one node. */
static bool same_node(const struct description *description, const struct ip6_addr *a,
                      const struct ip6_addr *b)
{
    struct csid_format format = sid_desc_format(description, &(struct sid_desc){.address = *a});
    return !((ip6_to_bits(a) ^ ip6_to_bits(b)) & ip6_mask(format.block_length + format.csid_length));
}

static void tally(struct audit *audit)
{
    for (size_t i = 0; i < audit->checks; i++) {
        const struct question *question = &audit->inquiry.questions.items[i];
        const struct claim_key *claim = question_claim(question);
        struct holding *holding = claim->holding;
        bool mismatched = question_mismatched(question) && !claim->lacks;
        if (!holding->passed && (question_passed(question) || !holding->mismatched))
            holding->sample = i;
        holding->passed += question_passed(question);
        holding->mismatched += mismatched;
        holding->troubled |= !question_passed(question);
    }
}

struct search {
    struct audit *audit;
    struct holding *holding;
    size_t first_lead;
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

/* Does the SID hold what its neighbors do? Do they hold what it should? Does it, under another RD? */
static void search_for(struct audit *audit, struct holding *holding, const struct router *router)
{
    struct search search = {audit, holding, audit->leads.count};
    struct target *target = target_of(holding);
    VECTOR_EACH(each, &audit->holding_list) {
        struct target *other = target_of(*each);
        if (!other->answered || !same_node(router->desc, &target->address, &other->address))
            continue;
        add_lead(&search, target, (*each)->passed ? *each : holding, (*each)->key.rd);
        if (!SAME(&other->address, &target->address))
            add_lead(&search, other, holding, holding->key.rd);
    }
    const struct hash_link *link = NULL;
    for (unsigned i = 0; i < PATHS_SEARCHED_MAX && (link = hash_next(&router->paths, link)); i++) {
        const struct route_target *route = &caa_container_of(link, struct path, link)->target;
        if (route->rd.given && same_node(router->desc, &target->address, &route->sid))
            add_lead(&search, target, holding, route->rd.value);
    }
    VECTOR_EACH(vrf, &router->desc->vrfs)
        if ((*vrf)->rd.given)
            add_lead(&search, target, holding, (*vrf)->rd.value);
}

static void follow_silence(struct audit *audit, const struct holding *holding)
{
    struct path_to_sid *way = holding->key.way;
    if (!way->target->has_error)
        inquiry_ask(&audit->inquiry, (struct question){.target = way->target});
    if (way->policy_name && !way->direct) {
        way->direct = inquiry_add_target(&audit->inquiry, &way->key.sid, NULL, 0);
        inquiry_ask(&audit->inquiry, (struct question){.target = way->direct});
    }
}

void audit_follow_up(struct audit *audit, const struct router *router)
{
    size_t followed = 0;
    tally(audit);
    audit->inquiry.patience = PATIENCE_FOLLOW_UP;
    VECTOR_EACH(each, &audit->holding_list) {
        struct holding *holding = *each;
        if (!holding->troubled)
            continue;
        if (!target_of(holding)->answered) {
            follow_silence(audit, holding);
        } else if (followed++ < HOLDINGS_FOLLOWED_MAX) {
            inquiry_guess_behavior(&audit->inquiry, target_of(holding));
            if (holding->mismatched && !holding->passed)
                search_for(audit, holding, router);
        }
    }
}

void audit_conclude(struct audit *audit)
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
