import pytest

import netmtp
from netmtp import questions
from netmtp.learners import Linear
from netmtp.questions.tables import pooled

ASKED = {
    "curve": lambda analysis: questions.curve(analysis, [0, 0.1, 0.2]),
    "contrast": lambda analysis: questions.contrast(analysis, 0.2),
    "decompose": lambda analysis: questions.decompose(analysis, 0.2),
    "subgroups": lambda analysis: questions.subgroups(analysis, 0.2, "L3"),
    "weighted": lambda analysis: questions.weighted(analysis, 0.2, lambda data: 1 + data["L3"]),
    "sensitivity": lambda analysis: questions.sensitivity(analysis, 0.2),
}


@pytest.mark.parametrize("name", ASKED)
def test_a_plug_in_never_shows_an_interval(prepare, draw, name):
    answer = ASKED[name](prepare({"Y": draw.data["Y"] + 50}, targeting="plugin"))
    table = answer.to_frame().filter(regex="^(ci|simultaneous|bonferroni|std|p)_")
    assert table.isna().all(axis=None)
    assert any("plug-in" in warning for warning in answer.warnings)
    for text in (repr(answer), answer._repr_html_()):
        assert text.count("no valid interval") > len(table)
        assert "nan" not in text.split()


def test_no_question_refits_a_model(prepare):
    fits = []

    class Counted(Linear):
        def fit(self, X, y):
            fits.append(len(y))
            return super().fit(X, y)

    analysis = prepare(learner=Counted(), exposure_learner=Counted(), folds=2)
    needed = 2 * 2 * len(analysis.fits)
    for ask in ASKED.values():
        ask(analysis)
    assert len(fits) == needed


def test_pooling_says_alike_warnings_once_and_loses_none():
    said = pooled({"a": ["All.", "m1 failed.", "m2 failed.", "Is 5."], "b": ["All.", "Is 6.5."]})
    assert said == (
        "All.",
        "For a: m1 failed.",
        "For a: m2 failed.",
        "For a (and likewise b): Is 5.",
    )


def test_labels_cannot_command_a_terminal(analysis):
    answer = questions.subgroups(analysis, 0.2, ["\x1b[2J", "a\nb"] * 200)
    assert "\x1b" not in repr(answer)
    assert "\\x1b[2J" in repr(answer)
    with pytest.raises(netmtp.InputError, match="The row cannot be 'c'"):
        answer["c"]
