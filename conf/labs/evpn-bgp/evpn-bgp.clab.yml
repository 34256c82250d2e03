# EVPN by BGP. No PE names another: IS-IS finds the locators, and p1 reflects the routes.
#
#   ce4 - pe1           /- ce5      a VPWS from ce4 to ce5
#   ce1 <     > p1 - pe3 - ce2      EVI 10: ce1, which is dual-homed, and ce2
#         pe2           \- ce3      EVI 20: ce3, reached by IRB
#
#   srv6lab up
#   srv6lab ctl pe2 show segments     the election takes three seconds
#   srv6lab exec ce2 ping -c3 10.0.10.1
#   srv6lab exec ce3 ping -c3 10.0.10.1
#   srv6lab exec ce4 ping -c3 10.0.45.5
#   srv6lab ctl pe3 show macs
#   srv6lab ctl pe3 show bgp routes evi 10
#   srv6lab ctl pe3 audit
#   srv6lab exec ce1 ip link set eth1 down
#   srv6lab ctl pe2 show segments
#   srv6lab down
name: evpn-bgp
topology:
  defaults:
    kind: linux
    privileged: false
    cap-add: [NET_ADMIN, NET_RAW]
    # The kernel's ICMP limits would put stars in a traceroute.
    sysctls: {net.ipv4.icmp_ratemask: 0, net.ipv6.icmp.ratelimit: 0}
  nodes:
    ce1:
      image: srv6d-host
      binds: [bundle.sh:/etc/bundle.sh:ro]
      cmd: sh /etc/bundle.sh follow
      exec:
        - sh /etc/bundle.sh create 00:aa:00:bb:00:cc
        - ip address add 10.0.10.1/24 dev bundle
        - ip address add fd00:10::1/64 dev bundle nodad
        - ip route add 10.0.0.0/8 via 10.0.10.254
        - ip route add fd00::/16 via fd00:10::fe
    pe1:
      image: srv6d
      cmd: srv6d -c /etc/srv6d/srv6d.conf
      devices: [/dev/net/tun]
      binds: [pe1.conf:/etc/srv6d/srv6d.conf:ro]
    pe2:
      image: srv6d
      cmd: srv6d -c /etc/srv6d/srv6d.conf
      devices: [/dev/net/tun]
      binds: [pe2.conf:/etc/srv6d/srv6d.conf:ro]
    p1:
      image: srv6d
      cmd: srv6d -c /etc/srv6d/srv6d.conf
      devices: [/dev/net/tun]
      binds: [p1.conf:/etc/srv6d/srv6d.conf:ro]
    pe3:
      image: srv6d
      cmd: srv6d -c /etc/srv6d/srv6d.conf
      devices: [/dev/net/tun]
      binds: [pe3.conf:/etc/srv6d/srv6d.conf:ro]
    ce2:
      image: srv6d-host
      exec:
        - ip address add 10.0.10.2/24 dev eth1
        - ip address add fd00:10::2/64 dev eth1 nodad
        - ip route add 10.0.0.0/8 via 10.0.10.254
        - ip route add fd00::/16 via fd00:10::fe
    ce3:
      image: srv6d-host
      exec:
        - ip address add 10.0.20.3/24 dev eth1
        - ip address add fd00:20::3/64 dev eth1 nodad
        - ip route add 10.0.0.0/8 via 10.0.20.254
        - ip route add fd00::/16 via fd00:20::fe
    ce4:
      image: srv6d-host
      exec:
        - ip address add 10.0.45.4/24 dev eth1
    ce5:
      image: srv6d-host
      exec:
        - ip address add 10.0.45.5/24 dev eth1
  links:
    - endpoints: [ce1:eth1, pe1:eth1]
      mtu: 1500
    - endpoints: [ce1:eth2, pe2:eth1]
      mtu: 1500
    - endpoints: [pe1:eth2, p1:eth1]
    - endpoints: [pe2:eth2, p1:eth2]
    - endpoints: [p1:eth3, pe3:eth2]
    - endpoints: [pe3:eth1, ce2:eth1]
      mtu: 1500
    - endpoints: [pe3:eth3, ce3:eth1]
      mtu: 1500
    - endpoints: [ce4:eth1, pe1:eth3]
      mtu: 1500
    - endpoints: [pe3:eth4, ce5:eth1]
      mtu: 1500
