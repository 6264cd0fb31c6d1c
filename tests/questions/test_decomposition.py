import json

import pandas as pd
import pytest

import netmtp
from netmtp import questions


@pytest.mark.parametrize(("summary", "style"), [("sum", "B"), ("mean", "W")])
def test_a_linear_model_gives_rs_figures(shared, cheap, summary, style):
    folder = shared / "columbus"
    reference = json.loads((folder / "reference.json").read_text())
    analysis = netmtp.prepare(
        pd.read_csv(folder / "units.csv"),
        pd.read_csv(folder / "edges.csv"),
        **{role: reference[role] for role in ("id", "exposure", "outcome", "covariates")},
        **cheap,
        summary=summary,
        targeting="plugin",
        folds=1,
    )
    parts = questions.decompose(analysis, 1)
    for name in ("direct", "spillover", "total"):
        assert parts[name].estimate == pytest.approx(reference[style][name]["estimate"], rel=1e-7)


def test_the_parts_add_up_and_cover_the_truth(prepare, draw):
    analysis = prepare({"Y": draw.data["Y"] + 2 * draw.data["A"]})
    parts = questions.decompose(analysis, 0.25)
    total = parts["direct"].estimate + parts["spillover"].estimate
    assert total == pytest.approx(analysis.result(0.25).effect.estimate)
    for name, truth in {"direct": 0.75, "spillover": 0.25, "total": 1}.items():
        assert parts[name].estimate == pytest.approx(truth, abs=3 * parts[name].std_error)
        assert parts[name].std_error < 0.06


def test_each_part_has_its_own_support(analysis):
    parts = questions.decompose(analysis, 0.7)
    assert list(parts.to_frame()["supported"]) == [True, False, False]
    assert any(w.startswith("For the total") and "positivity" in w for w in parts.warnings)


def test_there_is_no_spillover_without_a_network(prepare):
    with pytest.raises(netmtp.InputError, match="no spillover"):
        questions.decompose(prepare(network=None), 0.25)
