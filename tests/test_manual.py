"""The manual's pages can all be reached, its links all lead somewhere, and a musician is sent to no lab command."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
README, PAGES = ROOT / "README.md", sorted((ROOT / "docs").glob("*.md"))


def links(text):
    return [link for link in re.findall(r"\]\(([^)\s]+)\)", text) if "://" not in link]


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


def test_every_link_leads_somewhere():
    broken = []
    for page in (README, *PAGES):
        for link in links(page.read_text("utf-8")):
            path, _, anchor = link.partition("#")
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append((page.name, link))
    assert broken == []


def test_the_readme_lists_every_page_and_only_the_last_part_needs_the_lab():
    *for_users, how = (links(row) for row in README.read_text("utf-8").partition("## Manual")[2].split("|\n")[2:5])
    assert sorted(ROOT / link for part in (*for_users, how) for link in part) == PAGES
    for link in (link for part in for_users for link in part):
        assert "python -m lab" not in (ROOT / link).read_text("utf-8"), link
