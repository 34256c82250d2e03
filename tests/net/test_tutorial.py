"""The tutorial's commands run as printed, and print all that it shows and no more.

A `text` block is the whole output of the `sh` block before it. An `sh` block without one prints nothing.
With SRV6D_REWRITE_TUTORIAL=1, the test first writes this run's output into the page's `text` blocks.
Read the page's diff afterwards: the prose may need to follow.
"""
import os
import re
import subprocess

from harness.programs import BUILD, ROOT

PAGE = ROOT / "docs/tutorial.md"
STEP = re.compile(r"^```sh\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?", re.MULTILINE | re.DOTALL)
VARYING = (
    (r"[\d.]+(/[\d.]+)* ?ms\b", "TIME"),
    (r"\b([0-9a-f]{2}:){5}[0-9a-f]{2}\b( +\d+(?= ))*", "MAC"),  # with the counters that follow a port's
    (r"\bfe80:[0-9a-f:]+", "LINK-LOCAL"),
    (r"\b(rings|mmsg)\b", "IO"),
    (r" +", " "),
)


def steady(output):
    for pattern, mask in VARYING:
        output = re.sub(pattern, mask, output)
    return [line.strip() for line in output.splitlines()]


def run_steps(page, folder):
    """Each step of the page, with what it printed."""
    environment = dict(os.environ, PATH=f"{BUILD}:{os.environ['PATH']}", LC_ALL="C")

    def run(script):
        return subprocess.run(["bash", "-ec", script], cwd=folder, env=environment, timeout=60, text=True,
                              stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)

    steps = []
    try:
        for step in STEP.finditer(page):
            result = run(step[1])
            assert result.returncode == 0, step[1] + result.stdout
            steps.append((step, result.stdout))
    finally:
        run("srv6lab down")
    return steps


def rewritten(page, steps):
    for step, output in reversed(steps):
        shown = f"\n```text\n{output}```\n" if output else ""
        page = f"{page[:step.start()]}```sh\n{step[1]}```\n{shown}{page[step.end():]}"
    return page


def test_the_tutorial(tmp_path):
    page = PAGE.read_text()
    steps = run_steps(page, tmp_path)
    if os.environ.get("SRV6D_REWRITE_TUTORIAL") == "1":
        PAGE.write_text(page := rewritten(page, steps))
    shown = STEP.findall(page)
    assert len(shown) == page.count("```sh") > 0
    assert sum(bool(text) for _, text in shown) == page.count("```text")
    for (commands, text), (_, output) in zip(shown, steps, strict=True):
        assert steady(output) == steady(text), commands
