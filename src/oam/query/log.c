/* The topic "log": the trouble of the core and of one service, between two times, summed up by its subject.
 */
#include "answer.h"
#include "srv6d/config/config.h"
#include "srv6d/node/history.h"

enum {
    SUBJECTS_MAX = 256
};

struct episode {
    const struct past_event *first, *open; /* the first in the window, and that of trouble which goes on */
    const struct past_event *subject;
    bool is_of_service;
    unsigned falls;
    nanos length, ended;
};

struct reading {
    const struct answering *answering;
    struct service service;
    bool has_service;
    nanos start, end;
    struct episode episodes[SUBJECTS_MAX];
    size_t count;
};

enum concern {
    OF_ANOTHER,
    OF_THE_CORE,
    OF_THE_SERVICE
};

static enum concern concern_of_peer(const struct reading *reading, const char *name)
{
    VECTOR_EACH(peer, &reading->answering->router->config->peers)
        if (!strcmp((*peer)->name, name))
            return !(*peer)->vrf->index ? OF_THE_CORE
                   : reading->has_service && reading->service.vrf &&
                           reading->service.vrf->config == (*peer)->vrf
                       ? OF_THE_SERVICE
                       : OF_ANOTHER;
    return OF_ANOTHER;
}

static enum concern concern_of(const struct reading *reading, const struct past_event *event)
{
    static const char *const of_others[] = {"isis-link", "isis-router", "locator", "overload"};
    for (size_t i = 0; i < COUNT_OF(of_others); i++)
        if (!strcmp(event->kind, of_others[i]))
            return reading->answering->asker ? OF_ANOTHER : OF_THE_CORE;
    if (!strcmp(event->kind, "probe"))
        return reading->answering->asker ? OF_ANOTHER : OF_THE_CORE;
    if (!strcmp(event->kind, "bgp"))
        return concern_of_peer(reading, event->subject);
    if (!strcmp(event->kind, "vpws"))
        return reading->has_service && reading->service.vpws &&
                       !strcmp(reading->service.vpws->config->name, event->subject)
                   ? OF_THE_SERVICE
                   : OF_ANOTHER;
    bool is_news_of_a_role = !strcmp(event->kind, "forwarder") || !strcmp(event->kind, "alarm");
    const struct port *port =
        is_news_of_a_role ? NULL : router_port_named(reading->answering->router, event->subject);
    return !port                                                               ? OF_ANOTHER
           : port->core                                                        ? OF_THE_CORE
           : reading->has_service && service_has_port(&reading->service, port) ? OF_THE_SERVICE
                                                                               : OF_ANOTHER;
}

/* NULL if it is nothing to the asker. */
static struct episode *episode_of(struct reading *reading, const struct past_event *event)
{
    for (struct episode *episode = reading->episodes; episode < reading->episodes + reading->count; episode++)
        if (!strcmp(episode->subject->subject, event->subject) &&
            !strcmp(episode->subject->kind, event->kind))
            return episode;
    enum concern concern = event->trouble == TROUBLE_BEGINS ? concern_of(reading, event) : OF_ANOTHER;
    if (concern == OF_ANOTHER || reading->count == SUBJECTS_MAX)
        return NULL;
    reading->episodes[reading->count] =
        (struct episode){.subject = event, .is_of_service = concern == OF_THE_SERVICE};
    return &reading->episodes[reading->count++];
}

static void close_episode(const struct reading *reading, struct episode *episode, nanos time)
{
    const struct past_event *began = episode->open;
    episode->open = NULL;
    /* Ports and sessions take a moment to come up. */
    bool is_of_the_start = time < reading->answering->answerer->node->started + 10 * SECOND;
    if (!began || is_of_the_start || time < reading->start || began->time > reading->end)
        return;
    episode->first = episode->first ? episode->first : began;
    episode->falls++;
    episode->length +=
        time_earlier(time, reading->end) - (began->time > reading->start ? began->time : reading->start);
    episode->ended = time;
}

static void describe_episode(const struct answering *answering, const struct episode *episode)
{
    json_t *item = json_object();
    struct problem text;
    problem_set(&text, "%.140s", episode->first->text);
    field_text(item, "kind", episode->first->kind);
    field_text(item, "subject", episode->first->subject);
    field_text(item, "text", text.text);
    field_age(item, "began", answering->now, episode->first->time);
    if (episode->ended != NEVER)
        field_age(item, "ended", answering->now, episode->ended);
    field_number(item, "falls", episode->falls);
    field_age(item, "length", episode->length, 0);
    if (episode->is_of_service)
        field_flag(item, "of_service", true);
    field_append(answering->answer, "episodes", item);
}

void answer_log(const struct answering *answering)
{
    nanos now = answering->now, since = field_get_age(answering->question, "since"),
          until = field_get_age(answering->question, "until");
    struct reading *reading = NEW(struct reading);
    reading->answering = answering;
    reading->has_service = service_named(answering->router, answering->question, &reading->service);
    reading->start = since < now ? now - since : 0;
    reading->end = until < now ? now - until : now;
    field_age(answering->answer, "started", now, answering->answerer->node->started);
    HISTORY_EACH(event, answering->answerer->node->history, 0)
    {
        struct episode *episode =
            event->trouble && reading->start <= reading->end ? episode_of(reading, event) : NULL;
        if (episode && event->trouble == TROUBLE_ENDS)
            close_episode(reading, episode, event->time);
        else if (episode && !episode->open)
            episode->open = event;
        if (!strcmp(event->kind, "config") && event->time >= reading->start && event->time <= reading->end)
            field_age(answering->answer, "config", now, event->time);
    }
    /* The service's own come first, since the end of a long answer is cut. */
    for (int is_of_service = 1; is_of_service >= 0; is_of_service--) {
        for (struct episode *episode = reading->episodes; episode < reading->episodes + reading->count;
             episode++) {
            close_episode(reading, episode, NEVER);
            if (episode->first && episode->is_of_service == is_of_service &&
                json_array_size(json_object_get(answering->answer, "episodes")) <
                    (answering->asker ? LIST_ITEMS_MAX : SUBJECTS_MAX))
                describe_episode(answering, episode);
        }
    }
    free(reading);
}
