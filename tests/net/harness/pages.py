"""The links in a tree of Markdown pages."""

import re


def dead_links(folder):
    links = [(page, file) for page in folder.rglob("*.md")
             for file in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())]
    assert len(links) > 10, f"{folder} lacks the pages"
    return [f"{page.name}: {file}" for page, file in links if not (page.parent / file).exists()]
