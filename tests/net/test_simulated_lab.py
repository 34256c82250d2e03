"""A simulated router answers as a real one of the same lab does."""

from harness import SRV6SIM, run

COMMANDS = [
    "show config", "show config diff", "show routes", "show routes vrf red", "show routes vrf rde",
    "show policies", "show bgp", "confirm", "route add red x",
    "route add red 10.9.0.0/16 blackhole\nshow config diff\nreload",
]


def test_ctl_prints_what_srv6ctl_prints(start_lab):
    lab = start_lab("relay")
    for options in ([], ["--json"]):
        for lines in map(str.splitlines, COMMANDS):
            real = [lab["pe1"].ctl_text(*options, *line.split(), check=False) for line in lines]
            simulated = run(SRV6SIM, lab.file, *options, "run", "-", check=False,
                            input="".join(f"ctl pe1 {line}\n" for line in lines))
            assert simulated.stdout == "".join(result.stdout for result in real), lines
            assert simulated.returncode == max(result.returncode for result in real), lines
            assert real[-1].stderr.replace("srv6ctl:", "srv6sim:") in simulated.stderr
