# Point-to-point Ethernet services between pe1 and pe2.
#
#   ce1 - pe1 - p1 - pe2 - ce2      a whole port, by End.DX2
#   ce3 -/              \- ce4      VLANs 10 and 20 of a trunk, by End.DX2V
#
# ce3 and ce4 are srv6d routers, so that the lab needs no VLAN driver in the kernel.
#
#   srv6lab up
#   srv6lab exec ce1 ping -c3 192.0.2.2
#   srv6lab ctl ce3 ping 10.0.20.4
#   srv6lab ctl pe1 audit
#   srv6lab down
name: vpws
topology:
  defaults:
    kind: linux
    privileged: false
    cap-add: [NET_ADMIN, NET_RAW]
  nodes:
    ce1:
      image: srv6d-host
      exec:
        - ip address add 192.0.2.1/24 dev eth1
        - ip address add fd00:a::1/64 dev eth1 nodad
    pe1:
      image: srv6d
      cmd: srv6d -c /etc/srv6d/srv6d.conf
      binds: [pe1.conf:/etc/srv6d/srv6d.conf:ro]
    p1:
      image: srv6d
      cmd: srv6d -c /etc/srv6d/srv6d.conf
      binds: [p1.conf:/etc/srv6d/srv6d.conf:ro]
    pe2:
      image: srv6d
      cmd: srv6d -c /etc/srv6d/srv6d.conf
      binds: [pe2.conf:/etc/srv6d/srv6d.conf:ro]
    ce3:
      image: srv6d
      cmd: srv6d -c /etc/srv6d/srv6d.conf
      binds: [ce3.conf:/etc/srv6d/srv6d.conf:ro]
    ce4:
      image: srv6d
      cmd: srv6d -c /etc/srv6d/srv6d.conf
      binds: [ce4.conf:/etc/srv6d/srv6d.conf:ro]
    ce2:
      image: srv6d-host
      exec:
        - ip address add 192.0.2.2/24 dev eth1
        - ip address add fd00:a::2/64 dev eth1 nodad
  links:
    - endpoints: [ce1:eth1, pe1:eth1]
      mtu: 1500
    - endpoints: [ce3:eth1, pe1:eth3]
      mtu: 1500
    - endpoints: [pe1:eth2, p1:eth1]
    - endpoints: [p1:eth2, pe2:eth2]
    - endpoints: [pe2:eth1, ce2:eth1]
      mtu: 1500
    - endpoints: [pe2:eth3, ce4:eth1]
      mtu: 1500
