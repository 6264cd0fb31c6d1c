import shutil
import tomllib
from pathlib import Path

import attrs
import numpy as np
import pandas as pd
import pytest

import netmtp
from netmtp import InputError, Over, Recipe

ANALYSIS = """
data = "data/units.csv"
network = "data/near.csv"
id = "id"
exposure = "A"
outcome = "Y"
covariates = ["L1", "L2"]
shift = 0.2
summary = ["mean", { summary = "sum", network = "data/next.csv", directed = true, name = "next" }]
covariate_summary = { summary = "sum", columns = "L1" }
learner = "linear"
exposure_learner = "linear"
scale_learner = "constant"
folds = 3
groups = "site"
"""


def test_a_file_gives_what_the_same_call_gives_wherever_its_folder_is(tmp_path, monkeypatch):
    draw = netmtp.simulate.design("linear", 120).draw()
    table = draw.data.assign(site=np.arange(120) // 4)
    reached, source = draw.network.matrix.nonzero()
    near = pd.DataFrame({"from": source, "to": reached})
    chain = pd.DataFrame({"from": range(119), "to": range(1, 120)})
    (data := tmp_path / "first/data").mkdir(parents=True)
    table.rename_axis("id").to_csv(data / "units.csv")
    near.to_csv(data / "near.csv", index=False)
    chain.to_csv(data / "next.csv", index=False)
    (data.parent / "analysis.toml").write_text(ANALYSIS, "utf-8-sig")
    expected = netmtp.estimate(
        table,
        near,
        exposure="A",
        outcome="Y",
        covariates=["L1", "L2"],
        shift=0.2,
        summary=["mean", Over("sum", netmtp.Network.from_edges(chain, directed=True), name="next")],
        covariate_summary=Over("sum", columns=["L1"]),
        learner="linear",
        exposure_learner="linear",
        scale_learner="constant",
        folds=netmtp.Folds(3, groups="site"),
    )
    monkeypatch.chdir(tmp_path)
    Recipe.read("first/analysis.toml").write("first/data/copy.toml")
    shutil.move("first", "moved")
    for file in ("moved/analysis.toml", "moved/data/copy.toml"):
        effect = Recipe.read(file).run().effect
        assert attrs.astuple(effect) == pytest.approx(attrs.astuple(expected.effect), rel=1e-6)


def test_odd_text_and_numpy_values_survive_writing(tmp_path):
    names = ['a "b"', "c\\d\n", "é = [1]"]
    recipe = Recipe(
        table_options={"separator": "\t"},
        data=Path(tmp_path, "a b.csv"),
        covariates=np.array(names),
        seed=np.int64(3),
        summary=[{"summary": "sum", "network": tmp_path / "n.gal", "network_options": {"a": 1}}],
    )
    assert tomllib.loads(recipe.to_toml(tmp_path)) == {
        "data": "a b.csv",
        "covariates": names,
        "summary": [{"summary": "sum", "network": "n.gal", "network_options": {"a": 1}}],
        "table_options": {"separator": "\t"},
        "seed": 3,
    }


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ('exposur = "A"', "no setting 'exposur'. Did you mean 'exposure'"),
        ("[workflow]\nseed = 1", "no setting 'workflow'"),
        ('summary = { summary = "sum", netwrk = "a" }', "Did you mean 'network'"),
        ('summary = { name = "x" }', "must name it"),
        ('summary = { summary = "sum", directed = true }', "names none"),
        ('directed = "false"', "directed must be true or false"),
        ("shift = true", "shift must be a number"),
        ("covariates = [1, 2]", "covariates must be a list of column names"),
        ("seed = 1\nseed = 2", "line 2"),
        ("data = units.csv", "TOML"),
    ],
)
def test_a_faulty_file_is_refused_by_name(tmp_path, text, named):
    (file := tmp_path / "faulty.toml").write_text(text + "\n")
    with pytest.raises(InputError, match=f"faulty.toml.*{named}"):
        Recipe.read(file)


def test_settings_for_a_network_need_a_network():
    with pytest.raises(InputError, match="no network"):
        Recipe(data="units.csv", exposure="A", outcome="Y", directed=False).study()
