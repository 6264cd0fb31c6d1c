"""The manual's examples run, its links lead somewhere, and docstrings' examples hold."""

import doctest
import importlib
import pkgutil
import re
import shlex
import sys
import types
from pathlib import Path
from urllib.parse import unquote

import pytest
from typer.testing import CliRunner

import netmtp
from netmtp.cli.app import app
from netmtp.registry import default_registry

ROOT = Path(__file__).parents[1]
MANUAL = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
PATTERNS = ("CONTRIBUTING.md", "plugins/*/*.md", "plugins/*/docs/*.md", "contrib/*/*.md")
OTHER_PAGES = [page for pattern in PATTERNS for page in sorted(ROOT.glob(pattern))]
BLOCK = re.compile(
    r"^(?:<!-- (?P<mark>[^\n]*) -->\n)?```(?P<language>\w*)\n(?P<body>.*?)^```$", re.M | re.S
)


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def examples(page):
    """The blocks to run, and those marked ``<!-- file: NAME -->``, which are written to a file."""
    return [
        block
        for block in BLOCK.finditer(page.read_text("utf-8"))
        if (block["mark"] or "").startswith("file: ")
        or (block["language"] in ("python", "sh") and block["mark"] != "not run")
    ]


def run_commands(script):
    for line in script.replace("\\\n", " ").splitlines():
        if line.startswith("netmtp "):
            arguments = shlex.split(line, comments=True)[1:]
            ran = CliRunner().invoke(app, arguments, catch_exceptions=False)
            assert ran.exit_code == 0, f"{line}\n{ran.output}"


@pytest.fixture
def blank_slate(tmp_path, monkeypatch):
    """An empty folder, and a default registry that forgets what an example registers."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    default_registry.cache_clear()
    yield
    default_registry.cache_clear()
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")


def by_length(page):
    slow = page.stem in ("tutorial", "extending", "cli", "questions", "maps", "simulation")
    return pytest.param(page, marks=[pytest.mark.slow] * slow)


@pytest.mark.parametrize("page", [by_length(p) for p in MANUAL if examples(p)], ids=name_of)
def test_a_pages_examples_run(page, blank_slate, monkeypatch):
    script = types.ModuleType("__main__")
    monkeypatch.setitem(sys.modules, "__main__", script)
    for block in examples(page):
        if (block["mark"] or "").startswith("file: "):
            Path(block["mark"].removeprefix("file: ")).write_text(block["body"], "utf-8")
        elif block["language"] == "sh":
            run_commands(block["body"])
        else:
            lines_before = block.string.count("\n", 0, block.start("body"))
            exec(compile("\n" * lines_before + block["body"], str(page), "exec"), vars(script))


def prose(page):
    return BLOCK.sub("", page.read_text("utf-8"))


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


@pytest.mark.parametrize("page", [ROOT / "docs/method.md", ROOT / "CONTRIBUTING.md"], ids=name_of)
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
def test_docstring_examples_hold(name, blank_slate):
    outcome = doctest.testmod(
        importlib.import_module(name), extraglobs={"netmtp": netmtp}, optionflags=doctest.ELLIPSIS
    )
    assert outcome.attempted
    assert not outcome.failed


def test_the_reference_names_everything_that_is_public():
    listed = set(re.findall(r"`(\w+)", (ROOT / "docs/api.md").read_text("utf-8")))
    public = set(netmtp.__all__)
    for name in netmtp.__all__:
        public |= set(getattr(getattr(netmtp, name), "__all__", ()))
    assert public - listed == set()
