# spoke1 -\
#          pe1 - p1 - pe2 - hub
# spoke2 -/
#
# The spokes share a PE and still reach each other only through the hub's router. Errors from the core
# find them by `source-sid`. spoke1 sees the core's addresses, and spoke2 sees them masked.
#
#   srv6lab up
#   srv6lab exec spoke1 traceroute spoke2
#   srv6lab exec spoke2 traceroute hub
#   srv6lab down
name: hub-and-spoke
topology:
  defaults:
    kind: linux
    privileged: false
    cap-add: [NET_ADMIN, NET_RAW]
  nodes:
    spoke1:
      image: srv6d-host
      binds: [hosts:/etc/hosts:ro]
      sysctls: {net.ipv4.icmp_ratemask: 0, net.ipv6.icmp.ratelimit: 0}
      exec:
        - ip address add 10.1.0.2/24 dev eth1
        - ip address add fd00:a1::2/64 dev eth1
        - ip route add 10.0.0.0/8 via 10.1.0.1
        - ip route add 192.0.0.8 via 10.1.0.1
        - ip route add fd00::/16 via fd00:a1::1
    spoke2:
      image: srv6d-host
      binds: [hosts:/etc/hosts:ro]
      sysctls: {net.ipv4.icmp_ratemask: 0, net.ipv6.icmp.ratelimit: 0}
      exec:
        - ip address add 10.2.0.2/24 dev eth1
        - ip address add fd00:a2::2/64 dev eth1
        - ip route add 10.0.0.0/8 via 10.2.0.1
        - ip route add 192.0.0.8 via 10.2.0.1
        - ip route add fd00::/16 via fd00:a2::1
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
    hub:
      image: srv6d-host
      binds: [hosts:/etc/hosts:ro]
      sysctls:
        net.ipv4.ip_forward: 1
        net.ipv6.conf.all.forwarding: 1
        net.ipv4.icmp_ratemask: 0
        net.ipv6.icmp.ratelimit: 0
      exec:
        - ip address add 10.0.0.2/24 dev eth1
        - ip address add fd00:b::2/64 dev eth1
        - ip route add 10.0.0.0/8 via 10.0.0.1
        - ip route add 192.0.0.8 via 10.0.0.1
        - ip route add fd00::/16 via fd00:b::1
  links:
    - endpoints: [spoke1:eth1, pe1:eth1]
      mtu: 1500
    - endpoints: [spoke2:eth1, pe1:eth3]
      mtu: 1500
    - endpoints: [pe1:eth2, p1:eth1]
    - endpoints: [p1:eth2, pe2:eth2]
    - endpoints: [pe2:eth1, hub:eth1]
      mtu: 1500
