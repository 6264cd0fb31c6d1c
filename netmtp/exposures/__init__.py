"""Kinds of exposure: their columns, policies, models, checks and support."""

from typing import Any

from netmtp.data import Study
from netmtp.exposures.base import Exposure
from netmtp.exposures.discrete import Discrete, Experiment
from netmtp.exposures.measured import Measured


def exposure_of(study: Study) -> Exposure[Any]:
    """The kind of exposure that a study has."""
    if study.levels is None:
        return Measured(study)
    return (Discrete if study.chances is None else Experiment)(study, study.levels)
