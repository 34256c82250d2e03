# srv6d beside a host. Each PE's core port is a TUN device: the host's kernel routes the locator to it, and
# BIRD runs OSPFv3 on a ring of plain kernels. OSPF needs some seconds to settle, at first and after a cut.
#
#   ce1 - pe1 ---- p1 ---- pe2 - ce2
#           \              /
#            p2 -------- p3
#
#   srv6lab up
#   srv6lab exec ce1 traceroute fd00:b::2
#   srv6lab exec p1 ip link set eth3 down
#   srv6lab exec ce1 traceroute fd00:b::2
#   srv6lab down
name: ospf
topology:
  defaults:
    kind: linux
    image: srv6d-host
    privileged: false
    cap-add: [NET_ADMIN, NET_RAW]
    # The kernel's ICMP limits would put stars in a repeated traceroute.
    sysctls: {net.ipv4.icmp_ratemask: 0, net.ipv6.icmp.ratelimit: 0}
  groups:
    ring:
      sysctls: {net.ipv6.conf.all.forwarding: 1}
  nodes:
    ce1:
      binds: [hosts:/etc/hosts:ro]
      exec:
        - ip address add 192.0.2.2/24 dev eth1
        - ip address add fd00:a::2/64 dev eth1
        - ip route add 198.51.100.0/24 via 192.0.2.1
        - ip route add 203.0.113.0/24 via 192.0.2.1
        - ip route add fd00::/16 via fd00:a::1
    pe1:
      group: ring
      cmd: srv6d -c /etc/srv6d/srv6d.conf
      devices: [/dev/net/tun]
      binds: [pe1.conf:/etc/srv6d/srv6d.conf:ro, bird.conf:/etc/bird/bird.conf:ro]
      exec:
        - ip address add fd00::11/128 dev lo
        - ip address add 203.0.113.11/32 dev lo
        - mkdir -p /run/bird
        - bird
    p1:
      group: ring
      binds: [bird.conf:/etc/bird/bird.conf:ro]
      exec:
        - ip address add fd00::21/128 dev lo
        - ip address add 203.0.113.21/32 dev lo
        - mkdir -p /run/bird
        - bird
    p2:
      group: ring
      binds: [bird.conf:/etc/bird/bird.conf:ro]
      exec:
        - ip address add fd00::22/128 dev lo
        - ip address add 203.0.113.22/32 dev lo
        - mkdir -p /run/bird
        - bird
    p3:
      group: ring
      binds: [bird.conf:/etc/bird/bird.conf:ro]
      exec:
        - ip address add fd00::23/128 dev lo
        - ip address add 203.0.113.23/32 dev lo
        - mkdir -p /run/bird
        - bird
    pe2:
      group: ring
      cmd: srv6d -c /etc/srv6d/srv6d.conf
      devices: [/dev/net/tun]
      binds: [pe2.conf:/etc/srv6d/srv6d.conf:ro, bird.conf:/etc/bird/bird.conf:ro]
      exec:
        - ip address add fd00::12/128 dev lo
        - ip address add 203.0.113.12/32 dev lo
        - mkdir -p /run/bird
        - bird
    ce2:
      binds: [hosts:/etc/hosts:ro]
      exec:
        - ip address add 198.51.100.2/24 dev eth1
        - ip address add fd00:b::2/64 dev eth1
        - ip route add 192.0.2.0/24 via 198.51.100.1
        - ip route add 203.0.113.0/24 via 198.51.100.1
        - ip route add fd00::/16 via fd00:b::1
  links:
    - endpoints: [ce1:eth1, pe1:eth1]
      mtu: 1500
    - endpoints: [pe1:eth2, p1:eth2]
    - endpoints: [p1:eth3, pe2:eth2]
    - endpoints: [pe1:eth3, p2:eth2]
    - endpoints: [p2:eth3, p3:eth2]
    - endpoints: [p3:eth3, pe2:eth3]
    - endpoints: [pe2:eth1, ce2:eth1]
      mtu: 1500
