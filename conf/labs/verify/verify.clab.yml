# Verified routing. ce2 has a link to two PEs. When pe2 is left with a blackhole for ce2's prefix, it still
# announces the prefix, and neither BGP nor BFD sees anything wrong. pe1 keeps asking, and moves to pe3.
#
#                     /- pe2 -\
#   ce1 --- pe1 --- p1         ce2
#                     \- pe3 -/
#
#   srv6lab up
#   srv6lab ctl pe1 show routes vrf red 198.51.100.0/24
#   srv6lab ctl pe2 route del red 198.51.100.0/24
#   srv6lab ctl pe2 route add red 198.51.100.0/24 blackhole
#   srv6lab exec ce1 ping -c 3 198.51.100.2
#   srv6lab ctl pe1 show routes vrf red 198.51.100.0/24 all
#   srv6lab ctl pe2 reload
#   srv6lab down
name: verify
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
        - ip address add 192.0.2.2/24 dev eth1
        - ip address add fd00:a::2/64 dev eth1
        - ip route add 198.51.100.0/24 via 192.0.2.1
        - ip route add 192.0.0.8 via 192.0.2.1
        - ip route add 10.0.0.0/8 via 192.0.2.1
        - ip route add fd00::/16 via fd00:a::1
    pe1:
      image: srv6d
      cmd: srv6d -c /etc/srv6d/srv6d.conf
      devices: [/dev/net/tun]
      binds: [pe1.conf:/etc/srv6d/srv6d.conf:ro]
    p1:
      image: srv6d
      cmd: srv6d -c /etc/srv6d/srv6d.conf
      devices: [/dev/net/tun]
      binds: [p1.conf:/etc/srv6d/srv6d.conf:ro]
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
    ce2:
      image: srv6d-host
      binds: [hosts:/etc/hosts:ro]
      sysctls:
        # Packets come in by either link, and their answers leave by pe3.
        net.ipv4.conf.all.rp_filter: 2
        net.ipv4.icmp_ratemask: 0
        net.ipv6.icmp.ratelimit: 0
      exec:
        - ip address add 198.51.100.2/32 dev lo
        - ip address add fd00:b::2/128 dev lo
        - ip address add 10.2.0.2/24 dev eth1
        - ip address add fd00:c2::2/64 dev eth1
        - ip address add 10.3.0.2/24 dev eth2
        - ip address add fd00:c3::2/64 dev eth2
        - ip route add 192.0.2.0/24 via 10.3.0.1
        - ip route add fd00:a::/64 via fd00:c3::1
  links:
    - endpoints: [ce1:eth1, pe1:eth2]
      mtu: 1500
    - endpoints: [pe1:eth1, p1:eth1]
    - endpoints: [p1:eth2, pe2:eth1]
    - endpoints: [p1:eth3, pe3:eth1]
    - endpoints: [pe2:eth2, ce2:eth1]
      mtu: 1500
    - endpoints: [pe3:eth2, ce2:eth2]
      mtu: 1500
