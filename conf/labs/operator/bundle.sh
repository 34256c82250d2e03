#!/bin/sh
# A static link aggregate of eth1 and eth2 that needs no bonding driver. The host uses the interface
# "bundle", and nftables moves frames between its veth peer and the member links.
#
#   bundle.sh create MAC    make the interface
#   bundle.sh follow        keep to the members that have carrier, until killed
set -eu

has_carrier() {
    ip link show dev "$1" | grep -q LOWER_UP
}

spread() {
    first=eth1 second=eth2
    has_carrier eth1 || first=eth2
    has_carrier eth2 || second=eth1
    members="mod 2 seed 1 map { 0 : $first, 1 : $second }"
    nft -f - <<EOF
table netdev bundle
flush table netdev bundle
table netdev bundle {
    chain send {
        type filter hook ingress device spreader priority 0
        meta l4proto { tcp, udp } fwd to jhash th sport . th dport $members
        fwd to jhash ether daddr $members
    }
    chain receive {
        type filter hook ingress devices = { eth1, eth2 } priority 0
        fwd to spreader
    }
}
EOF
}

create() {
    ip link add bundle address "$1" type veth peer name spreader
    # Only the bundle may speak.
    for link in eth1 eth2 spreader; do
        ip link set "$link" addrgenmode none
        ip address flush dev "$link"
    done
    spread
    ip link set spreader up
    ip link set bundle up
}

follow() {
    ip -oneline monitor link | while read -r _; do
        if ip link show up | grep -q bundle@; then
            spread
        fi
    done
}

"$@"
