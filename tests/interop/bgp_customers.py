"""BIRD and FRR as one kind of customer: a site with a session for each family to its PE."""

import re

from frr import Frr
from speakers import Bird

AS, PASSWORD = 4200000001, "s3cret-word"
PE, CE = {4: "10.1.0.1", 6: "fd00:c1::1"}, {4: "10.1.0.2", 6: "fd00:c1::2"}
PREFIXES, HOSTS = {4: "172.16.0.0/24", 6: "fd00:16::/64"}, {4: "172.16.0.1", 6: "fd00:16::1"}
SETUP = (f"ip address add {CE[4]}/24 dev eth1", f"ip address add {CE[6]}/64 dev eth1",
         f"ip address add {HOSTS[4]}/24 dev lo", f"ip address add {HOSTS[6]}/64 dev lo")


class BirdCustomer:
    """It marks its routes with the communities 65100:1 and AS:1:2."""

    def __init__(self, node):
        self.node, self._more = node, ""
        self.bird = Bird(node, self._config())

    def _config(self):
        return f"""
            log stderr all;
            router id {CE[4]};
            protocol device {{}}
            protocol direct {{ interface "lo"; ipv4; ipv6; }}
            protocol static {{ ipv4; {self._more} }}
            filter own {{
                if source = RTS_BGP then reject;
                bgp_community.add((65100, 1));
                bgp_large_community.add(({AS}, 1, 2));
                accept;
            }}
        """ + "".join(f"""
            protocol kernel {{ ipv{version} {{ export where source = RTS_BGP; }}; }}
            protocol bgp pe{version} {{
                local {CE[version]} as {AS};
                neighbor {PE[version]} as 65000;
                password "{PASSWORD}";
                graceful restart;
                connect delay time 1;
                error wait time 1, 1;
                ipv{version} {{ import all; export filter own; }};
            }}
        """ for version in (4, 6))

    def route(self, prefix):
        """Empty if it has none from the PE."""
        found = self.bird.route(prefix)
        return found and {
            "as_path": found["as_path"], "next_hop": found["next_hop"].split()[0],
            "med": int(found.get("med", 0)), "extended": "ext_community" in found,
            "communities": [each.replace(",", ":").replace(" ", "") for each in re.findall(
                r"\((.*?)\)", found.get("community", "") + found.get("large_community", ""))]}

    def announce(self, *prefixes):
        self._more = "".join(f"route {prefix} blackhole;" for prefix in prefixes)
        self.bird.configure(self._config())

    def refresh(self):
        self.bird.ask("reload in pe4")

    def routes_heard(self):
        return int(re.search(r"Import updates: +(\d+)", self.bird.ask("show protocols all pe4"))[1])

    def shut_down(self, text):
        self.bird.ask(f'disable pe4 "{text}"')

    def session(self):
        return self.bird.ask("show protocols all pe4")

    def crash(self):
        self.bird.kill()

    def recover(self):
        """Without what `announce` added."""
        self._more = ""
        self.bird.config_file.write_text(self._config())
        self.bird.start("-R")


class FrrCustomer:
    """The same."""

    CONFIG = f"""
        route-map own permit 10
         set community 65100:1
         set large-community {AS}:1:2
        router bgp {AS}
         bgp router-id {CE[4]}
         no bgp ebgp-requires-policy
         no bgp default ipv4-unicast
         no bgp network import-check
         bgp graceful-restart
         bgp graceful-restart preserve-fw-state
         coalesce-time 0
    """ + "".join(f"""
         neighbor {PE[version]} remote-as 65000
         neighbor {PE[version]} password {PASSWORD}
         neighbor {PE[version]} timers connect 1
         address-family ipv{version} unicast
          network {PREFIXES[version]} route-map own
          neighbor {PE[version]} activate
         exit-address-family
    """ for version in (4, 6))

    def __init__(self, node):
        self.node = node
        self.frr = Frr(node, self.CONFIG, "bgpd")

    def route(self, prefix):
        paths = self.frr.json(f"show bgp ipv{6 if ':' in prefix else 4} unicast {prefix}").get("paths", [])
        return next(({
            "as_path": path["aspath"]["string"], "next_hop": path["nexthops"][0]["ip"],
            "med": path.get("metric", 0), "extended": "extendedCommunity" in path,
            "communities": [each for kind in ("community", "largeCommunity")
                            for each in path.get(kind, {}).get("string", "").split()],
        } for path in paths if path["aspath"]["length"]), {})

    def announce(self, *prefixes):
        self.frr.configure(f"router bgp {AS}\naddress-family ipv4 unicast\n"
                           + "".join(f"network {prefix}\n" for prefix in prefixes))

    def refresh(self):
        self.frr.text(f"clear bgp ipv4 {PE[4]} soft in")

    def routes_heard(self):
        return self.frr.json(f"show bgp neighbors {PE[4]}")[PE[4]]["messageStats"]["updatesRecv"]

    def shut_down(self, text):
        self.frr.configure(f"router bgp {AS}\nneighbor {PE[4]} shutdown message {text}")

    def session(self):
        return self.frr.text(f"show bgp neighbors {PE[4]}")

    def crash(self):
        self.frr.kill("bgpd")

    def recover(self):
        self.frr.start("bgpd")
        self.frr.configure(self.CONFIG)
