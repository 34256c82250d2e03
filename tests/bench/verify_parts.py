"""How long traffic stays with a PE that announces what it does not forward."""

import random
import time

from harness import Lab, Plan, wait_for
from results import interleave, limited

PREFIX, INTERVAL = "198.51.100.0/24", 2


def verify(options):
    def seconds_until(paths, *command, **how):
        time.sleep(chance.uniform(0, INTERVAL))  # anywhere in a round
        start = time.monotonic()
        lab["pe2"].ctl_text(*command, **how)
        wait_for(lambda: len(in_use()) == paths, f"{paths} paths")
        return {"seconds": time.monotonic() - start}

    def in_use():
        return lab["pe1"].ctl(f"show routes vrf red {PREFIX}")["routes"]

    chance = random.Random(1)
    blackhole = f"route del red {PREFIX}\nroute add red {PREFIX} blackhole\n"
    with Lab(Plan.shipped("verify")) as lab:
        assert f"interval = {INTERVAL}\n" in lab["pe1"].config
        wait_for(lambda: [path.get("verify") for path in in_use()] == ["passed"] * 2, "both to pass", 40)
        samples = interleave(options.rounds * 2, {
            "is left": lambda: seconds_until(1, "batch -", input=blackhole),
            "is back": lambda: seconds_until(2, "reload")})
    for name, figures in samples.items():
        yield limited(f"verify every {INTERVAL} s: a PE {name}", "s", figures["seconds"], INTERVAL + 1)
