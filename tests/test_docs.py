"""The manual's examples run, and its links lead somewhere."""

import doctest
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import subrayleigh as sr

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(set(DOCS.rglob("*.md")) - set(DOCS.glob("reference/*")))]
BLOCK = re.compile(r"(<!-- not run -->\n)?```(\w*)\n(.*?)```", re.DOTALL)


def name_of(page):
    return page.relative_to(ROOT).with_suffix("").as_posix().removeprefix("docs/")


def text_of(page):
    return page.read_text(encoding="utf-8")


def blocks(page, language):
    found = BLOCK.findall(text_of(page))
    return [body for skipped, kind, body in found if kind == language and not skipped]


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True) for line in lines if line.startswith("subrayleigh ")]


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, marks=[pytest.mark.slow] * (page.parent.name == "guides"))
        for page in PAGES
        if blocks(page, "python") or commands(page)
    ],
    ids=name_of,
)
def test_the_examples_of_a_page_run(page, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    (tmp_path / "page.py").write_text("\n".join(blocks(page, "python")), encoding="utf-8")
    for arguments in [["page.py"], *(["-m", *command] for command in commands(page))]:
        done = subprocess.run(
            [sys.executable, "-X", "utf8", *arguments], cwd=tmp_path, capture_output=True, text=True
        )
        assert done.returncode == 0, f"{arguments}\n{done.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_to_files_and_headings_that_exist(page):
    prose = BLOCK.sub("", text_of(page))
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_lists_every_part_of_the_manual():
    parts = {page.relative_to(DOCS).parts[0] for page in PAGES[1:]} - {"index.md"}
    assert [part for part in parts if f"(docs/{part})" not in text_of(PAGES[0])] == []


def test_the_reference_has_a_page_for_everything_public():
    pages = runpy.run_path(str(DOCS / "_extensions" / "api_reference.py"))["pages"]()
    documented = re.findall(r"auto(?:class|function):: (\w+)", "".join(pages.values()))
    assert sorted(documented) == sorted(sr.__all__)
    assert len({name.lower() for name in pages}) == len(pages)
    assert [name for name in sr.__all__ if f"[`{name}`]" not in pages["index.md"]] == []


@pytest.mark.parametrize("name", sr.__all__)
def test_the_examples_of_a_docstring_print_what_they_show(name, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    names = {"sr": sr, "np": np} | {public: getattr(sr, public) for public in sr.__all__}
    for example in doctest.DocTestFinder().find(getattr(sr, name), name, False, names):
        runner.run(example)
    assert runner.failures == 0


def test_the_interface_page_names_everything_public():
    text = text_of(ROOT / "docs" / "interface.md")
    assert [name for name in sr.__all__ if not re.search(rf"\b{name}\b", text)] == []
