"""Kinds of exposure: their columns, policies, models, checks and support."""

from typing import Any

from netmtp.data import Study
from netmtp.exposures.base import Exposure
from netmtp.exposures.several import own_exposure
from netmtp.exposures.sourced import Sourced


def exposure_of(study: Study) -> Exposure[Any]:
    """The kind of exposure that a study has."""
    return own_exposure(study) if study.sources is None else Sourced(study)
