"""One srv6d that accepts any number of scripted peers: PEs from `far`, customers of VRF red from `site`."""

import contextlib
import itertools

import bgp_bytes as bgp
from bgp_checks import await_sids
from harness import Plan
from scripted_peer import ScriptedPeer

ROUTER, ROUTER_ID, GATEWAY, NEXT_HOP, SID = "fd00::1", "10.0.100.0", "10.1.0.1", "fd00::4", "5f00:0:4:e000::"
CUSTOMER_AS = 65100


def scripted_plan():
    plan = Plan().router("pe", f"""
        [node]
        address = {ROUTER}
        router-id = {ROUTER_ID}
        [port eth1]
        type = ethernet
        address = fd00:19::1/64
        [port eth2]
        type = ethernet
        vrf = red
        address = {GATEWAY}/24, fd00:c1::1/64
        [locator main]
        prefix = 5f00:0:1::/48
        [bgp]
        as = 65000
        [peer pes]
        accept = fd00:99::/64
        reflect = yes
        [peer customers]
        vrf = red
        accept = 10.1.0.0/24
        as = {CUSTOMER_AS}
        [vrf default]
        route = ::/0 via fd00:19::9
        [vrf red]
        rd = 65000:1
        route-target = 65000:100
        [vrf blue]
        route-target = 65000:200
    """).link("far:eth1", "pe:eth1").link("site:eth1", "pe:eth2")
    plan.host("far", "ip address add fd00:19::9/64 dev eth1", "ip route add default via fd00:19::1",
              "ip route add local fd00:98::/31 dev lo")
    return plan.host("site", *(f"ip address add 10.1.0.{host}/24 dev eth1" for host in range(2, 30)))


class Callers(contextlib.ExitStack):
    """Each peer has a new address and identifier, so that none pays for another's faults."""

    _numbers, _hosts = itertools.count(1), itertools.cycle(range(2, 30))

    def __init__(self, lab):
        super().__init__()
        self.lab = lab

    def connection(self, **options):
        source = f"fd00:99::{next(self._numbers):x}"
        return self.enter_context(ScriptedPeer.call(self.lab["far"], source, ROUTER, **options))

    def pe(self, window=0, **options):
        identifier = "10.0.{}.{}".format(*divmod(next(self._numbers), 256))
        return self.connection(window=window).establish(identifier, **options)

    def customer(self, **options):
        source = f"10.1.0.{next(self._hosts)}"
        peer = self.enter_context(ScriptedPeer.call(self.lab["site"], source, GATEWAY))
        return peer.establish(source, CUSTOMER_AS, [bgp.IPV4], **options)

    def settle(self, peer):
        """Returns when the router has dealt with all that a PE sent before."""
        marker = f"fd00:ff:{next(self._numbers):x}::/48"
        peer.send(route(marker))
        await_sids(self.lab["pe"], "red", marker, SID)
        return marker


def route(prefix, changes=None, sid=SID, **options):
    """An UPDATE with a route for VRF red. `changes` replaces attributes by their codes."""
    return bgp.vpn_update(prefix, NEXT_HOP, bgp.vpn_path(bgp.service(sid)) | (changes or {}), **options)


def customer_route(peer, prefix, changes=None):
    next_hop = bgp.attribute(bgp.WELL_KNOWN, bgp.NEXT_HOP, bgp.packed(peer.address))
    attributes = bgp.path(CUSTOMER_AS) | {bgp.LOCAL_PREF: b"", bgp.NEXT_HOP: next_hop} | (changes or {})
    return bgp.update(*attributes.values(), routes=bgp.nlri(prefix))
