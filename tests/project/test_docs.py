"""The README and the manual: their code runs, their links lead somewhere, and the reference is complete."""

import re
import shlex
from pathlib import Path

import pytest

import continuation
import problems
from continuation._cli import main

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name)
def test_code_blocks_run(page, tmp_path, run_script):
    (tmp_path / "page.py").write_text("\n".join(blocks(page, "python")))
    run_script(tmp_path / "page.py")
    for line in "".join(blocks(page, "sh")).splitlines():
        if line.startswith("continuation "):
            assert main(shlex.split(line, comments=True)[1:]) == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, _, anchor in (link.partition("#") for link in re.findall(r"\]\((?!http)([^) ]+)\)", page.read_text())):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_reference_has_every_public_name_and_the_readme_every_page():
    reference, readme = (ROOT / "docs" / "api.md").read_text(), PAGES[0].read_text()
    assert [name for name in continuation.__all__ + problems.__all__ if f"`{name}" not in reference] == []
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
