# Two PEs and a reflector on unnumbered links, with a dual-stack VPN, customers that speak BGP, and policies.
provider: clab
defaults.device: srv6d
plugin: [ bgp.policy, bgp.session ]
addressing:
  loopback.ipv6: 2001:db8::/48
  core: { ipv4: true, ipv6: true }
  lan.ipv6: 2001:db8:1::/48
  p2p.ipv6: 2001:db8:2::/48
bgp.as: 65000
isis.bfd: true
bfd.min_tx: 50
srv6: { bgp: false, vpn: true }

vrfs:
  red:
routing:
  prefix:
    sites:
    - { action: deny, ipv4: 198.51.100.128/25, max: 32 }
    - { ipv4: 198.51.100.0/24, max: 32 }
  aspath:
    customer: [ 65101 ]
  community:
    tagged: [ "65101:7" ]
  policy:
    from_ce:
    - { match: { prefix: sites, aspath: customer, community.standard: tagged }, set.locpref: 300 }
    - { set.locpref: 50 }
    to_pe:
    - { set: { community.standard: [ "65101:7" ], med: 20, prepend.count: 2 } }

groups:
  pes: { members: [ pe1, pe2 ], module: [ isis, bfd, bgp, srv6, vrf, routing ] }
nodes:
  pe1:
  pe2:
  rr: { module: [ isis, bfd, bgp, srv6 ], bgp.rr: true }
  ce1: { module: [ bgp, routing ], bgp.as: 65101, bgp.originate: [ 198.51.100.0/25, 198.51.100.128/25 ] }
  ce2: { module: [ bgp ], bgp.as: 65102 }
links:
- { pe1: , rr: , pool: core, isis.cost: 7 }
- { pe2: , rr: , pool: core }
- { pe1: { vrf: red, bgp.policy.in: from_ce }, ce1: { bgp.policy.out: to_pe }, bgp.password: "a #'b" }
- { pe2: { vrf: red }, ce2: , prefix: { ipv4: true, ipv6: true }, name: 'to "ce2" # unnumbered' }
- { ce2: , prefix.ipv4: 203.0.113.0/24 }
- { ce2: , prefix.ipv4: 192.0.2.0/24, bgp.advertise: false }
