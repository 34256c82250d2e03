# Two VPNs between the same two PEs. Red takes the path with the fewest hops, by way of p1, whose links are
# said to take 20 ms each. Gold has its SIDs in the locators of algorithm 128, and so takes the path with the
# least delay, whose links are measured. The two VPNs use the same addresses.
# A third, blue, has only an address on each PE, and gets the least delay from an SR policy for its color.
#
#    red1 -\      /----- p1 ------\      /- red2
#           - pe1                  pe2 -
#   gold1 -/      \- p2 ----- p3 -/      \- gold2
#
#   srv6lab up
#   srv6lab ctl pe1 show topology
#   srv6lab ctl pe1 show isis algorithms
#   srv6lab exec red1 traceroute site2
#   srv6lab exec gold1 traceroute site2
#   srv6lab ctl pe1 show policies
#   srv6lab ctl pe1 ping vrf blue 203.0.113.2
#   srv6lab exec p2 ip link set eth2 down
#   srv6lab exec gold1 traceroute site2
#   srv6lab down
name: low-delay
topology:
  defaults:
    kind: linux
    privileged: false
    cap-add: [NET_ADMIN, NET_RAW]
  nodes:
    red1:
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
    gold1:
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
      binds: [p1.conf:/etc/srv6d/srv6d.conf:ro]
    p2:
      image: srv6d
      cmd: srv6d -c /etc/srv6d/srv6d.conf
      binds: [p2.conf:/etc/srv6d/srv6d.conf:ro]
    p3:
      image: srv6d
      cmd: srv6d -c /etc/srv6d/srv6d.conf
      binds: [p3.conf:/etc/srv6d/srv6d.conf:ro]
    pe2:
      image: srv6d
      cmd: srv6d -c /etc/srv6d/srv6d.conf
      devices: [/dev/net/tun]
      binds: [pe2.conf:/etc/srv6d/srv6d.conf:ro]
    red2:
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
    gold2:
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
    - endpoints: [pe1:eth1, p1:eth1]
    - endpoints: [p1:eth2, pe2:eth1]
    - endpoints: [pe1:eth2, p2:eth1]
    - endpoints: [p2:eth2, p3:eth1]
    - endpoints: [p3:eth2, pe2:eth2]
    - endpoints: [red1:eth1, pe1:eth3]
      mtu: 1500
    - endpoints: [gold1:eth1, pe1:eth4]
      mtu: 1500
    - endpoints: [red2:eth1, pe2:eth3]
      mtu: 1500
    - endpoints: [gold2:eth1, pe2:eth4]
      mtu: 1500
