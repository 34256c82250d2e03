"""The docs still work where `make install` puts them."""

import os
import re

from harness import ROOT, SRV6D, run
from harness.pages import dead_links


def test_links_and_manuals_lead_somewhere(tmp_path):
    run("make", "-C", ROOT, "--old-file=all", "install", f"BUILD={SRV6D.parent}", f"PREFIX={tmp_path}",
        env={"PATH": os.environ["PATH"]})
    docs = tmp_path / "share/doc/srv6d"
    assert not dead_links(docs)
    text = "".join(page.read_text() for page in docs.rglob("*.md"))
    manuals = re.findall(r"`man (\d) ([\w.]+)`", text)
    assert manuals and "man -l man/" not in text
    for section, name in manuals:
        assert (tmp_path / f"share/man/man{section}/{name}.{section}").exists()
    assert not re.search(r"\(\d\) \(`man ", text), "a manual is named once"
    assert not re.search(r"(?<![\w./])(conf/|build/srv6sim)", text)
    examples = re.findall(re.escape(f"{tmp_path}/share/srv6d/") + r"[\w/.-]*\w", text)
    assert examples and all(map(os.path.exists, examples))
