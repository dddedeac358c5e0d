"""The manual's examples run, its links lead somewhere, and the scripts work."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import jaxuc
from jaxuc import alhn

ROOT = Path(__file__).parents[1]
PAGES = {path.name: path for path in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))}
EXAMPLES = {
    name: re.findall(r"```python\n(.*?)```", path.read_text(encoding="utf-8"), re.S) for name, path in PAGES.items()
}


@pytest.mark.parametrize("page", [page for page, blocks in EXAMPLES.items() if blocks])
def test_examples_run(page, tmp_path):
    done = subprocess.run(
        [sys.executable, "-c", "\n".join(EXAMPLES[page])], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[page].read_text(encoding="utf-8")):
        path = PAGES[page].parent / (target or page)
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_api_page_names_everything_public():
    text = PAGES["api.md"].read_text(encoding="utf-8")
    assert [name for name in (*jaxuc.__all__, *alhn.__all__) if not re.search(rf"`{name}\b", text)] == []


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("demo.py", ["563,937.", "1,000 feasible", "MWh discharged", "1 of 3 congested"]),
        ("scale.py --units 13 --hours 5 --scenarios 2 --out s.npz", ["fast ", "refined ", "2 feasible", "compile"]),
        ("tune.py kazarlis10 --out t.yaml", ["Wrote t.yaml"]),
    ],
)
def test_scripts(command, expected, tmp_path):
    script, *arguments = command.split()
    as_shipped = {**os.environ, "XLA_FLAGS": ""} if script == "demo.py" else None
    printed = subprocess.check_output(
        [sys.executable, ROOT / "scripts" / script, *arguments], cwd=tmp_path, env=as_shipped, text=True
    )
    assert [words for words in expected if words not in printed] == []
