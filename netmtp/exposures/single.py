"""The kind of one exposure."""

from typing import Any

from netmtp.data import Study
from netmtp.exposures.base import Exposure
from netmtp.exposures.discrete import Discrete, Experiment
from netmtp.exposures.measured import Measured


def single_exposure(study: Study) -> Exposure[Any]:
    """That of a study which has one, in its own table."""
    if study.levels is None:
        return Measured(study)
    return (Discrete if study.chances is None else Experiment)(study, study.levels)
