"""The tests that cannot run with SRV6D_LINKS, and why. A name is the start of "module:test"."""

TAP_A_ROUTERS_INTERFACE = """
    audit:validate_retries_and_ignores audit_isis:a_parallel_adjacency audit_isis:each_router_is_asked
    bfd:a_route_gets_its_session
    bfd:sessions_and_failover evpn:a_static_mac_steers evpn:the_sites_own_broadcast
    evpn_bgp:an_all_active_vpws evpn_bgp:flows_use_both_pes evpn_bgp:only_the_forwarder_floods
    evpn_bgp:tcp_is_bridged evpn_bgp:the_sites_own_flood evpn_bgp:written_lines_win isis:a_repair_path_of_two
    isis:compressed_sids_put labs_on_the_wire: offloads:big_tcp offloads:offload_no offloads:segments_are_cut
    own_packets:show_vrfs_gives probe_paths:host_names_and_sources reload:a_changed_source_sid
    vpws:each_vlan_of_the_trunk
"""
CUT_A_LINK_WITH_NFTABLES = """
    bfd:a_cut_in_one_direction ring_lab:a_link_that_carries_hellos
    ring_lab:a_trace_shows_the_repair ring_lab:bfd_finds why:half_of_the_flows
"""
# These choose their own links, or start no lab through the harness.
GAIN_NOTHING = "boot: core_links: demo: harness: io: log: memif: srv6lab: tutorial:"

CHANGE_A_CORE_INTERFACE = """
    backup_and_hub:narrow_backup_path backup_and_hub:trace_shows_the_backup core_mtu:path_mtu_expires
    low_delay_lab:each_vpn own_packets:a_link_that_is_narrow probe_paths:a_link_that_is_small
    ring_lab:a_link_that_loses vpn:100_mb vpn:containers_own_kernel
"""
KEEP_A_CARRIER_FROM_A_DEAD_ROUTER = "bfd:a_daemon_that_stops core_faults:a_dead_next_hop"

NEED_JUMBO_FRAMES = """
    core_mtu:path_mtu_expires devices:a_refused_frame devices:frames_of_every_size devices:jumbo_packets
    devices:what_the_kernel_drops_for_a_stalled_router_is_counted[host-r-fd00:b::2-8000]
    isis_neighbor:each_stage offloads:tcp_arrives_whole[jumbo]
"""
NEED_THE_SENDERS_OFFLOADS = "offloads:a_super_packet_ vpn:100_mb_arrive_whole[on]"
KNOW_THE_PACKET_SOCKET = """
    daemon:a_second_daemon devices:show_ports_names devices:the_kernels_own_frames
    shared_link:a_host_that_starts
"""

BOTH = [TAP_A_ROUTERS_INTERFACE, CUT_A_LINK_WITH_NFTABLES, GAIN_NOTHING]
EXCEPTIONS = {
    "memif": [*BOTH, CHANGE_A_CORE_INTERFACE, KEEP_A_CARRIER_FROM_A_DEAD_ROUTER],
    "xdp": [*BOTH, NEED_JUMBO_FRAMES, NEED_THE_SENDERS_OFFLOADS, KNOW_THE_PACKET_SOCKET],
}


def can_run(item, kind):
    name = f"{item.path.stem.removeprefix('test_')}:{item.name.removeprefix('test_')}"
    return not name.startswith(tuple(" ".join(EXCEPTIONS[kind]).split()))
