# Dual-stack PEs around a core with only IPv6: plain routes with a SID, a VRF that imports only static routes, and a VLAN.
provider: clab
defaults.device: srv6d
addressing:
  loopback.ipv6: 2001:db8::/48
  core: { ipv6: true }
bgp.as: 65000
srv6: { bgp: true, vpn: true }

vrfs:
  red: { loopback: false, bgp.import: { static: true, connected: false } }
vlans:
  staff: { id: 10, mode: irb, prefix.ipv6: 2001:db8:9::/64 }
nodes:
  pe1:
    module: [ isis, bgp, srv6, vrf, routing ]
    routing.static: [ { ipv4: 203.0.113.0/24, vrf: red, nexthop.discard: true } ]
  pe2: { module: [ isis, bgp, srv6, vrf, vlan ] }
  p: { module: [ isis ] }
links:
- { pe1: , p: , pool: core }
- { pe2: , p: , pool: core }
- { pe1: { ipv4: 192.0.2.1/24 }, prefix.ipv4: 192.0.2.0/24 }
- { pe2: { ipv4: 198.51.100.1/24 }, prefix.ipv4: 198.51.100.0/24 }
- { pe1: { vrf: red } }
- { pe2: { vrf: red } }
- { pe2: { vlan.access: staff } }
