# pe1 - p1 - pe2 - sites: six VPNs, five of them broken at pe2, each in its own way.
# Every SID still answers ping. pe2.conf marks the faults; try to find them from pe1 first.
#
#   srv6lab up
#   srv6lab ctl pe1 ping 5f00:0:4:e003::
#   srv6lab ctl pe1 why vrf amber 10.3.0.2
#   srv6lab ctl pe1 audit
#   srv6lab ctl pe1 validate 5f00:0:4:e003:: behavior End.DT46
#   srv6lab down
name: faults
topology:
  defaults:
    kind: linux
    privileged: false
    cap-add: [NET_ADMIN, NET_RAW]
  nodes:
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
    sites:
      image: srv6d-host
      # The cable of VPN "grey" is pulled.
      exec: [ip link set eth2 down]
  links:
    - endpoints: [pe1:eth1, p1:eth1]
    - endpoints: [p1:eth2, pe2:eth1]
    - endpoints: [pe2:eth2, sites:eth1]
    - endpoints: [pe2:eth3, sites:eth2]
