"""Many ports that go down and up at once."""

import signal

from harness import Plan, wait_for
from small_labs import NODE


def many_ports(count):
    ports = "".join(f"[port e{n}]\ntype = ethernet\naddress = fd00:{n}::1/64\n" for n in range(1, count + 1))
    return Plan().host("host").router("r", NODE + ports)


def flap_ports(lab, count, rounds, stopped=False):
    """Each round, one `ip -batch` takes every port down and up, and leaves a third of them down."""
    router, host, numbers = lab["r"], lab["host"], range(1, count + 1)

    def batch(node, lines):
        node.run("ip -batch -", input="".join(f"{line}\n" for line in lines))

    def states():
        return [port["state"] for port in router.ctl("show ports")["ports"]]

    batch(router, (f"link add e{n} up type veth peer e{n} netns {host.netns}" for n in numbers))
    batch(host, (f"link set e{n} up\naddress add fd00:{n}::2/64 dev e{n} nodad" for n in numbers))
    for turn in range(rounds):
        down = [n for n in numbers if n % 3 == turn % 3 and turn < rounds - 1]
        if stopped:
            router.signal(signal.SIGSTOP)
        # Changes of an alias are cheap events, and fill the daemon's netlink socket.
        batch(router, [*(f"link set e1 alias {n}" for n in range(600 * stopped)),
                       *(f"link set e{n} down" for n in numbers),
                       *(f"link set e{n} up" for n in numbers if n not in down)])
        router.signal(signal.SIGCONT)
        wanted = ["no-carrier" if n in down else "up" for n in numbers]
        wait_for(lambda: states() == wanted, "the kernel's states", timeout=60)
    host.sh(f"for n in $(seq {count}); do ping -qc1 -W10 fd00:$n::1; done", timeout=120)
