# A VPN across a ring, with no static route. IS-IS finds the two equal paths and a repair path for each
# link, BFD watches the links, and BGP brings the customer's routes by way of the reflector p1.
#
#                 /- p1 --- p2 -\
#   ce1 --- pe1 -                - pe2 --- ce2
#                 \- p3 --- p4 -/
#
#   srv6lab up
#   srv6lab ctl pe1 show topology
#   srv6lab ctl pe1 show routes
#   srv6lab exec ce1 traceroute ce2
#   srv6lab exec p1 ip link set eth2 down
#   srv6lab ctl p1 show isis
#   srv6lab exec ce1 traceroute ce2
#   srv6lab down
name: ring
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
        - ip route add 203.0.113.0/24 via 192.0.2.1
        - ip route add 192.0.0.8 via 192.0.2.1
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
    p2:
      image: srv6d
      cmd: srv6d -c /etc/srv6d/srv6d.conf
      binds: [p2.conf:/etc/srv6d/srv6d.conf:ro]
    p3:
      image: srv6d
      cmd: srv6d -c /etc/srv6d/srv6d.conf
      binds: [p3.conf:/etc/srv6d/srv6d.conf:ro]
    p4:
      image: srv6d
      cmd: srv6d -c /etc/srv6d/srv6d.conf
      binds: [p4.conf:/etc/srv6d/srv6d.conf:ro]
    pe2:
      image: srv6d
      cmd: srv6d -c /etc/srv6d/srv6d.conf
      devices: [/dev/net/tun]
      binds: [pe2.conf:/etc/srv6d/srv6d.conf:ro]
    ce2:
      image: srv6d-host
      binds: [hosts:/etc/hosts:ro]
      sysctls: {net.ipv4.icmp_ratemask: 0, net.ipv6.icmp.ratelimit: 0}
      exec:
        - ip address add 198.51.100.2/24 dev eth1
        - ip address add fd00:b::2/64 dev eth1
        - ip route add 192.0.2.0/24 via 198.51.100.1
        - ip route add 203.0.113.0/24 via 198.51.100.1
        - ip route add 192.0.0.8 via 198.51.100.1
        - ip route add fd00::/16 via fd00:b::1
  links:
    - endpoints: [ce1:eth1, pe1:eth3]
      mtu: 1500
    - endpoints: [pe1:eth1, p1:eth1]
    - endpoints: [p1:eth2, p2:eth1]
    - endpoints: [p2:eth2, pe2:eth1]
    - endpoints: [pe1:eth2, p3:eth1]
    - endpoints: [p3:eth2, p4:eth1]
    - endpoints: [p4:eth2, pe2:eth2]
    - endpoints: [pe2:eth3, ce2:eth1]
      mtu: 1500
