"""Plugins found through real entry points."""

import pytest

from netmtp import InputError, Registry
from netmtp.shifts import Additive

GOOD = '''
class Nudge(netmtp.Shift):
    """Add a little.

    More words.
    """

    def __init__(self, size=0.1):
        self.size = size

    def apply(self, exposure, data):
        return exposure + self.size

@netmtp.hookimpl
def netmtp_shifts():
    return {"nudge": Nudge}
'''
HOOK = "@netmtp.hookimpl\ndef netmtp_shifts():\n    "
FAULTS = {
    "import fails": ("import absent_library", "absent_library"),
    "syntax error": ("def (", "SyntaxError"),
    "exits": ("raise SystemExit(3)", "SystemExit"),
    "misspelt hook": (HOOK.replace("shifts", "shift") + "return {}", "mean 'netmtp_shifts'"),
    "unmarked hook": ("def netmtp_shifts(): return {}", "not marked"),
    "unmarked and misspelt": (HOOK + "return {}\ndef netmtp_learner(): ...", "not marked"),
    "no hooks": ("", "no function marked"),
    "hook takes arguments": (HOOK.replace("()", "(size)") + "return {}", "size"),
    "hook raises": (HOOK + "raise KeyError('oops')", "oops"),
    "hook gives a list": (HOOK + "return [int]", "netmtp_shifts failed"),
    "name is taken": (HOOK + "return {'additive': int}", "'additive' is taken by netmtp"),
    "name cannot be typed": (HOOK + "return {'a:b': int}", "without ':'"),
    "not a factory": (HOOK + "return {'three': 3}", "a class or a function"),
}


def test_a_plugin_is_listed_with_its_provider(install):
    install("demo-good", GOOD)
    registry = Registry()
    row = registry.to_frame().set_index("name").loc["nudge"]
    assert row.tolist() == ["shift", "demo-good", "1.2", "Add a little."]
    assert registry.create("shift", "nudge:size=2").size == 2
    assert registry.problems == []


@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_plugin_is_reported_and_stops_no_other(install, fault):
    source, words = FAULTS[fault]
    install("demo-faulty", source)
    install("demo-good", GOOD)
    registry = Registry()
    (problem,) = registry.problems
    assert "demo-faulty 1.2" in problem
    assert words in problem
    assert registry.create("shift", "nudge").size == 0.1
    assert registry.create("shift", "additive:1") == Additive(1)
    with pytest.raises(InputError, match="demo-faulty"):
        registry.create("shift", "what_it_would_have_given")


@pytest.mark.parametrize("points", ["no equals sign", "point = demo_faulty:absent"])
def test_damaged_entry_points_stop_no_other(install, points):
    install("demo-faulty", "", points)
    install("demo-good", GOOD)
    registry = Registry()
    assert [problem.split()[0] for problem in registry.problems] == ["demo-faulty"]
    assert "nudge" in registry.names("shift")


def test_a_plugin_with_a_misspelt_hook_gives_nothing(install):
    install("demo-half", GOOD + "@netmtp.hookimpl\ndef netmtp_variance(): return {}")
    assert "nudge" not in Registry().names("shift")


def test_a_hook_from_a_later_version_may_be_optional(install):
    install("demo-new", GOOD + "@netmtp.hookimpl(optionalhook=True)\ndef netmtp_later(): ...")
    assert "nudge" in Registry().names("shift")


def test_the_first_distribution_by_name_keeps_a_contested_name(install):
    install("demo-b", GOOD.replace('{"nudge": Nudge}', '{"nudge": Nudge, "other": Nudge}'))
    install("demo-a", GOOD)
    registry = Registry()
    assert registry.problems == ["demo-b 1.2: The shift name 'nudge' is taken by demo-a 1.2."]
    assert type(registry.create("shift", "nudge")).__module__ == "demo_a"
    assert type(registry.create("shift", "other")).__module__ == "demo_b"


@pytest.mark.parametrize("off", ["demo-off", "Demo_Off", "demo_off_point", "all"])
def test_a_plugin_that_is_switched_off_is_never_imported(install, monkeypatch, off):
    install("demo-off", "raise RuntimeError")
    install("demo-good", GOOD)
    by_argument = Registry(disable=[off])
    monkeypatch.setenv("NETMTP_DISABLE_PLUGINS", f"other, {off}")
    for registry in (by_argument, Registry()):
        assert registry.problems == []
        assert ("nudge" in registry.names("shift")) == (off != "all")


def test_a_registry_without_plugins_has_only_built_ins(install):
    install("demo-good", GOOD)
    assert set(Registry(plugins=False).to_frame()["provider"]) == {"netmtp"}


def test_installing_a_plugin_changes_no_default(install, analyse):
    install("demo-good", GOOD)
    (plain,), (beside,) = (analyse([0.2], registry=Registry(plugins=on)) for on in (False, True))
    assert plain.effect == beside.effect


def test_a_result_records_who_made_it(install, analyse):
    learner = """
from sklearn.linear_model import LinearRegression
class Line(LinearRegression): ...
@netmtp.hookimpl
def netmtp_learners():
    return {"line": lambda: Line()}
"""
    install("demo-good", GOOD)
    install("demo-line", learner)
    options = {"learner": "super:[line,ridge]", "exposure_learner": "line"}
    (result,) = analyse(["nudge:0.2"], registry=Registry(), **options)
    made = result.components.set_index("role")[["component", "provider", "version", "uses"]]
    assert made.loc["shift"].tolist() == ["Nudge(size=0.2)", "demo-good", "1.2", ""]
    assert made.loc["exposure_learner"].tolist() == ["Line()", "demo-line", "1.2", ""]
    assert made.loc["learner", ["provider", "uses"]].tolist() == ["netmtp", "demo-line 1.2"]


def test_a_failing_listener_costs_neither_the_analysis_nor_other_listeners(install, analyse):
    listener = "heard = []\n@netmtp.hookimpl\ndef netmtp_progress(event):\n    "
    install("demo-deaf", listener + "raise OSError('no terminal')")
    install("demo-ear", listener + "heard.append(event)")
    events = []
    with pytest.warns(UserWarning, match="demo-deaf 1.2") as warned:
        analyse([0.2], registry=Registry(), progress=events.append)
    assert len(warned) == 1
    assert __import__("demo_ear").heard == events != []
