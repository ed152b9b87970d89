"""Every relative link in the Markdown files leads to a file, and to a heading if it names one."""

import re
from pathlib import Path

from qkpbench.study.scaffold import create_study
from tests.support import ROOT

PAGES = ("*.md", "config/*.md", "docs/*.md", "qkpbench/**/*.md", "results/README.md")


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def anchors(page):
    """GitHub makes a heading's anchor by dropping its punctuation and joining its words with hyphens."""
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def dead_links(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            yield f"{page}: {link}"


def test_no_link_is_dead_in_the_repository_or_in_a_new_study():
    create_study(study := Path("study"))
    pages = [page for pattern in PAGES for page in ROOT.glob(pattern)] + list(study.rglob("*.md"))
    assert {ROOT / "docs/tutorial.md", study / "config/README.md"} <= set(pages)
    assert [link for page in pages for link in dead_links(page)] == []
