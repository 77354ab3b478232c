import doctest
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import dpsc
from dpsc.cli import run

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("models/*.md"))]


def text_of(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize("page", [page for page in PAGES if ">>>" in text_of(page)], ids=lambda page: page.name)
def test_examples_print_what_they_show(page):
    assert not doctest.testfile(str(page), module_relative=False, encoding="utf-8").failed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", text_of(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", text_of(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles], anchor


def test_the_source_files_that_the_pages_name_exist():
    files = [path.as_posix() for folder in ROOT.glob("[!.]*") for path in folder.rglob("*.py")]
    for page in PAGES:
        for name in re.findall(r"`(\w[\w/]*\.py)`", text_of(page)):
            assert any(file.endswith(f"/{name}") for file in files), (page.name, name)


def test_the_readme_shows_real_output():
    shown = re.search(r"```text\n(.*?)```", text_of(ROOT / "README.md"), re.DOTALL)[1].splitlines()
    printed = str(dpsc.solve(dpsc.example("us-retail"))).splitlines()
    assert [line for line in shown if line not in printed] == ["..."]


def test_every_public_name_has_a_docstring():
    """The API's reference leaves out a name that has none."""
    for name in set(dpsc.__all__) - {"__version__"}:
        assert getattr(dpsc, name).__doc__, name


def test_the_citation_has_the_present_version():
    assert f"\nversion: {dpsc.__version__}\n" in text_of(ROOT / "CITATION.cff")


def test_importing_loads_nothing_heavy():
    code = "import sys, dpsc; print(*{'numpy', 'pandas', 'pyomo', 'numba', 'matplotlib'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout.strip() == b""


@pytest.mark.slow
def test_the_guides_commands_run_and_print_what_it_shows(tmp_path, monkeypatch, capsys):
    page = text_of(ROOT / "docs" / "guide.md")
    monkeypatch.chdir(tmp_path)
    network = dpsc.example("us-seasons")
    actual = network.demand.drop(columns="current_dc")
    actual["demand"] *= 1 + 0.3 * (actual["firm"] == "Jessamy Toys")
    actual.to_csv("actual.csv", index=False)
    network.replace(demand=actual).write("next-year.xlsx")
    for command in re.findall(r"^dpsc (.*)", "".join(re.findall(r"```sh\n(.*?)```", page, re.DOTALL)), re.MULTILINE):
        assert run(shlex.split(command)) == 0
    printed = capsys.readouterr().out
    assert [shown for shown in re.findall(r"```text\n(.*?)```", page, re.DOTALL) if shown not in printed] == []
    assert [len(list((tmp_path / folder).glob("*.html"))) for folder in ("reports", "statements")] == [4 + 1, 4]
