/* Why a SID is silent, or loses flows: what `validate` and `audit` both ask then, and how they word it. */
#pragma once

#include "srv6d/oam/diagnose/inquiry.h"
#include "srv6d/oam/diagnose/survey.h"

/* Tells a measured survey's target whether it answers ping, and on which flow to ask it. */
void target_learn_from(struct target *target, const struct survey *survey);
/* Asks those who may own a silent SID's locator whether they lack the SID. */
void target_ask_if_missing(struct inquiry *inquiry, struct target *target, const struct survey *survey,
                           const struct router *router);
/* The owner's answer, or NULL. */
const struct target *target_missing_at(const struct inquiry *inquiry, const struct target *target);
/* `survey` may be NULL. */
void target_explain_silence(const struct inquiry *inquiry, const struct target *target,
                            const struct survey *survey, struct problem *cause);

/* For a survey in which some of the customers' flows were lost. The second sets the fields about them. */
void survey_explain_loss(const struct survey *survey, struct problem *cause);
void survey_describe_loss(json_t *item, const struct survey *survey);

/* A guess: the block and the first CSID of a SID are its node's locator. */
struct ip6_addr locator_guess(const struct config *config, const struct ip6_addr *sid);
