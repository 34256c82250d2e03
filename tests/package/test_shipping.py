"""The installed programs, the Debian package and the container images.

These need root and a Debian mirror, so `make test` leaves them out. SRV6D_DEBIAN_ROOT may name a tree from
`debootstrap --variant=minbase bookworm`, which saves making one.
"""

import os
import re
import shlex
import shutil
import tempfile
from pathlib import Path

import pytest

from harness import LABS, ROOT, Lab, Plan, addresses, run, transfer, wait_for
from harness.pages import dead_links
from http_client import get

BASE = "localhost/debian-base"
HOPS = ["pe1", "p1", "p2", "pe2", "ce2"]
LIMITS = ["--ulimit=nofile=1024:1024", "--ulimit=nproc=1024:1024"]
SLOW = 900


def make(folder, *words):
    """As a user would, with nothing inherited from the make that runs the tests."""
    env = {name: value for name, value in os.environ.items() if not re.match("MAKE|MFLAGS|WERROR", name)}
    return run("make", "-C", folder, f"-j{os.cpu_count()}", *words, env=env, timeout=SLOW)


def trace_script(labs):
    return f"""
        cd {labs}/relay
        srv6lab --owner $$ up
        srv6lab exec ce1 traceroute -q1 -w3 fd00:b::2
        srv6lab exec ce1 traceroute -q1 -w3 198.51.100.2
        srv6lab down
    """


def hop_names(output):
    return re.findall(r"(?m)^ \d  (\S+)", output)


@pytest.fixture(scope="module")
def shipped(tmp_path_factory):
    """What a clone makes: prefix/, stage/, removed/ and srv6d.deb. The clone itself is gone."""
    folder = tmp_path_factory.mktemp("shipped")
    clone = folder / "clone"
    run("git", "clone", f"file://{ROOT}", clone)
    # The package and the images are built with full optimization, which would add nothing here but minutes.
    make(clone, "install", f"PREFIX={folder}/prefix", "CFLAGS=-O1", "LTO=")
    make(clone, "install", "PREFIX=/opt/net", f"DESTDIR={folder}/stage")
    for target in ("install", "uninstall"):
        make(clone, target, f"DESTDIR={folder}/removed")
    make(clone, "deb")
    version = run(folder / "prefix/bin/srv6d", "--version").stdout.split()[-1]
    (package,) = clone.glob(f"build/deb/srv6d_{version}_*.deb")
    shutil.copy(package, folder / "srv6d.deb")
    shutil.rmtree(clone)
    return folder


def test_programs_under_a_prefix_run_a_lab(shipped):
    env = os.environ | {"PATH": f"{shipped}/prefix/bin:/usr/bin:/bin"}
    output = run("sh", "-ec", trace_script(shipped / "prefix/share/srv6d/labs"), env=env).stdout
    assert hop_names(output) == HOPS * 2


def test_the_packages_simulator_runs_a_lab(shipped, tmp_path):
    run("dpkg-deb", "--extract", shipped / "srv6d.deb", tmp_path)
    output = run(tmp_path / "usr/bin/srv6sim", tmp_path / "usr/share/srv6d/labs/ring", "run", "-",
                 input="settle\nctl pe1 ping vrf red 198.51.100.2\n").stdout
    assert "3 sent, 3 received" in output


def test_destdir_holds_everything_and_shows_nowhere(shipped):
    prefix = shipped / "stage/opt/net"
    for path in ("bin/srv6d", "bin/srv6ctl", "bin/srv6lab", "share/man/man1/srv6lab.1",
                 "bin/srv6sim", "share/man/man1/srv6sim.1", "share/man/man5/srv6d-snapshot.5",
                 "share/man/man5/srv6d.conf.5", "share/man/man8/srv6d.8", "share/man/man8/srv6ctl.8",
                 "share/doc/srv6d/README.md", "share/doc/srv6d/docs/architecture.md",
                 "share/srv6d/srv6d.conf", "share/srv6d/wireshark/*.lua", "share/srv6d/prometheus/*.yml",
                 "share/srv6d/netlab/install", "share/srv6d/netlab/templates/srv6d.j2",
                 "share/bash-completion/completions/srv6ctl", "lib/sysusers.d/srv6d.conf"):
        assert list(prefix.glob(path)), path
    for unit in ("srv6d.service", "srv6d@.service"):
        assert "ExecStart=/opt/net/bin/srv6d " in (prefix / "lib/systemd/system" / unit).read_text()


def test_links_in_the_packages_docs_lead_somewhere(shipped, tmp_path):
    run("dpkg-deb", "--extract", shipped / "srv6d.deb", tmp_path)
    assert not dead_links(tmp_path / "usr/share/doc/srv6d")


def test_only_a_purge_removes_the_routers_state(shipped, tmp_path):
    run("dpkg-deb", "--control", shipped / "srv6d.deb", tmp_path / "control")
    for name in ("srv6d", "srv6d-a"):
        (tmp_path / "var/lib" / name).mkdir(parents=True)
        (tmp_path / "var/lib" / name / "allocations").touch()
    # What debhelper appends talks to the machine's systemd.
    script = (tmp_path / "control/postrm").read_text().partition("# Automatically added")[0]
    for action, left in (("upgrade", 4), ("remove", 4), ("purge", 0)):
        run("sh", "-c", script, "postrm", action, env=os.environ | {"DPKG_ROOT": str(tmp_path)})
        assert len(list((tmp_path / "var/lib").rglob("*"))) == left


def test_uninstall_leaves_no_file(shipped):
    assert (shipped / "removed/usr/local/bin").is_dir()
    assert [path for path in (shipped / "removed").rglob("*") if not path.is_dir()] == []


@pytest.mark.parametrize("unit", ["srv6d.service", "srv6d@.service"])
def test_systemd_accepts_the_units_and_their_sandbox(shipped, unit):
    path = shipped / "prefix/lib/systemd/system" / unit
    env = os.environ | {"MANPATH": f"{shipped}/prefix/share/man"}
    verdict = run("systemd-analyze", "verify", path, env=env)
    assert verdict.stdout + verdict.stderr == ""
    run("systemd-analyze", "security", "--offline=true", "--threshold=25", path)


def test_lintian_finds_no_error(shipped):
    run("lintian", "--fail-on=error", shipped / "srv6d.deb", timeout=SLOW)


@pytest.fixture(scope="module")
def podman():
    """The words that run podman on a store of its own, which holds a base image."""
    # podman refuses a runroot of over 50 characters, which pytest's own folders can reach.
    folder = Path(tempfile.mkdtemp(prefix="srv6d-podman-", dir="/tmp"))
    words = ["podman", f"--root={folder}/store", f"--runroot={folder}/run", f"--tmpdir={folder}/tmp",
             "--runtime=runc", "--cgroup-manager=cgroupfs", "--events-backend=none"]
    tree = os.environ.get("SRV6D_DEBIAN_ROOT", folder / "debian")
    if not os.path.exists(tree):
        run("debootstrap", "--variant=minbase", "bookworm", tree, timeout=SLOW)
    run("tar", "-C", tree, "--exclude=*.deb", "-cf", folder / "base.tar", ".")
    run(*words, "import", folder / "base.tar", BASE, timeout=SLOW)
    yield words
    run(*words, "rm", "--all", "--force")
    run("umount", folder / "store/overlay", check=False)
    shutil.rmtree(folder)


def test_package_runs_a_lab_on_a_new_debian(shipped, podman):
    run(*podman, "run", "--name=installed", "--network=host", *LIMITS, f"--volume={shipped}:/shipped:ro",
        "--env=DEBIAN_FRONTEND=noninteractive", BASE,
        "sh", "-ec", "apt-get update; apt-get -y install /shipped/srv6d.deb; id srv6d", timeout=SLOW)
    run(*podman, "commit", "installed", "localhost/installed", timeout=SLOW)
    output = run(*podman, "run", "--rm", "--network=none", *LIMITS, "--cap-add=SYS_ADMIN,NET_ADMIN,NET_RAW",
                 "--security-opt=unmask=ALL", "--security-opt=apparmor=unconfined", "localhost/installed",
                 "bash", "-ec", trace_script("/usr/share/srv6d/labs")).stdout
    assert hop_names(output) == HOPS * 2


@pytest.fixture(scope="module")
def images(podman):
    flags = ["--network=host", "--layers", *LIMITS, f"--build-arg=BASE={BASE}"]
    make(ROOT, "images", f"ENGINE={shlex.join(podman)}", f"IMAGE_FLAGS={shlex.join(flags)}")


def test_router_image_is_small(podman, images):
    assert int(run(*podman, "image", "inspect", "--format={{.Size}}", "srv6d").stdout) < 30_000_000


@pytest.mark.parametrize("image, options", [
    ("srv6d", ["--read-only"]), ("srv6d", ["--read-only", "--user=srv6d"]), ("srv6d-host", []),
])
def test_images_have_a_state_folder_that_the_daemon_can_write(podman, images, image, options):
    output = run(*podman, "run", "--rm", "--network=none", *LIMITS, "--cap-drop=all", *options, image,
                 "sh", "-ec", 'cd "$STATE_DIRECTORY"; touch new; mv new allocations; pwd').stdout
    assert output == "/var/lib/srv6d\n"


def test_images_have_every_program_that_the_labs_start(podman, images):
    programs = {"srv6d": {"srv6ctl"}, "srv6d-host": {"ping", "traceroute", "tracepath", "mtr", "iperf3"}}
    for folder in LABS.glob("*/"):
        plan = Plan.shipped(folder.name)
        for own in (each for each in plan.nodes.values() if each.get("kind") != "bridge"):
            node = plan.document["topology"].get("defaults", {}) | own
            commands = [node.get("cmd", "sh"), *node.get("exec", [])]
            programs[node["image"]].update(command.split()[0] for command in commands)
    for image, names in programs.items():
        run(*podman, "run", "--rm", "--network=none", *LIMITS, image,
            "sh", "-ec", 'for name; do command -v "$name"; done; ip link', "sh", *names)


@pytest.mark.parametrize("ports", ["ethernet", "tun"])
def test_confined_container_carries_traffic(podman, images, ports):
    """The relay lab's pe1 runs in a container, with no more than its type of port needs."""
    plan = Plan.shipped("relay")
    config = plan.configs["pe1"] + "[metrics]\nlisten = 127.0.0.1:9100\n"
    plan.host("pe1")
    capabilities, customer = "NET_ADMIN,NET_RAW", "ce1"
    if ports == "tun":
        capabilities, customer = "NET_ADMIN", "pe1"
        config = beside_its_kernel(config)
        plan.host("pe1", "ip address add fd00:12::1/64 dev eth2", "ip route add 5f00::/16 via fd00:12::2",
                  forwarding=True)
    with Lab(plan) as lab:
        (lab.folder / "pe1.conf").write_text(config)
        run(*podman, "run", "--detach", f"--name={ports}", f"--network=ns:{lab['pe1'].netns}", *LIMITS,
            "--cap-drop=all", f"--cap-add={capabilities}", "--device=/dev/net/tun", "--read-only",
            f"--volume={lab.folder}/pe1.conf:/etc/srv6d/srv6d.conf:ro", "srv6d")
        try:
            wait_for(lambda: run(*podman, "exec", ports, "srv6ctl", "show", "ports", check=False).stdout)
            hops = addresses(lab[customer].traceroute("198.51.100.2"))
            assert hops[-4:] == ["203.0.113.2", "203.0.113.3", "198.51.100.1", "198.51.100.2"]
            transfer(lab[customer], lab["ce2"], "fd00:b::2", size=10_000_000)
            assert "srv6d_port_up{" in get(lab["pe1"], "/metrics")[1]
        finally:
            run(*podman, "stop", ports)
            print(run(*podman, "logs", ports).stderr)
        assert run(*podman, "inspect", "--format={{.State.ExitCode}}", ports).stdout == "0\n"


def beside_its_kernel(config):
    """pe1 with two tun ports: its own kernel is both the customer and the way to the core."""
    site = "host-address = 192.0.2.2/24, fd00:a::2/64\nhost-route = 198.51.100.0/24, fd00:b::/64"
    config = config.replace("type = ethernet", "type = tun").replace("device = eth1", site)
    core = "mtu = 9000\nhost-route = 5f00:0:1::/48"
    config = config.replace("device = eth2\naddress = fd00:12::1/64", core)
    return config.replace("via fd00:12::2", "port core0")
