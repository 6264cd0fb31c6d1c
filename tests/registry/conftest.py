import sys
import textwrap

import pytest

import netmtp


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Put a one-module distribution on the path, laid out as an installer leaves it."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delenv("NETMTP_DISABLE_PLUGINS", raising=False)
    modules = []

    def install(name, source, entry_points=None):
        module = name.replace("-", "_")
        modules.append(module)
        (tmp_path / f"{module}.py").write_text("import netmtp\n" + textwrap.dedent(source))
        info = tmp_path / f"{module}-1.2.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.2\n")
        points = entry_points or f"{module}_point = {module}"
        (info / "entry_points.txt").write_text(f"[netmtp]\n{points}\n")
        monkeypatch.syspath_prepend(tmp_path)  # This also drops the import system's listings.

    yield install
    for module in modules:
        sys.modules.pop(module, None)


@pytest.fixture
def analyse():
    """A quick analysis of a small study."""
    draw = netmtp.simulate.design("linear", 200).draw(seed=1)

    def analyse(shifts, **options):
        cheap = {"learner": "linear", "exposure_learner": "linear", "scale_learner": "constant"}
        roles = {"exposure": "A", "outcome": "Y", "covariates": ["L1", "L2"]}
        return netmtp.prepare(draw.data, draw.network, **roles, **cheap | options).results(shifts)

    return analyse
