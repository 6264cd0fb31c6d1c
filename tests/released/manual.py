"""A release's examples still run. `make test-released` lays its pages out, and names this file."""

from pathlib import Path

import pytest
from tooling.pages import examples, manual
from tooling.running import run_page

RELEASE = Path(__file__).parents[2] / "build" / "released"


@pytest.mark.parametrize(
    "page", [*filter(examples, manual(RELEASE))], ids=lambda page: str(page.relative_to(RELEASE))
)
def test_a_pages_examples_run(page, tmp_path):
    assert run_page(page, tmp_path), "No example ran."
