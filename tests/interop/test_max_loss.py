"""`max-loss` between real daemons, in a ring of three. nftables loses some of what r2 sends to r1."""

from harness import Lab, wait_for
from isis_labs import adjacency, control_loop_held, muted, ports, ring, wait_for_links


def test_a_lossy_link_is_left_at_both_ends_and_a_busy_neighbor_is_no_loss():
    plan = ring(3).add("r1", "port east", "measure = yes", "max-loss = 5")
    plan.add("r2", "validation", "enable = yes", "allow = isis")
    with Lab(plan) as lab:
        r1, r2 = lab["r1"], lab["r2"]

        def link():
            return r1.ctl("show links")["links"][0]

        def await_probes(count):
            wanted = link().get("sent", 0) + count
            wait_for(lambda: link().get("sent", 0) >= wanted, f"{count} more probes")

        def ways():
            return ports(r1, "fd00::2/128"), ports(r2, "fd00::1/128")

        wait_for_links(lab, 3)
        wait_for(lambda: ways() == (["east"], ["west"]), "the link to be used")
        await_probes(3)
        with control_loop_held(r2):
            await_probes(15)
        r2.restart()
        wait_for(lambda: ways() == (["east"], ["west"]), "the link to be used again")
        await_probes(15)
        assert not link()["penalized"] and 0 < link()["delay_us"] < 100000

        with muted(r2, "west", "numgen random mod 100 < 30"):
            wait_for(lambda: ways() == (["west"], ["east"]), "both ends to go round", timeout=15)
            assert adjacency(r1, "east")["metric"] == adjacency(r2, "west")["metric"] == 0xfffffe
            assert r1.ctl("ping fd00::2 count 20 interval 10")["received"] == 20
            assert link()["loss_back"] and link()["found_by"] == ["self"]
            assert "link-lossy" in [alarm["kind"] for alarm in r2.ctl("show alarms")["alarms"]]
