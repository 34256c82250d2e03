/* One request a SID, with all of its objects. Where that fails, each object alone finds the one at fault. */
#include "srv6d/oam/audit/isis.h"

#include "srv6d/oam/diagnose/cause.h"

enum {
    OBJECTS_MAX = 3,
    /* Beyond these, a finding keeps its general wording. */
    FOLLOWED_MAX = 128,
    FINDINGS_PER_TURN = 256
};

static const nanos PROGRESS_INTERVAL = 200 * MILLISECOND;

struct announcement {
    char *router, *neighbor; /* names, or system ids; only an End.X has the second */
    struct validation_object objects[OBJECTS_MAX];
    size_t count, joint, questions[OBJECTS_MAX];
    struct target *target;
    struct survey *survey; /* after silence */
    bool has_left;         /* its router takes no part in its flexible algorithm */
};

struct isis_audit {
    struct diagnosis diagnosis;
    enum {
        ASKING_ALL,
        SURVEYING,
        ASKING_AGAIN,
        ASKING_EACH,
        FOLLOWING_UP,
        REPORTING
    } stage;
    VECTOR(struct announcement *) announcements;
    size_t reported, passed, partial;
    nanos started, next_progress;
    struct algorithm_set algorithms; /* that this router takes part in */
    struct inquiry inquiry;
    struct surveyor surveyor;
};

static const struct question *question_at(const struct isis_audit *audit, size_t index)
{
    return &audit->inquiry.questions.items[index];
}

static size_t ask(struct isis_audit *audit, const struct announcement *sid, size_t first, size_t count)
{
    return inquiry_ask(
        &audit->inquiry,
        (struct question){.target = sid->target, .objects = &sid->objects[first], .object_count = count});
}

static char *name_of(const struct isis_topology *topology, isis_id id)
{
    const struct isis_node *node = isis_topology_node(topology, id);
    return memory_copy_text(node && node->content.name ? node->content.name : isis_node_text(id).text);
}

/* Of those from `first` on, which are one router's. Or NULL. */
static struct announcement *find_announcement(const struct isis_audit *audit, size_t first,
                                              const struct isis_sid *sid)
{
    for (size_t i = first; i < audit->announcements.count; i++)
        if (SAME(target_address(audit->announcements.items[i]->target), &sid->address))
            return audit->announcements.items[i];
    return NULL;
}

static struct announcement *add_sid(struct isis_audit *audit, char *router, const struct isis_sid *sid,
                                    uint8_t algorithm)
{
    struct announcement *added = NEW(struct announcement);
    *added = (struct announcement){
        .router = router,
        .objects = {{.type = VALIDATE_BEHAVIOR, .behavior = sid->code_point},
                    {.type = VALIDATE_ALGORITHM, .igp = IGP_ISIS, .algorithm = algorithm}},
        .count = 2,
        .target = inquiry_add_target(&audit->inquiry, &sid->address, NULL, 0)};
    VECTOR_PUSH(&audit->announcements, added);
    return added;
}

static struct ip_addr link_identifier(uint32_t id)
{
    struct ip_addr address = {.family = FAMILY_IP4};
    put32(address.bytes, id);
    return address;
}

static struct validation_object adjacency_object(isis_id from, isis_id to, uint8_t algorithm,
                                                 enum adjacency_type type, const struct isis_link *link)
{
    bool has_ids = type == ADJACENCY_UNNUMBERED;
    return (struct validation_object){.type = VALIDATE_ADJACENCY,
                                      .adjacency = type,
                                      .igp = IGP_ISIS,
                                      .algorithm = algorithm,
                                      .local_id = link_identifier(has_ids ? link->local_id : 0),
                                      .remote_id = link_identifier(has_ids ? link->remote_id : 0),
                                      .from = isis_id_to_igp(from),
                                      .to = isis_id_to_igp(to)};
}

/* One SID on two links to a neighbor is a parallel adjacency (RFC 8402 3.4.1). */
static void add_end_x(struct isis_audit *audit, const struct isis_topology *topology,
                      const struct isis_node *node, size_t first, const struct isis_link *link,
                      const struct isis_sid *sid)
{
    isis_id neighbor = sid->lan_neighbor ? sid->lan_neighbor : link->neighbor;
    struct validation_object object =
        adjacency_object(node->id, neighbor, sid->algorithm, ADJACENCY_UNNUMBERED, link);
    struct announcement *known = find_announcement(audit, first, sid);
    if (!known) {
        known = add_sid(audit, name_of(topology, node->id), sid, sid->algorithm);
        known->neighbor = name_of(topology, neighbor);
        if (link->local_id && !sid->lan_neighbor)
            known->objects[known->count++] = object;
    } else if (known->count == OBJECTS_MAX && !SAME(&known->objects[2].local_id, &object.local_id)) {
        known->objects[2] = adjacency_object(node->id, neighbor, sid->algorithm, ADJACENCY_PARALLEL, link);
    }
}

/* Or zero. */
static uint8_t flexible_algorithm(const struct announcement *sid)
{
    return sid->objects[1].algorithm >= FLEX_ALGORITHM_MIN ? sid->objects[1].algorithm : 0;
}

static void add_node(struct isis_audit *audit, const struct isis_topology *topology,
                     const struct isis_node *node)
{
    size_t first = audit->announcements.count;
    VECTOR_EACH(locator, &node->content.locators)
        VECTOR_EACH(sid, &locator->sids)
            if (!find_announcement(audit, first, sid))
                add_sid(audit, name_of(topology, node->id), sid, locator->algorithm);
    VECTOR_EACH(link, &node->content.links)
        VECTOR_EACH(sid, &link->sids)
            add_end_x(audit, topology, node, first, link, sid);
    for (size_t i = first; i < audit->announcements.count; i++) {
        struct announcement *sid = audit->announcements.items[i];
        sid->has_left =
            flexible_algorithm(sid) && !algorithm_is_in(&node->content.algorithms, flexible_algorithm(sid));
    }
    if (node->is_self)
        audit->algorithms = node->content.algorithms;
}

/* The End SIDs of routers in other areas, whose names are not passed on. */
static void add_beyond(struct isis_audit *audit, const struct isis_topology *topology,
                       const struct isis_node *border)
{
    VECTOR_EACH(locator, &border->content.locators) {
        VECTOR_EACH(sid, &locator->sids) {
            if (find_announcement(audit, 0, sid))
                continue;
            char *name = name_of(topology, border->id);
            struct problem text;
            problem_set(&text, "beyond %s", name);
            free(name);
            add_sid(audit, memory_copy_text(text.text), sid, locator->algorithm);
        }
    }
}

/* The request may only have taken a broken one of several paths. */
static void ask_again(struct isis_audit *audit, struct announcement *sid)
{
    target_learn_from(sid->target, sid->survey);
    if (!sid->target->pinged || !survey_count(sid->survey, FROM_NODE).lost)
        return;
    sid->target->has_error = false;
    sid->joint = ask(audit, sid, 0, sid->count);
}

static void follow_up(struct isis_audit *audit, struct announcement *sid, const struct router *router)
{
    audit->inquiry.patience = PATIENCE_FOLLOW_UP;
    if (!sid->target->answered)
        target_ask_if_missing(&audit->inquiry, sid->target, sid->survey, router);
    else if (question_mismatched(question_at(audit, sid->questions[0])))
        inquiry_guess_behavior(&audit->inquiry, sid->target);
}

/* Has the SIDs that did not pass do what the stage calls for. */
static void begin_stage(struct isis_audit *audit, const struct router *router)
{
    size_t followed = 0;
    VECTOR_EACH(each, &audit->announcements) {
        struct announcement *sid = *each;
        bool answered = sid->target->answered;
        if (question_passed(question_at(audit, sid->joint)))
            continue;
        if (audit->stage == SURVEYING && !answered)
            sid->survey = surveyor_add(&audit->surveyor, &sid->target->aim, NULL, false);
        if (audit->stage == ASKING_AGAIN && sid->survey)
            ask_again(audit, sid);
        for (size_t i = 0; audit->stage == ASKING_EACH && answered && i < sid->count; i++)
            sid->questions[i] = ask(audit, sid, i, 1);
        if (audit->stage == FOLLOWING_UP && followed++ < FOLLOWED_MAX)
            follow_up(audit, sid, router);
    }
}

static void explain_mismatch(const struct announcement *sid, const struct validation_object *object,
                             struct problem *cause)
{
    const struct target *target = sid->target;
    if (object->type == VALIDATE_ALGORITHM)
        problem_set(cause,
                    "the SID was announced with algorithm %u, but its locator has another, or is not IS-IS's",
                    object->algorithm);
    else if (object->type == VALIDATE_ADJACENCY)
        problem_set(cause, "the SID does not lead to %s by the link that was announced, or that link is down",
                    sid->neighbor);
    else if (target->guessed_at && !target->guesses_left)
        problem_set(cause, "the address belongs to the node, but is not one of its SIDs");
    else
        problem_set(cause, "the SID was announced as %s, but is %s", behavior_text(object->behavior).text,
                    target->behavior ? behavior_text(target->behavior->object.behavior).text
                                     : "something else");
}

/* Gives the result's name, or NULL if all is well. */
static const char *explain(const struct isis_audit *audit, const struct announcement *sid,
                           struct problem *cause)
{
    const struct question *joint = question_at(audit, sid->joint), *worst = joint;
    if (question_passed(joint) && sid->neighbor && sid->count < OBJECTS_MAX) {
        problem_set(
            cause,
            "its link is announced with no identifiers, so only the behavior and the algorithm were checked");
        return "partial";
    }
    if (question_passed(joint))
        return NULL;
    if (sid->has_left) {
        problem_set(cause, "%s takes no part in the SID's algorithm, %u", sid->router,
                    flexible_algorithm(sid));
        return question_result(joint);
    }
    if (!sid->target->answered && flexible_algorithm(sid) &&
        !algorithm_is_in(&audit->algorithms, flexible_algorithm(sid))) {
        problem_set(cause,
                    "this router takes no part in algorithm %u, so only one that does can check the SID",
                    flexible_algorithm(sid));
        return "partial";
    }
    if (!sid->target->answered) {
        target_explain_silence(&audit->inquiry, sid->target, sid->survey, cause);
        return question_result(joint);
    }
    for (size_t i = sid->count; i--;) {
        const struct question *alone = question_at(audit, sid->questions[i]);
        if (alone->state == QUESTION_ANSWERED && !question_passed(alone))
            worst = alone;
    }
    if (!question_mismatched(worst))
        question_explain_code(worst, cause);
    else if (worst == joint)
        problem_set(cause, "the SID was not as announced, and then changed or stopped answering");
    else
        explain_mismatch(sid, worst->objects, cause);
    return question_result(worst);
}

static json_t *describe(const struct announcement *sid, const char *result, const struct problem *cause)
{
    struct problem entry;
    problem_set(&entry, "%s%s%s", behavior_text(sid->objects[0].behavior).text, sid->neighbor ? " to " : "",
                sid->neighbor ? sid->neighbor : "");
    json_t *item = json_object();
    field_text(item, "entry", entry.text);
    field_text(item, "node_name", sid->router);
    field_sid(item, "sid", target_address(sid->target));
    field_text(item, "result", result);
    field_text(item, "cause", cause->text);
    return item;
}

static nanos report(struct isis_audit *audit, struct turn *turn)
{
    size_t count = audit->announcements.count;
    while (audit->reported < count) {
        if (turn->findings.count == FINDINGS_PER_TURN)
            return 0;
        const struct announcement *sid = audit->announcements.items[audit->reported++];
        struct problem cause;
        const char *result = explain(audit, sid, &cause);
        audit->passed += !result;
        audit->partial += result && !strcmp(result, "partial");
        if (result)
            VECTOR_PUSH(&turn->findings, describe(sid, result, &cause));
    }
    size_t failed = count - audit->passed - audit->partial;
    json_t *result = json_object();
    field_number(result, "checked", count);
    field_number(result, "passed", audit->passed);
    field_number(result, "failed", failed);
    field_number(result, "partial", audit->partial);
    field_milliseconds(result, "elapsed_ms", turn->now - audit->started);
    return turn_finish(turn, !failed, result);
}

static nanos show_progress(struct isis_audit *audit, struct turn *turn)
{
    if (turn->now >= audit->next_progress) {
        size_t count = audit->announcements.count;
        turn_show_progress(turn, count - (audit->stage == ASKING_ALL ? audit->inquiry.open : 0), count);
        audit->next_progress = turn->now + PROGRESS_INTERVAL;
    }
    return audit->next_progress;
}

static nanos advance(struct diagnosis *diagnosis, struct turn *turn)
{
    struct isis_audit *audit = DIAGNOSIS_STATE(struct isis_audit, diagnosis);
    if (audit->stage == REPORTING)
        return report(audit, turn);
    nanos next =
        time_earlier(inquiry_advance(&audit->inquiry, turn), surveyor_measure(&audit->surveyor, turn));
    if (audit->stage == FOLLOWING_UP)
        next = time_earlier(next, surveyor_locate(&audit->surveyor, turn));
    if (next != NEVER)
        return time_earlier(next, show_progress(audit, turn));
    audit->stage++;
    begin_stage(audit, turn->router);
    return 0;
}

static bool take(struct diagnosis *diagnosis, const struct reply *reply, nanos time)
{
    struct isis_audit *audit = DIAGNOSIS_STATE(struct isis_audit, diagnosis);
    return audit->stage != REPORTING &&
           (inquiry_take(&audit->inquiry, reply, time) || surveyor_take(&audit->surveyor, reply, time));
}

static void release(struct diagnosis *diagnosis)
{
    struct isis_audit *audit = DIAGNOSIS_STATE(struct isis_audit, diagnosis);
    surveyor_free(&audit->surveyor);
    inquiry_free(&audit->inquiry);
    VECTOR_EACH(sid, &audit->announcements) {
        free((*sid)->router);
        free((*sid)->neighbor);
        free(*sid);
    }
    VECTOR_FREE(&audit->announcements);
}

struct diagnosis *audit_isis_new(const struct router *router, const struct isis_topology *topology, nanos now)
{
    struct isis_audit *audit = NEW(struct isis_audit);
    audit->diagnosis = (struct diagnosis){advance, take, release, NULL};
    audit->started = now;
    audit->next_progress = now + PROGRESS_INTERVAL;
    inquiry_init(&audit->inquiry, router->config->validation.rate);
    VECTOR_EACH(node, &topology->nodes)
        add_node(audit, topology, node);
    VECTOR_EACH(border, &topology->borders)
        add_beyond(audit, topology, border);
    VECTOR_EACH(sid, &audit->announcements)
        (*sid)->joint = ask(audit, *sid, 0, (*sid)->count);
    return &audit->diagnosis;
}
