/*
 * `audit`: do the other PEs hold what this one sends to them? It copies each remote route, MAC and VPWS out
 * of the tables as a claim, and groups the claims by SID and RD into holdings. It pings each SID on many
 * flows, and asks about each claim with a validation request (draft-liu-6man-icmp-verification). A reply says
 * only "mismatch", so follow-up questions, called leads, find where the state really is. Each check that does
 * not pass becomes a finding, with its cause.
 */
#pragma once

#include "srv6d/oam/diagnose/cause.h"

/* The next four are found by the bytes of their `key`, so each key starts as zeros. */
struct path_to_sid {
    struct hash_link link;
    struct path_key {
        struct ip6_addr sid;
        size_t policy; /* a hash of the segments, or zero */
    } key;
    struct target *target;
    char *policy_name;
    struct target *direct; /* the same SID without the policy, once that has been tried */
};

/* The path to a SID, and back to one of this node's own. */
struct round_trip {
    struct hash_link link;
    struct round_trip_key {
        struct path_to_sid *sid_path;
        struct ip6_addr own_sid; /* or zero */
    } key;
    struct survey *survey;
};

/* All that a SID should hold under one RD. */
struct holding {
    struct hash_link link;
    struct holding_key {
        struct path_to_sid *sid_path;
        struct survey *survey;
        struct rd rd;
        uint16_t code_point; /* of the behavior that a protocol announced, or zero */
    } key;
    struct validation_object announced;
    size_t announced_question;
    struct flow_count flows; /* the customers', once the survey has had all of its answers */
    size_t passed, mismatched;
    bool troubled; /* something did not pass */
    size_t sample; /* a question that passed, if any did; else one that did not */
    struct optional_rd actual_rd;
    const struct target *actual_sid;
    const struct holding *flood; /* of the same EVI, node and RD; no port's state affects its answer */
};

enum entry_kind {
    ENTRY_ROUTE,
    ENTRY_MAC,
    ENTRY_FLOOD,
    ENTRY_ALIAS,
    ENTRY_VPWS
};

/* A line of the config. Routes that differ only in their prefix share one. */
struct claim {
    struct hash_link link;
    struct claim_key {
        struct validation_object object;
        struct holding *holding;
        json_t *service; /* its `vrf`, `evi` or `vpws` field */
        enum entry_kind kind;
        const char *lacks; /* the keyword without which the object is a mere guess, or NULL */
        bool alternative;  /* to the question before it: one pass among them is enough */
    } key;
};

/* A follow-up question that would show where a holding really is. */
struct lead {
    struct validation_object object;
    struct holding *holding;
    const struct holding *about; /* whose sample it asks about */
    size_t question;
};

struct audit {
    struct diagnosis diagnosis;
    enum {
        AUDIT_GATHERING,
        AUDIT_SURVEYING,
        AUDIT_ASKING,
        AUDIT_FOLLOWING_UP,
        AUDIT_REPORTING
    } stage;
    json_t *services;
    size_t service; /* the place of the gathering in them */
    bool within_service;
    struct ip_prefix after;
    const struct config *config;   /* only during a slice of the gathering */
    struct ip6_addr own_sid;       /* of that service, or zero */
    uint8_t surveys_by_node[4096]; /* by a hash of the locator */
    struct hash_table sid_paths, round_trips, holdings, claims;
    VECTOR(struct holding *) holding_list;
    VECTOR(struct lead *) leads;
    size_t checks; /* the first questions of the inquiry */
    size_t reported, passed, failed, partial;
    nanos started, next_progress;
    struct inquiry inquiry;
    struct surveyor surveyor;
};

static inline const struct claim_key *question_claim(const struct question *question)
{
    return caa_container_of(question->objects, struct claim_key, object);
}

static inline bool holding_is_misannounced(const struct audit *audit, const struct holding *holding)
{
    return holding->key.code_point &&
           question_mismatched(&audit->inquiry.questions.items[holding->announced_question]);
}

bool audit_choose_services(struct audit *audit, const struct config *config,
                           const struct arguments *arguments, struct problem *problem);
/* Adds the questions of a slice of the tables. True after the last. */
bool audit_gather(struct audit *audit, const struct router *router);
void audit_forget(struct audit *audit);

/* Asks where a holding that is not at its SID may be instead; and later reads the answers. */
void audit_ask_leads(struct audit *audit, struct holding *holding, const struct router *router);
void audit_read_leads(struct audit *audit);

/* For a check that did not pass. Sets `partial` if nothing wrong was found, but not all could be checked. */
json_t *audit_finding(const struct audit *audit, const struct question *question, bool *partial);
