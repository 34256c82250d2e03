/* Sends a diagnosis's probes from a node. */
#pragma once

#include "srv6d/node/node.h"
#include "srv6d/oam/diagnose/diagnosis.h"

struct probe_outlet diagnose_outlet(struct node *node);
/* Finds the probe's VRF by its name, or with NULL the default one. `problem` may be NULL. */
bool probe_place(const struct node *node, const char *vrf, struct probe *probe, struct problem *problem);
