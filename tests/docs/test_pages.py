"""Checks the manual's links as plain Markdown, the files that it names, and that generated pages are current."""

import re

import pytest

from docs.tools import reference
from retakt.main import COMMANDS, command_parser
from tests.support import ROOT

README = ROOT / "README.md"
PAGES = sorted(ROOT.glob("docs/**/*.md"))
EVERY_PAGE = [*ROOT.glob("*.md"), ROOT / "examples/README.md", *PAGES]


def prose_of(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.S)


def name_of(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.parametrize("page", EVERY_PAGE, ids=name_of)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)", prose_of(page)):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", prose_of(path), flags=re.M)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings], anchor


@pytest.mark.parametrize("page", EVERY_PAGE, ids=name_of)
def test_the_files_and_benchmarks_that_a_page_names_exist(page):
    text = page.read_text(encoding="utf-8")
    tops = "benchmarks|cli|config|daemon|docs|examples|shop|simulator|solvers|systemd|tests"
    paths = re.findall(rf"(?<=[` ])(?:{tops})/[\w./@-]*[\w/](?=[` \n])", text)
    modules = [f"{name.replace('.', '/')}.py" for name in re.findall(r"-m (benchmarks\.[\w.]+\w)", text)]
    assert [path for path in (*paths, *modules) if "NAME" not in path and not (ROOT / path).exists()] == []


def test_the_readme_lists_every_page():
    table = README.read_text(encoding="utf-8").partition("\n## Manual\n")[2]
    assert [name_of(page) for page in PAGES if f"({name_of(page)})" not in table] == []


def test_the_generated_reference_is_current():
    stale = [name_of(page) for page, text in reference.pages().items() if page.read_text(encoding="utf-8") != text]
    assert stale == [], "run ./run python -m docs.tools.reference"


@pytest.mark.parametrize("command", COMMANDS)
def test_every_argument_is_explained(command):
    assert [action.dest for action in command_parser(command)._actions if not action.help] == []
