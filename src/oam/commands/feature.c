/* `why`, `ping`, `traceroute`, `validate`, `audit` and `explain`, as a feature of a node. */
#include "srv6d/oam/commands/feature.h"

#include "diagnose.h"

static const struct feature_command diagnosis_commands[] = {
    {COMMAND_WHY, serve_why},
    {COMMAND_PING, serve_ping},
    {COMMAND_TRACEROUTE, serve_traceroute},
    {COMMAND_VALIDATE, serve_validate},
    {COMMAND_AUDIT, serve_audit},
    {COMMAND_EXPLAIN, serve_explain},
    {0},
};

const struct feature diagnosis_feature = {.commands = diagnosis_commands};
