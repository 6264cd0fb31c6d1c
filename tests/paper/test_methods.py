"""The methods paragraph states what was run, and nothing else."""

import re
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from sklearn.linear_model import Ridge
from sklearn.model_selection import KFold

import netmtp
from netmtp import Folds, Over, paper
from netmtp.runtime.references import software

CASES = {
    "default": ({}, ["balancing weights", "prewhitened", "5 folds made of small n"], ["targeted"]),
    "the paper's": (
        {"targeting": "tmle", "variance": "paper", "density_ratio": "classifier"},
        ["targeted maximum", "a normal quantile", "served as the weights, came from a classifier"],
        ["balanc", "own construction", "exposure's spread"],
    ),
    "settings": (
        {"targeting": "tmle:form=covariate", "variance": "hac:3", "trim": 0.99, "level": 0.9},
        [
            "(with the weights as a covariate; van",
            "(a bandwidth of 3; Leung",
            "0.99 quantile",
            "The 90% interval",
        ],
        ["link ="],
    ),
    "no interval": (
        {"targeting": "plugin"},
        ["no valid interval"],
        ["density ratio", "own constr"],
    ),
    "no folds": ({"folds": 1}, ["not cross-fitted"], ["Chernozhukov"]),
    "a splitter": ({"folds": KFold(3)}, ["3 folds that we specified"], ["neighbourhoods"]),
    "repeats": (
        {"folds": Folds(4, repeats=2, blocks=False), "seed": 7},
        ["4 folds drawn at random", "over 2 such splits", "the seed 7"],
        [],
    ),
    "a library": (
        {"learner": "discrete:[linear,constant]"},
        ["chose among a main-terms generalised linear model and a constant"],
        ["boosted"],
    ),
    "a namesake": (
        {"learner": Ridge(alpha=2)},
        ["Ridge(alpha=2) from sklearn"],
        ["ridge reg"],
    ),
    "no network": (
        {"study": {"network": None, "summary": "sum", "covariate_summary": None}},
        ["its own exposure alone", "treats the units as independent"],
        ["neighbour", "Balkus", "Andrews"],
    ),
    "some summaries": (
        {
            "study": {
                "summary": "sum:min_weight=0.5",
                "covariate_summary": Over("mean", None, ["L2"]),
            }
        },
        ["the sum (links heavier than 0.5) of its", "the neighbours' mean of L2"],
        ["each covariate"],
    ),
    "a population": ({"study": {"among": "L1 > -1"}}, ["(L1 > -1) among 150 units"], []),
    "conditional": ({"conditional": True}, ["conditional on their exposures"], []),
    "missing": ({"design": "missing_outcomes"}, ["missing at random", "being observed was"], []),
    "counts": ({"design": "counts"}, ["with N as the number at risk"], []),
    "unit effects": (
        {"design": "lasting"},
        ["5 periods, from 1 to 5", "Effects of each unit", "parallel trends", "neighbourhoods"],
        ["entered the models", "No earlier period"],
    ),
    "lags": ({"design": "feedback"}, ["Covariates and exposures of up to 2 earlier periods"], []),
    "a formula": (
        {"learner": netmtp.learners.Formula("A + L1")},
        ["'A + L1'", "used its formula's terms"],
        ["We adjusted"],
    ),
    "only the covariates spread": (
        {"study": {"summary": [], "covariate_summary": "mean"}},
        ["its own exposure alone", "450 links", "prewhitened"],
        ["as independent"],
    ),
    "a nonlinear summary": (
        {"study": {"summary": "max", "covariate_summary": None}},
        ["maximum of each covariate", "unweighted sum of each covariate"],
        [],
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_it_says_what_was_run_and_cites_just_that(quick, case):
    options, said, unsaid = CASES[case]
    methods = paper.methods(quick(**options).result(0.25))
    assert [words for words in said if words not in methods.text] == []
    assert [words for words in unsaid if words in methods.text] == []
    cited = set(re.findall(r", ((?:19|20)\d\d)\)", methods.text))
    assert cited == {re.search(r"\((\d{4})\)", each)[1] for each in methods.references}
    assert methods.to_bibtex().count("@") == len(methods.references)


def test_the_network_is_counted_as_networkx_counts_it(analysis, result):
    graph = nx.from_scipy_sparse_array(analysis.study.network.matrix)
    expected = f"{graph.size()} links ({2 * graph.size() / len(graph):.1f} neighbours"
    assert f"undirected and unweighted, with {expected}" in paper.methods(result).text


def test_trimmed_links_and_self_loops_are_stated(quick):
    ring = np.roll(np.eye(150), 1, axis=1)
    matrix = 2 * np.eye(150) + ring * np.where(np.arange(150) < 50, 0.1, 2)[:, None] + ring.T / 10
    changes = {"network": matrix, "summary": "mean:min_share=0.2", "covariate_summary": None}
    analysis = quick(study=changes)
    result = analysis.result(0.1)
    told = "drew on 0.7 neighbours to a unit on average (50 had none), and a unit's own exposure"
    assert f"{told} made up 67% of it" in paper.methods(result).text
    for text in (" ".join(result.notices), paper.describe(analysis).notes[0]):
        assert "keeps 0.7 of a unit's 2.0 neighbours on average, and leaves 50 units" in text
        assert "own exposure makes up 67%" in text
    assert not any("summary" in notice for notice in quick().result(0.1).notices)


def test_a_condition_in_brackets_is_quoted_whole(quick):
    condition = "(L1 > -1) and (L2 < 1)"
    result = quick(study={"among": condition}).result(0.1)
    assert condition in paper.methods(result).text
    assert f"Study population: {condition}." in paper.table(result).notes[0]
    flagged = quick(study={"among": lambda table: table["L1"] > -1}).result(0.1)
    assert "(study population)" not in paper.methods(flagged).text + str(paper.table(flagged))


def test_an_experiment_has_no_model_of_the_exposure(quick):
    text = paper.methods(quick("two_stage").result("chance:0.6")).text
    assert "known by design (0.5)" in text
    assert "The outcome was modelled" in text
    assert "the exposure were" not in text


def test_imputation_and_warnings_are_stated(quick, analysis):
    data = analysis.study.data.copy()
    data.loc[data.index[:5], "L1"] = None
    result = quick(study={"data": data, "labels": {"L1": "age"}}).result(3)
    text = paper.methods(result).text
    assert "Missing values of age were filled in" in text
    assert "The shift goes beyond the support" in text
    assert "no warning" not in text


def test_a_saved_result_gives_the_same_paragraph(result, tmp_path):
    result.save(tmp_path / "a.netmtp")
    assert str(paper.methods(netmtp.load_result(tmp_path / "a.netmtp"))) == str(
        paper.methods(result)
    )


def test_the_citation_file_agrees():
    cited = software(netmtp.__version__)
    text = (Path(__file__).parents[2] / "CITATION.cff").read_text("utf-8")
    for line in (f'title: "{cited.title}"', f"version: {netmtp.__version__}", cited.authors):
        assert line in text
