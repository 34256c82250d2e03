/* EVPN as a feature of a node. */
#pragma once

#include "srv6d/node/node.h"

/* It starts once BGP has a speaker. */
extern const struct feature evpn_feature;
