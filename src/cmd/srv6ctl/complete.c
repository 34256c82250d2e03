/* Completion: the parser says how far the words lead, and the table what may follow. */
#include <strings.h>
#include <sys/socket.h>

#include "local.h"
#include "srv6d/packet/behavior.h"

struct completion {
    FILE *out;
    const char *start;
    const char *socket_path;
};

static void offer(const struct completion *completion, const char *name)
{
    if (*name && !strncasecmp(name, completion->start, strlen(completion->start)))
        fprintf(completion->out, "%s\n", name);
}

static void offer_all(const struct completion *completion, const char *const *names)
{
    for (; names && *names; names++)
        offer(completion, *names);
}

/* What the daemon has, if it answers at once. */
static void offer_listed(const struct completion *completion, const char *what, const char *field)
{
    struct connection connection;
    struct problem ignored;
    if (!connection_open(&connection, completion->socket_path, &ignored))
        return;
    connection_limit_wait(&connection);
    connection_send(&connection, request_new((struct words){(const char *const[]){"show", what}, 2}));
    shutdown(connection.descriptor, SHUT_WR);
    for (json_t *message; (message = connection_read(&connection)); json_decref(message)) {
        const json_t *value = json_object_get(json_object_get(message, "item"), field);
        char *name = value ? value_text(value) : NULL;
        offer(completion, name ? name : "");
        free(name);
    }
    connection_close(&connection);
}

static void offer_values(const struct completion *completion, enum parameter_id id)
{
    offer_all(completion, parameters[id].words);
    if (id == ARG_VRF)
        offer_listed(completion, "vrfs", "name");
    else if (id == ARG_PORT || id == ARG_PORT_OR_DROPS)
        offer_listed(completion, "ports", "name");
    else if (id == ARG_ACL)
        offer_listed(completion, "acls", "acl");
    else if (id == ARG_PEER)
        offer_listed(completion, "bgp", "name");
    else if (id == ARG_EVI)
        offer_listed(completion, "evis", "evi");
    else if (id == ARG_VPWS)
        offer_listed(completion, "vpws", "name");
    for (size_t i = 0; id == ARG_BEHAVIOR && i < BEHAVIOR_COUNT; i++)
        offer(completion, behavior_names[i]);
}

static void offer_names(const struct completion *completion, const char *group)
{
    char word[32], last[32] = "";
    for (size_t i = 0; i < COMMAND_COUNT; i++) {
        const char *name = commands[i].syntax.name;
        if (!command_in_group(name, group))
            continue;
        name += group ? strcspn(name, " ") + 1 : 0;
        snprintf(word, sizeof(word), "%.*s", (int)strcspn(name, " "), name);
        if (strcmp(word, last))
            offer(completion, word);
        memcpy(last, word, sizeof(word));
    }
}

static void offer_next(const struct completion *completion, const struct parse_state *state, bool in_rest)
{
    const struct slot *bare = syntax_next_bare(state->syntax, &state->given);
    bool whole = !bare;
    if (bare)
        offer_values(completion, bare->parameter);
    EACH_SLOT(slot, state->syntax) {
        if (slot_is_bare(slot) || state->given.values[slot->parameter])
            continue;
        whole &= slot_is_optional(slot);
        if (!in_rest && (!bare || bare > slot))
            offer(completion, parameters[slot->parameter].keyword);
    }
    for (size_t i = 0; IS_ZERO(&state->given) && i < COMMAND_COUNT; i++) {
        const char *third = command_third_word(commands[i].syntax.name, state->syntax->name);
        if (third)
            offer(completion, third);
    }
    if (whole)
        offer_all(completion, state->syntax->rest_words);
    for (size_t i = 0; whole && state->group == commands[COMMAND_VALIDATE].syntax.name && i < OBJECT_COUNT;
         i++)
        offer(completion, object_syntax[i].name);
}

void completions_print(FILE *out, struct words words, const char *socket_path)
{
    struct completion completion = {out, words.count ? words.items[--words.count] : "", socket_path};
    struct invocation invocation = {0};
    struct parse_state state;
    struct problem ignored;
    command_parse(words, &invocation, &state, &ignored);
    if (!state.ran_out)
        return;
    if (!state.syntax)
        offer_names(&completion, state.group);
    else if (state.awaited)
        offer_values(&completion, state.awaited->parameter);
    else
        offer_next(&completion, &state, invocation.rest.count && invocation.id != COMMAND_VALIDATE);
}
