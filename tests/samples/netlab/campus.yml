# IPv4 alone and no SRv6: a trunk with a bridged and a routed VLAN, static routes, and VRFs that share routes.
provider: clab
defaults.device: srv6d
module: [ vlan, routing ]
vlans:
  staff: { id: 10, mode: irb, prefix.ipv4: 192.0.2.0/24 }
  transit: { id: 20, mode: route }
vrfs:
  guests: { import: [ guests, services ] }
  services: { import: [ guests, services ] }
nodes:
  s1:
    module: [ vlan, vrf, routing ]
    vrfs: { services: { loopback: 10.2.0.1/32 } }
    routing.static:
    - { node: s2, nexthop.node: s2 }
    - { ipv4: 203.0.113.0/24, nexthop.discard: true }
  s2:
links:
- { s1: , s2: , vlan.trunk: [ staff, transit ] }
- { s1: , s2: , name: uplink, mtu: 1400 }
- { s1: , vrf: guests, prefix.ipv4: 198.51.100.0/24 }
