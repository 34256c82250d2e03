"""FRR 10 as a whole SRv6 PE, on the guest's kernel. Its customer ce3 is a namespace of the guest."""

import shlex

from guest import Guest

SETUP = """
    sysctl -qw net.ipv4.ip_forward=1 net.ipv6.conf.all.forwarding=1 net.vrf.strict_mode=1
    sysctl -qw net.ipv6.conf.all.seg6_enabled=1 net.ipv4.icmp_ratemask=0 net.ipv6.icmp.ratelimit=0
    for name in default eth0 eth1; do sysctl -qw net.ipv6.conf.$name.accept_dad=0; done
    for name in eth0 eth1; do sysctl -qw net.ipv6.conf.$name.seg6_enabled=1; done
    ip link set lo up && ip link set eth0 mtu 1600 up && ip link set eth1 mtu 1600 up
    ip address add fd00::f/128 dev lo && ip link add sr0 up type dummy
    ip address add fd00:1f::f/64 dev eth0 && ip address add fd00:2f::f/64 dev eth1
    ip link add red up type vrf table 10
    ip netns add ce3 && ip netns exec ce3 sysctl -qw net.ipv6.conf.default.accept_dad=0
    ip link add site type veth peer eth0 netns ce3 && ip link set site master red up
    ip address add 10.0.3.1/24 dev site && ip address add fd00:c3::1/64 dev site
    ip -n ce3 link set eth0 up && ip -n ce3 link set lo up
    ip -n ce3 address add 10.0.3.2/24 dev eth0 && ip -n ce3 address add fd00:c3::2/64 dev eth0
    ip -n ce3 route add default via 10.0.3.1 && ip -n ce3 route add default via fd00:c3::1
    hostname f
    echo account sufficient pam_permit.so >>/frr/etc/pam.d/frr
    mkdir -p /frr/dev /frr/proc /frr/run/frr /frr/var/tmp /frr/var/lib/frr
    mount -o bind /dev /frr/dev && mount -o bind /proc /frr/proc
    echo root:x:0:0::/: >/frr/etc/passwd && printf '%s:x:0:root\\n' root frr frrvty >/frr/etc/group
"""


class FrrGuest(Guest):
    """The node's interfaces `west` and `east` become the guest's eth0 and eth1."""

    def __init__(self, node):
        sides = ("west", "east")
        super().__init__(node, *(f"tap,ifname=tap{side},script=no,downscript=no" for side in sides),
                         initrd="initrd-frr")
        for side in sides:
            node.sh(f"ip link add br{side} up type bridge mcast_snooping 0;"
                    f"ip link set tap{side} mtu 1600 up master br{side}; ip link set {side} master br{side}")
        self.run(SETUP)
        for daemon in ("zebra", "mgmtd", "isisd", "bgpd", "bfdd"):
            self.run(f"chroot /frr /usr/lib/frr/{daemon} -uroot -groot -d -P0 >/tmp/log 2>&1"
                     " || { cat /tmp/log; false; }")

    def vtysh(self, *commands):
        options = " ".join(f"-c {shlex.quote(command)}" for command in commands)
        return self.run(f"chroot /frr /usr/bin/vtysh {options}")

    def configure(self, text):
        self.vtysh("configure", *filter(None, map(str.strip, text.splitlines())))
