"""The site builds without a warning, and works in a browser from local files."""

import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

import netmtp

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[2]
# How far the page, or anything in the text that does not scroll within itself, passes the window.
OVERHANG = """() => {
    const scrolls = (e) => e.tagName != "ARTICLE"
        && (getComputedStyle(e.parentElement).overflowX == "auto" || scrolls(e.parentElement));
    const loose = [...document.querySelectorAll("article *")].filter((e) => !scrolls(e));
    const edges = loose.map((e) => e.getBoundingClientRect().right);
    return Math.max(document.documentElement.scrollWidth, ...edges) - innerWidth;
}"""


def need(found, name):
    if not found:
        stop = pytest.fail if os.environ.get("NETMTP_REQUIRE_TOOLS") else pytest.skip
        stop(f"{name} is not installed")
    return found


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    need(find_spec("sphinx"), "the docs extra")
    folder = tmp_path_factory.mktemp("site")
    command = [sys.executable, ROOT / "docs/make_site.py", folder]
    built = subprocess.run(command, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr
    return folder


@pytest.fixture
def tab(site):
    """A phone's window. It fails the test if a script fails, or anything is sought off the site."""
    from playwright.sync_api import sync_playwright

    chromium, faults = need(shutil.which("chromium"), "chromium"), []

    def keep_to_site(route):
        if route.request.url.startswith(site.as_uri()):
            route.continue_()
        else:
            faults.append(route.request.url)
            route.abort()

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page = browser.new_page(viewport={"width": 390, "height": 800})
        page.route("**", keep_to_site)
        page.on("pageerror", faults.append)
        page.on("requestfailed", lambda request: faults.append(request.url))
        yield page
        browser.close()
    assert faults == []


def test_every_page_fits_a_phone(site, tab):
    too_wide, pages = [], sorted(site.rglob("*.html"))
    for page in pages:
        tab.goto(page.as_uri())
        if tab.evaluate(OVERHANG) > 1:
            too_wide.append(page.relative_to(site).as_posix())
    assert len(pages) > len(list(ROOT.glob("docs/**/*.md")))
    assert too_wide == []


@pytest.mark.parametrize(
    ("words", "page"), [("panels", "panels.html"), ("read_network", "reference/netmtp.html")]
)
def test_search_puts_the_right_page_first(site, tab, words, page):
    tab.goto(f"{(site / 'search.html').as_uri()}?q={words}")
    assert tab.locator("ul.search a").first.get_attribute("href").startswith(page)


def test_code_can_be_copied_and_an_output_is_set_apart(site, tab):
    tab.goto((site / "index.html").as_uri())
    tab.locator(".highlight-python .copybtn").wait_for(state="attached")
    assert "1.24" in tab.locator("div.output").inner_text()
    assert tab.locator("div.output .copybtn").count() == 0


def test_the_reference_has_the_public_names_and_the_overview_leads_there(site, tab):
    tab.goto((site / "api.html").as_uri())
    tab.locator("article a", has_text="largest_shift").first.click()
    tab.wait_for_url("**/reference/netmtp.html#netmtp.Analysis.largest_shift")
    entries = set(tab.eval_on_selector_all("dt[id]", "found => found.map((e) => e.id)"))
    things = [name for name in netmtp.__all__ if callable(getattr(netmtp, name))]
    assert {f"netmtp.{name}" for name in things} <= entries
    assert "netmtp.Workflow.run" in entries
    assert "netmtp.Workflow.resolved" not in entries  # The manual does not name it.
