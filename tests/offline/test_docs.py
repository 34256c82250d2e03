"""What the docs point at exists."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text())
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_the_conformance_table_names_real_tests():
    tables = (ROOT / "docs/conformance.md").read_text().split("\n## ", 1)[1]
    named = set(re.findall(r"`(\w+)::(\w+)`", tables))
    real = {(file.stem[5:], function) for file in ROOT.glob("tests/*/test_*.py")
            for function in re.findall(r"(?m)^def test_(\w+)", file.read_text())}
    assert len(named) > 40 and not named - real
