/* The list of a router's features, and the feature that manages it. */
#include "srv6d/manage/features.h"

#include "drain.h"
#include "handlers.h"
#include "port_services.h"
#include "show.h"
#include "snapshot.h"
#include "srv6d/node/trial.h"
#include "srv6d/oam/commands/feature.h"
#include "srv6d/oam/query/feature.h"
#include "srv6d/oam/verify/feature.h"
#include "srv6d/proto/bfd/feature.h"
#include "srv6d/proto/bfd/seamless.h"
#include "srv6d/proto/bgp/feature.h"
#include "srv6d/proto/evpn/feature.h"
#include "srv6d/proto/ipfix/feature.h"
#include "srv6d/proto/isis/feature.h"
#include "srv6d/proto/lacp/feature.h"
#include "srv6d/proto/policy/feature.h"
#include "srv6d/proto/ra/feature.h"
#include "srv6d/proto/stamp/feature.h"

/* The commands about the node as a whole and its tables, which no protocol owns. */
static const struct feature_command management_commands[] = {
    {COMMAND_SHOW_STATUS, serve_status},
    {COMMAND_SHOW_PORTS, serve_ports},
    {COMMAND_SHOW_VRFS, serve_vrfs},
    {COMMAND_SHOW_ROUTES, serve_routes},
    {COMMAND_SHOW_SIDS, serve_sids},
    {COMMAND_SHOW_NEIGHBORS, serve_neighbors},
    {COMMAND_SHOW_PATH_MTU, serve_path_mtu},
    {COMMAND_SHOW_BGP_ROUTES, serve_bgp_routes}, /* it lists EVPN's too */
    {COMMAND_SHOW_BGP_ADVERTISED, serve_bgp_advertised},
    {COMMAND_SHOW_COUNTERS, serve_counters},
    {COMMAND_SHOW_LOG, serve_log},
    {COMMAND_SHOW_ALARMS, serve_alarms},
    {COMMAND_SHOW_CONFIG, serve_config},
    {COMMAND_ROUTE_ADD, serve_edit},
    {COMMAND_ROUTE_DEL, serve_edit},
    {COMMAND_SID_ADD, serve_edit},
    {COMMAND_SID_DEL, serve_edit},
    {COMMAND_MAC_ADD, serve_edit},
    {COMMAND_MAC_DEL, serve_edit},
    {COMMAND_PORT_UP, serve_edit},
    {COMMAND_PORT_DOWN, serve_edit},
    {COMMAND_CLEAR_COUNTERS, serve_clear},
    {COMMAND_CLEAR_NEIGHBORS, serve_clear},
    {COMMAND_CLEAR_MACS, serve_clear},
    {COMMAND_CLEAR_PATH_MTU, serve_clear},
    {COMMAND_BATCH, serve_batch},
    {COMMAND_RELOAD, serve_reload},
    {COMMAND_CONFIRM, serve_confirm},
    {COMMAND_SAVE, serve_in_srv6ctl},
    {COMMAND_SNAPSHOT, serve_snapshot},
    {COMMAND_CAPTURE, serve_capture},
    {COMMAND_MONITOR, serve_monitor},
    {COMMAND_METRICS, serve_metrics},
    {0},
};

static const struct feature management_feature = {
    .report = management_report, .commands = management_commands, .alarms = management_alarms};

feature_list all_features = {
    &bfd_feature,   &sbfd_feature,   &isis_feature,      &stamp_feature,
    &evpn_feature,  &bgp_feature,    &policy_feature,    &lacp_feature,
    &drain_feature, &verify_feature, &access_feature,    &port_services_feature,
    &flows_feature, &query_feature,  &diagnosis_feature, &management_feature,
    NULL,
};
