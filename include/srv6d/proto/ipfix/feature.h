/*
 * [flows] as a feature of a node. Workers sample packets (dataplane/forward/sampling.c) and report them. Here
 * the samples are added up by flow, in a table of bounded size, which `show flows` reads. Once a second the
 * counts that have waited long enough go to the collector, in IPFIX messages that the host sends by UDP.
 */
#pragma once

#include "srv6d/node/node.h"

extern const struct feature flows_feature;
