"""Every name, argument and flag of a release is still there, and nothing new is required."""

from importlib import import_module
from pathlib import Path

import pytest

from tests.released.surface import surface

RELEASES = sorted(Path(__file__).parent.glob("*.txt"))


def required(words):
    return {word for word in words if word[0] not in ".-*" and not word.endswith("?")}


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_a_release_is_still_served(release):
    today, lost, demanded = surface(), {}, {}
    for name, *words in map(str.split, release.read_text("utf-8").splitlines()):
        now = today.get(name, set())
        if (gone := set(words) - now - {word.rstrip("?") for word in now}) or name not in today:
            lost[name] = gone
        if name.startswith("netmtp") and (new := required(now) - set(words)):
            demanded[name] = new
    assert (lost, demanded) == ({}, {})


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_a_released_package_can_be_imported_by_its_path(release):
    paths = {line.split()[0] for line in release.read_text("utf-8").splitlines()}
    parents = {path.rpartition(".")[0] for path in paths if path.startswith("netmtp.")}
    packages = [path for path in parents if path.islower()] + ["netmtp.simulate.graphs"]
    assert len(packages) > 10
    assert [import_module(path).__name__ for path in packages] == packages
