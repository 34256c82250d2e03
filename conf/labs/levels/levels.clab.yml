# Two IS-IS areas and a level 2 backbone. abr1 and abr2 run both levels, and each announces its area as two
# summaries. Area 2 is one LAN, and ce2 is attached to both of its PEs. When one of those is lost, the summaries
# stay, so abr2 announces it as unreachable, and pe1 stops using it long before BGP would notice.
#
#            area 1      level 2      area 2  /- pe2 -\
#    ce1 - pe1 ---- abr1 -- p1 -- abr2 -- lan          ce2
#                                             \- pe3 -/
#
#   srv6lab up
#   srv6lab ctl abr2 show isis
#   srv6lab ctl p1 show routes origin isis
#   srv6lab exec ce1 traceroute ce2
#   srv6lab ctl pe1 show routes vrf red
#   srv6lab exec pe2 ip link set eth1 down
#   srv6lab ctl pe1 show routes vrf red
#   srv6lab exec ce1 traceroute ce2
#   srv6lab down
#
# Under containerlab, make the bridges lan and site2 on the host first.
name: levels
topology:
  defaults:
    kind: linux
    privileged: false
    cap-add: [NET_ADMIN, NET_RAW]
  nodes:
    ce1:
      image: srv6d-host
      binds: [hosts:/etc/hosts:ro]
      sysctls: {net.ipv4.icmp_ratemask: 0, net.ipv6.icmp.ratelimit: 0}
      exec:
        - ip address add fd00:a::2/64 dev eth1
        - ip route add fd00::/16 via fd00:a::1
    pe1:
      image: srv6d
      cmd: srv6d -c /etc/srv6d/srv6d.conf
      devices: [/dev/net/tun]
      binds: [pe1.conf:/etc/srv6d/srv6d.conf:ro]
    abr1:
      image: srv6d
      cmd: srv6d -c /etc/srv6d/srv6d.conf
      binds: [abr1.conf:/etc/srv6d/srv6d.conf:ro]
    p1:
      image: srv6d
      cmd: srv6d -c /etc/srv6d/srv6d.conf
      binds: [p1.conf:/etc/srv6d/srv6d.conf:ro]
    abr2:
      image: srv6d
      cmd: srv6d -c /etc/srv6d/srv6d.conf
      binds: [abr2.conf:/etc/srv6d/srv6d.conf:ro]
    pe2:
      image: srv6d
      cmd: srv6d -c /etc/srv6d/srv6d.conf
      devices: [/dev/net/tun]
      binds: [pe2.conf:/etc/srv6d/srv6d.conf:ro]
    pe3:
      image: srv6d
      cmd: srv6d -c /etc/srv6d/srv6d.conf
      devices: [/dev/net/tun]
      binds: [pe3.conf:/etc/srv6d/srv6d.conf:ro]
    lan:
      kind: bridge
    site2:
      kind: bridge
    # It answers by way of pe3.
    ce2:
      image: srv6d-host
      binds: [hosts:/etc/hosts:ro]
      sysctls: {net.ipv4.icmp_ratemask: 0, net.ipv6.icmp.ratelimit: 0}
      exec:
        - ip address add fd00:b::9/64 dev eth1
        - ip route add fd00::/16 via fd00:b::3
  links:
    - endpoints: [pe1:eth1, abr1:eth1]
    - endpoints: [abr1:eth2, p1:eth1]
    - endpoints: [p1:eth2, abr2:eth1]
    - endpoints: [abr2:eth2, lan:to-abr2]
    - endpoints: [pe2:eth1, lan:to-pe2]
    - endpoints: [pe3:eth1, lan:to-pe3]
    - endpoints: [ce1:eth1, pe1:eth2]
      mtu: 1500
    - endpoints: [pe2:eth2, site2:from-pe2]
      mtu: 1500
    - endpoints: [pe3:eth2, site2:from-pe3]
      mtu: 1500
    - endpoints: [ce2:eth1, site2:from-ce2]
      mtu: 1500
