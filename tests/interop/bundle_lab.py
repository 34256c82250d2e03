"""Open vSwitch, in its user-space datapath, as a customer's switch with one LACP bundle to two PEs.

    ce1 == pe1, pe2 == p1, p2 == pe3 -- ce2 (in ce1's EVI), ce3 (routed to the EVI's gateway)
"""

import re
import select
import socket
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor

from harness import Plan, wait_for

ADDRESSES = {"ce1": "10.0.10.1", "ce2": "10.0.10.2", "ce3": "10.0.30.3"}
FLOWS, PAUSE = 16, 0.002


def _add_router(plan, name, number):
    plan.router(name, f"""
        [node]
        address = fd00::{number}
        [locator main]
        prefix = 5f00:0:{number}::/48
        [isis]
        area = 49
    """)


def bundle_plan():
    plan = Plan().host("ce1")
    for name, subnet in (("ce2", 10), ("ce3", 30)):
        plan.host(name, f"ip address add {ADDRESSES[name]}/24 dev eth1",
                  f"ip route add default via 10.0.{subnet}.254").link(f"{name}:eth1", f"pe3:{name}")
    for number in (1, 2):
        _add_router(plan, f"p{number}", 10 + number)
    for number in (1, 2, 3):
        pe = f"pe{number}"
        _add_router(plan, pe, number)
        for p in ("p1", "p2"):
            plan.link(f"{pe}:{p}", f"{p}:{pe}", 9000)
            plan.add(pe, f"port {p}", "type = ethernet", "isis = yes")
            plan.add(p, f"port {pe}", "type = ethernet", "isis = yes")
        plan.add(pe, "bgp", "as = 65000").add(pe, "vrf blue", "route-target = 1:1")
        plan.add(pe, "evi 10", "route-target = 1:10", "vrf = blue", "address = 10.0.10.254/24")
        for other in {1, 2, 3} - {number}:
            plan.add(pe, f"peer pe{other}", f"address = fd00::{other}")
    for number in (1, 2):
        # Open vSwitch reads frames without their offload state.
        plan.link(f"ce1:eth{number}", f"pe{number}:ce1").add(
            f"pe{number}", "port ce1", "type = ethernet", "vlan = 10", "evi = 10", "segment = ce1",
            "lacp = yes", "offload = no")
        plan.add(f"pe{number}", "segment ce1", "esi = 00:11:22:33:44:55:66:77:88:99", "election-wait = 500")
    plan.add("pe3", "port ce2", "type = ethernet", "evi = 10")
    return plan.add("pe3", "port ce3", "type = ethernet", "vrf = blue", "address = 10.0.30.254/24")


class Switch:
    """Until the lab ends. Its sockets and database are in the lab's folder, and the node is its host."""

    def __init__(self, node):
        self.node, self.folder = node, node.lab.folder / "ovs"
        self.folder.mkdir()
        self._env = [f"OVS_{kind}DIR={self.folder}" for kind in ("RUN", "LOG", "DB", "SYSCONF")]
        node.sh(f"""
            ip link add host type veth peer name access
            ethtool -K host tx off
            for link in eth1 eth2 access; do ip link set $link arp off up; done
            ip address add {ADDRESSES["ce1"]}/24 dev host
            ip link set host up
            ip route add default via 10.0.10.254""")
        self.run("ovsdb-tool", "create", self.folder / "conf.db")
        self._spawn("ovsdb-server", self.folder / "conf.db", f"--remote=punix:{self.folder}/db.sock")
        wait_for((self.folder / "db.sock").exists, "ovsdb-server to start")
        self._spawn("ovs-vswitchd", "--pidfile", "--disable-system")
        self.run("ovs-vsctl", *"""--timeout=60 add-br switch -- set bridge switch datapath_type=netdev
                 -- add-port switch access tag=10
                 -- add-bond switch bundle eth1 eth2 lacp=active bond_mode=balance-tcp
                    other_config:lacp-time=fast""".split())

    def _spawn(self, *command):
        with (self.folder / "log").open("a") as log:
            self.node.spawn("env", *self._env, *command, "-vsyslog:off", stdout=log, stderr=subprocess.STDOUT)

    def run(self, *command):
        return self.node.run("env", *self._env, *command).stdout

    def members(self):
        """The links that it sends by."""
        return set(re.findall(r"(eth\d): enabled", self.run("ovs-appctl", "bond/show", "bundle")))


def await_service(lab, switch):
    wait_for(lambda: switch.members() == {"eth1", "eth2"}, "both links to be bundled", 60)
    for pe in ("pe1", "pe2"):
        wait_for(lambda: (segment := lab[pe].ctl("show segments")["segments"][0]).get("forwarder")
                 and segment["peers_up"], f"{pe} to elect", 60)
    for host in ("ce2", "ce3"):
        wait_for(lambda: lab[host].ping(ADDRESSES["ce1"], wait=1), f"{host} to reach ce1", 60)


def _exchange(pairs, is_over):
    """Numbered datagrams. Returns how many were sent, and how many of those did not arrive."""
    missing, servers, sent = set(), [server for _, server in pairs], 0

    def receive(until):
        while (left := until - time.monotonic()) > 0 and (missing or not is_over.is_set()):
            for server in select.select(servers, [], [], left)[0]:
                missing.discard(int(server.recv(20)))

    while not is_over.is_set():
        client, server = pairs[sent % len(pairs)]
        missing.add(sent := sent + 1)
        client.sendto(b"%d" % sent, server.getsockname())
        receive(time.monotonic() + PAUSE)
    receive(time.monotonic() + 3)
    return sent, len(missing)


def loss_during(lab, action):
    """Flows run both ways between ce1 and each other host. Returns the datagrams sent, and those lost."""
    def pair(sender, receiver):
        client, server = (lab[name].socket(socket.AF_INET, socket.SOCK_DGRAM) for name in (sender, receiver))
        server.bind((ADDRESSES[receiver], 0))
        return client, server

    pairs = [pair(*ends) for _ in range(FLOWS // 4) for far in ("ce2", "ce3")
             for ends in (("ce1", far), (far, "ce1"))]
    is_over = threading.Event()
    with ThreadPoolExecutor(1) as pool:
        traffic = pool.submit(_exchange, pairs, is_over)
        try:
            action()
            time.sleep(1)  # not a wait for anything: the flows must also run for a while afterwards
        finally:
            is_over.set()
    for ends in pairs:
        for each in ends:
            each.close()
    return traffic.result()


def drain_and_kill(router):
    left = router.ctl("drain", timeout=90)["left"]
    router.kill()
    return left
