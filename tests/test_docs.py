"""The manual's examples run, its links lead somewhere, and docstrings' examples hold."""

import doctest
import importlib
import pkgutil
import re
from pathlib import Path
from urllib.parse import unquote

import pytest
from tooling.pages import examples, figures, manual, prose
from tooling.running import blank_slate
from tooling.showing import faults

import netmtp

ROOT = Path(__file__).parents[1]
MANUAL = manual(ROOT)
PATTERNS = ("CONTRIBUTING.md", "plugins/*/*.md", "plugins/*/docs/*.md", "contrib/*/*.md")
OTHER_PAGES = [page for pattern in PATTERNS for page in sorted(ROOT.glob(pattern))]
QUICK = ("README", "index", "files", "inputs", "method", "warnings")


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def marked(page):
    """Pages in subfolders use real data and other packages, so have an environment of their own."""
    if page.parent not in (ROOT, ROOT / "docs"):
        return pytest.param(page, marks=[pytest.mark.slow, pytest.mark.examples])
    return pytest.param(page, marks=[pytest.mark.slow] * (page.stem not in QUICK))


@pytest.mark.parametrize(
    "page", [marked(page) for page in MANUAL if examples(page) or figures(page)], ids=name_of
)
def test_a_pages_examples_run_and_give_what_it_shows(page, tmp_path):
    found = faults(page, tmp_path)
    assert not found, "\n".join([*found, f"To rewrite: python docs/refresh.py {name_of(page)}"])


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", prose(page), re.M)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", MANUAL + OTHER_PAGES, ids=name_of)
def test_relative_links_resolve(page):
    broken = []
    for link in re.findall(r"\]\(([^)\s]+)[^)]*\)", re.sub(r"`[^`\n]*`", "", prose(page))):
        if re.match(r"[a-z]+:", link):
            continue
        file, _, anchor = unquote(link).partition("#")
        target = (page.parent / file).resolve() if file else page.resolve()
        found = target.exists() and target.is_relative_to(ROOT.resolve())
        if not found or (anchor and target.suffix == ".md" and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


@pytest.mark.parametrize(
    "page",
    [ROOT / "docs/method.md", ROOT / "docs/method-designs.md", ROOT / "CONTRIBUTING.md"],
    ids=name_of,
)
def test_the_files_that_a_page_names_exist(page):
    named = re.findall(r"`(\w+/[\w/]+\.pyi?)`", prose(page))
    assert named
    assert [n for n in named if not any((d / n).exists() for d in (ROOT, ROOT / "netmtp"))] == []


def modules_with_examples():
    for found in pkgutil.walk_packages(netmtp.__path__, "netmtp."):
        origin = found.module_finder.find_spec(found.name).origin
        if ">>> " in Path(origin).read_text("utf-8"):
            yield found.name


@pytest.mark.parametrize("name", list(modules_with_examples()))
def test_docstring_examples_hold(name, tmp_path):
    module = importlib.import_module(name)
    with blank_slate(tmp_path):
        outcome = doctest.testmod(
            module, extraglobs={"netmtp": netmtp}, optionflags=doctest.ELLIPSIS
        )
    assert outcome.attempted
    assert not outcome.failed


def test_the_reference_names_everything_that_is_public():
    listed = set(re.findall(r"`(\w+)", (ROOT / "docs/api.md").read_text("utf-8")))
    public = set(netmtp.__all__)
    for name in netmtp.__all__:
        public |= set(getattr(getattr(netmtp, name), "__all__", ()))
    assert public - listed == set()
