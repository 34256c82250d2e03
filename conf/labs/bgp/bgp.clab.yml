# Two VPNs whose routes and SIDs all come from BGP. rr is the core's one router and its route reflector.
# The site ce2 runs BIRD and has a link to two PEs. The blue sites have the same addresses as the red ones.
#
#   ce1 ---\            /- pe2 -\
#           pe1 ----- rr         ce2
#   blue1 -/            \- pe3 -/
#                           \--- blue2
#
#   srv6lab up
#   srv6lab ctl rr show bgp
#   srv6lab ctl pe1 show routes vrf red
#   srv6lab ctl pe1 audit
#   srv6lab exec ce1 traceroute fd00:b::2
#   srv6lab exec ce2 ip link set eth1 down
#   srv6lab exec ce1 traceroute fd00:b::2
#   srv6lab down
name: bgp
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
    blue1:
      image: srv6d-host
      binds: [hosts:/etc/hosts:ro]
      sysctls: {net.ipv4.icmp_ratemask: 0, net.ipv6.icmp.ratelimit: 0}
      exec:
        - ip address add 192.0.2.2/24 dev eth1
        - ip address add fd00:a::2/64 dev eth1
        - ip route add 198.51.100.0/24 via 192.0.2.1
        - ip route add 192.0.0.8 via 192.0.2.1
        - ip route add fd00::/16 via fd00:a::1
    pe1:
      image: srv6d
      cmd: srv6d -c /etc/srv6d/srv6d.conf
      devices: [/dev/net/tun]
      binds: [pe1.conf:/etc/srv6d/srv6d.conf:ro]
    rr:
      image: srv6d
      cmd: srv6d -c /etc/srv6d/srv6d.conf
      devices: [/dev/net/tun]
      binds: [rr.conf:/etc/srv6d/srv6d.conf:ro]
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
    blue2:
      image: srv6d-host
      binds: [hosts:/etc/hosts:ro]
      sysctls: {net.ipv4.icmp_ratemask: 0, net.ipv6.icmp.ratelimit: 0}
      exec:
        - ip address add 198.51.100.2/24 dev eth1
        - ip address add fd00:b::2/64 dev eth1
        - ip route add 192.0.2.0/24 via 198.51.100.1
        - ip route add 192.0.0.8 via 198.51.100.1
        - ip route add fd00::/16 via fd00:b::1
    ce2:
      image: srv6d-host
      binds: [hosts:/etc/hosts:ro, bird.conf:/etc/bird/bird.conf:ro]
      sysctls:
        # Packets come in by either link, whichever their answers take.
        net.ipv4.conf.all.rp_filter: 2
        net.ipv4.icmp_ratemask: 0
        net.ipv6.icmp.ratelimit: 0
      exec:
        - ip address add 198.51.100.2/24 dev lo
        - ip address add fd00:b::2/64 dev lo
        - ip address add 10.2.0.2/24 dev eth1
        - ip address add fd00:c2::2/64 dev eth1
        - ip address add 10.3.0.2/24 dev eth2
        - ip address add fd00:c3::2/64 dev eth2
        - mkdir -p /run/bird
        - bird
  links:
    - endpoints: [ce1:eth1, pe1:eth2]
      mtu: 1500
    - endpoints: [blue1:eth1, pe1:eth3]
      mtu: 1500
    - endpoints: [pe1:eth1, rr:eth1]
    - endpoints: [rr:eth2, pe2:eth1]
    - endpoints: [rr:eth3, pe3:eth1]
    - endpoints: [pe2:eth2, ce2:eth1]
      mtu: 1500
    - endpoints: [pe3:eth2, ce2:eth2]
      mtu: 1500
    - endpoints: [pe3:eth3, blue2:eth1]
      mtu: 1500
