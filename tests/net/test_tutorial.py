"""The tutorial's commands run as printed, and print what it shows."""
import os
import re
import subprocess

from harness.programs import BUILD, ROOT

BLOCK = re.compile(r"^```(sh|text)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def test_the_tutorial(tmp_path):
    environment = dict(os.environ, PATH=f"{BUILD}:{os.environ['PATH']}")

    def run(script):
        return subprocess.run(["bash", "-ec", script], cwd=tmp_path, env=environment, timeout=60, text=True,
                              stdout=subprocess.PIPE, stderr=subprocess.STDOUT)

    blocks = BLOCK.findall((ROOT / "docs/tutorial.md").read_text())
    assert {kind for kind, _ in blocks} == {"sh", "text"}
    try:
        for kind, body in blocks:
            if kind == "sh":
                result = run(body)
                assert result.returncode == 0, body + result.stdout
            else:
                for line in body.splitlines():
                    assert line in result.stdout
    finally:
        run("srv6lab down")
