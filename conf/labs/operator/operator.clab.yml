# A small operator with four customers. Each of three PEs has a link to p1 and to p2, which run no BGP.
#
#   acme1 --\                   /-- acme2      acme: an L3VPN with an ACL, rates, two tags and BGP policy
#   shop --- pe1 --- p1 --\    /--- transit    shop: Internet access. transit runs BIRD
#   bank1 <       X        pe3 ---- bank2      bank: a LAN, with a bundle to two PEs
#   campus1 - pe2 -- p2 --/    \--- campus2    campus: a line for VLANs 200 to 299
#
# acme2, campus1 and campus2 are srv6d routers and the bundle is static, so that the lab needs no VLAN or bonding
# driver in the kernel. docs/services.md explains the configs, and how to give the bundle LACP.
#
#   srv6lab up
#   srv6lab exec acme1 ping -c3 10.2.0.2
#   srv6lab ctl pe1 explain port acme src 10.1.0.2 dst 10.2.0.2 proto tcp dst-port 25
#   srv6lab ctl pe1 show acls
#   srv6lab ctl pe3 show bgp routes peer acme
#   srv6lab ctl campus1 ping 10.20.99.2
#   srv6lab exec bank1 ping -c3 10.0.10.2
#   srv6lab exec shop traceroute 198.51.100.1
#   srv6lab exec transit iperf3 -s -1 -D
#   srv6lab exec shop iperf3 -c 198.51.100.1 -t 3 -b 10M
#   srv6lab ctl pe1 show flows
#   srv6lab ctl p1 drain
#   srv6lab down
name: operator
topology:
  defaults:
    kind: linux
    privileged: false
    cap-add: [NET_ADMIN, NET_RAW]
  nodes:
    acme1:
      image: srv6d-host
      exec:
        - ip address add 10.1.0.2/24 dev eth1
        - ip address add fd00:a:1::2/64 dev eth1 nodad
        - ip route add 10.0.0.0/8 via 10.1.0.1
        - ip route add fd00::/16 via fd00:a:1::1
    shop:
      image: srv6d-host
      exec:
        - ip address add 203.0.113.2/24 dev eth1
        - ip address add 2001:db8:200::2/64 dev eth1 nodad
        - ip route add 198.51.100.0/24 via 203.0.113.1
        - ip route add 192.0.0.0/22 via 203.0.113.1
        - ip route add 2001:db8::/32 via 2001:db8:200::1
    bank1:
      image: srv6d-host
      binds: [bundle.sh:/etc/bundle.sh:ro]
      cmd: sh /etc/bundle.sh follow
      exec:
        - sh /etc/bundle.sh create 00:aa:00:bb:00:cc
        - ip address add 10.0.10.1/24 dev bundle
    campus1:
      image: srv6d
      cmd: srv6d -c /etc/srv6d/srv6d.conf
      binds: [campus1.conf:/etc/srv6d/srv6d.conf:ro]
    pe1:
      image: srv6d
      cmd: srv6d -c /etc/srv6d/srv6d.conf
      binds: [pe1.conf:/etc/srv6d/srv6d.conf:ro]
    pe2:
      image: srv6d
      cmd: srv6d -c /etc/srv6d/srv6d.conf
      binds: [pe2.conf:/etc/srv6d/srv6d.conf:ro]
    p1:
      image: srv6d
      cmd: srv6d -c /etc/srv6d/srv6d.conf
      binds: [p1.conf:/etc/srv6d/srv6d.conf:ro]
    p2:
      image: srv6d
      cmd: srv6d -c /etc/srv6d/srv6d.conf
      binds: [p2.conf:/etc/srv6d/srv6d.conf:ro]
    pe3:
      image: srv6d
      cmd: srv6d -c /etc/srv6d/srv6d.conf
      binds: [pe3.conf:/etc/srv6d/srv6d.conf:ro]
    acme2:
      image: srv6d
      cmd: srv6d -c /etc/srv6d/srv6d.conf
      binds: [acme2.conf:/etc/srv6d/srv6d.conf:ro]
    campus2:
      image: srv6d
      cmd: srv6d -c /etc/srv6d/srv6d.conf
      binds: [campus2.conf:/etc/srv6d/srv6d.conf:ro]
    bank2:
      image: srv6d-host
      exec:
        - ip address add 10.0.10.2/24 dev eth1
    transit:
      image: srv6d-host
      binds: [bird.conf:/etc/bird/bird.conf:ro]
      exec:
        - ip address add 198.51.100.1/24 dev lo
        - ip address add 2001:db8:100::1/48 dev lo
        - ip address add 192.0.2.1/30 dev eth1
        - ip address add 2001:db8:ffff::1/64 dev eth1 nodad
        - mkdir -p /run/bird
        - bird
  links:
    - endpoints: [pe1:eth1, p1:eth1]
    - endpoints: [pe1:eth2, p2:eth1]
    - endpoints: [pe2:eth1, p1:eth2]
    - endpoints: [pe2:eth2, p2:eth2]
    - endpoints: [pe3:eth1, p1:eth3]
    - endpoints: [pe3:eth2, p2:eth3]
    - endpoints: [acme1:eth1, pe1:eth4]
      mtu: 1500
    - endpoints: [shop:eth1, pe1:eth5]
      mtu: 1500
    - endpoints: [bank1:eth1, pe1:eth3]
      mtu: 1500
    - endpoints: [bank1:eth2, pe2:eth3]
      mtu: 1500
    - endpoints: [campus1:eth1, pe2:eth4]
      mtu: 1500
    - endpoints: [pe3:eth3, bank2:eth1]
      mtu: 1500
    - endpoints: [pe3:eth4, campus2:eth1]
      mtu: 1500
    - endpoints: [pe3:eth6, transit:eth1]
      mtu: 1500
    # 802.1ad and the second tag take 4 octets each.
    - endpoints: [pe3:eth5, acme2:eth1]
      mtu: 1508
