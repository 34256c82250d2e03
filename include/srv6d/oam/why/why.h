/*
 * `why`: finds where a customer's packets to one target are lost, and says so in a sentence. It first reads
 * this node's tables for the paths to the target (tables.h). Then it probes in rounds (plan.h): echoes and
 * traces to each path's SID on many flows, echoes to the target inside the VPN, and lookups at the routers
 * that answer. The results are the facts (facts.h). After each round a pure function analyzes them
 * (analysis.h), until the verdict is certain or the time is up. A wrong diagnosis is worse than none, so what
 * the facts do not prove is "unknown".
 */
#pragma once

#include "srv6d/oam/diagnose/diagnosis.h"

struct node;

/* NULL if the words do not go together. */
struct diagnosis *why_new(struct node *node, const struct arguments *arguments, struct problem *problem);
