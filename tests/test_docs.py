"""The manual's commands and examples run, and its links lead somewhere."""

import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    )


def commands(page):
    """Those in `sh` blocks. A block of another kind shows a pattern, or needs a window."""
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("dewline ")]


def pages_with(found):
    return pytest.mark.parametrize(
        "page",
        [page for page in PAGES if found(page)],
        ids=lambda page: page.relative_to(ROOT).with_suffix("").as_posix().removeprefix("docs/"),
    )


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "docs" / "examples", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pages_with(commands)
def test_a_pages_commands_run_in_order(page, folder, dewline, finished_runs, quick_plans):
    for arguments in commands(page):
        if "--screenshot" in arguments:  # Qt wants a process of its own
            subprocess.run([sys.executable, "-m", "dewline", *arguments], check=True)
            continue
        if finished_runs.restore(arguments):  # another page has the very same run
            continue
        outcome = dewline(*arguments)
        finds_a_fault = arguments[0] == "check" and "--fault" in arguments
        assert outcome.code == finds_a_fault, f"{arguments}: {outcome.err}"
        finished_runs.keep(arguments)


def test_the_api_example_prints_what_it_says(folder):
    (example,) = blocks(ROOT / "docs" / "command-line.md", "python")
    ran = subprocess.run([sys.executable, "-X", "utf8", "-c", example], capture_output=True, check=True)
    assert ran.stdout.decode().strip() == example.rpartition("# ")[2].strip()


@pages_with(lambda page: blocks(page, "toml"))
def test_a_pages_toml_is_valid(page):
    assert all(tomllib.loads(block) for block in blocks(page, "toml"))


@pages_with(lambda page: "](" in page.read_text(encoding="utf-8"))
def test_a_pages_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`.*?`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", text).lower().replace(" ", "-") for text in headings]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page for page in PAGES[1:] if page.relative_to(ROOT).as_posix() not in readme] == []
