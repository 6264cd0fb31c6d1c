"""What is not said, or not said twice."""

import attrs
import pytest

import netmtp
from netmtp import InputError, questions
from netmtp.testing import Example


@pytest.fixture(scope="module")
def analysis():
    example = Example.draw(200)
    data = example.data.assign(**{f"M{k}": example.data["size"].shift(k) ** k for k in range(1, 9)})
    data["Y"] = data["Y"].mask(data["x"] == 3)
    covariates = [f"M{k}" for k in range(1, 9)]
    return example.analysis.workflow.prepare(
        example.analysis.study.using(data=data, covariates=covariates)
    )


def test_five_notices_are_printed_one_of_each_kind_first(analysis):
    result = analysis.result(0.25)
    printed = " ".join(attrs.evolve(result, warnings=()).summary().split())
    assert len(result.notices) > 8
    assert printed.count(" - ") == 5
    assert "outcomes are missing" in printed
    assert f"{len(result.notices) - 5} more: see result.notices" in printed


def test_a_question_prints_none_of_them_again(analysis):
    answer = questions.decompose(analysis, 0.25)
    assert answer.summary().count("Notice:") == len(answer.legend)
    assert set(analysis.result(0.25).notices) <= set(answer.notices)


def test_a_shift_just_beyond_the_support_is_not_told_to_shrink_by_a_hair():
    analysis = Example.draw(300).analysis
    largest = analysis.largest_shift(0.1)
    near, far = (analysis.result(largest.scaled(times)).warnings for times in (1.02, 2))
    assert [each.rank for each in near if each.heading == "Beyond the support"] == ["caution"]
    assert any(each.rank == "serious" and "the largest that" in each for each in far)


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("robust", "variance='cluster"),
        ("verbose", "The choices are"),
        ("covarites", "mean 'covariates'\\?"),
    ],
)
def test_an_unknown_option_is_matched_to_no_unrelated_one(option, message):
    with pytest.raises(InputError, match=message):
        netmtp.prepare(Example.draw(40).data, exposure="A", outcome="Y", **{option: 1})
