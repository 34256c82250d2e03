# A level 1 area on an unnumbered LAN, whose border router has a level 2 circuit to another area.
provider: clab
defaults.device: srv6d
module: [ isis ]
addressing:
  loopback.ipv6: 2001:db8::/48
  bare: { ipv4: true, ipv6: true }
nodes:
  a1: { isis.type: level-1 }
  a2: { isis.type: level-1 }
  border: { isis.type: level-1-2 }
  core: { isis.area: "49.0002" }
links:
- { a1: , a2: , border: , pool: bare }
- { border: , core: , pool: bare, isis.type: level-2 }
