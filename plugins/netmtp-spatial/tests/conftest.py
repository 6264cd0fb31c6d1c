from importlib.resources import files

import geopandas
import matplotlib
import pytest

matplotlib.use("Agg")


@pytest.fixture(scope="session")
def georgia_file():
    return files("libpysal") / "examples/georgia/G_utm.shp"


@pytest.fixture
def georgia(georgia_file):
    return geopandas.read_file(georgia_file).set_crs(26916).set_index("AreaKey", drop=False)


@pytest.fixture
def roles():
    """A quick analysis of the Georgia counties."""
    return {
        "exposure": "PctBach",
        "outcome": "PctPov",
        "covariates": ["PctRural"],
        "shift": 0.5,
        "summary": "mean",
        "learner": "linear",
        "exposure_learner": "linear",
        "scale_learner": "constant",
    }
