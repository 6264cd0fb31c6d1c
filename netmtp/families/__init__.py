"""Outcome families: an outcome's bounds, link and noise, and what is reported of it."""

from netmtp.data import Study
from netmtp.families.base import Family, Reported
from netmtp.families.binary import Binary, Survival
from netmtp.families.competing import Competing
from netmtp.families.count import Count
from netmtp.families.link_functions import Link
from netmtp.runtime import Factories, InputError, hookimpl

__all__ = ["Binary", "Count", "Family", "Link", "Reported"]


def family_of(study: Study) -> Family:
    """The family that a study was given; or else the one that its outcome shows."""
    if isinstance(study.family, Family):
        return study.family
    if study.family is not None:
        raise InputError(
            f"Stages take a Family instance, not {study.family!r}; a Workflow takes names."
        )
    if study.competing is not None:
        return Competing()
    if study.panel and study.panel.survival:
        return Survival()
    return plain_family(study.binary, study.sizes)


def plain_family(binary: bool, sizes: object) -> Family:
    """The family of an outcome that is binary, or has numbers at risk, or neither."""
    return Binary() if binary else Family() if sizes is None else Count()


@hookimpl
def netmtp_families() -> Factories:
    return {"continuous": Family, "binary": Binary, "count": Count}
