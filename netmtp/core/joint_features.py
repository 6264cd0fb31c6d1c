"""The features of several exposures, and of each of them alone."""

from __future__ import annotations

import attrs
import numpy as np

from netmtp.core.features import Channel, Features
from netmtp.data import Array
from netmtp.data.study import derived


@attrs.frozen(eq=False, kw_only=True)
class JointFeatures(Features):
    """The exposure columns are each exposure's own, and then each channel's summaries of those.

    Attributes
    ----------
    owners
        For each exposure column, the position of the exposure that it comes from.
    carriers
        For each exposure, its channels.
    """

    owners: Array
    carriers: tuple[tuple[Channel, ...], ...]

    @property
    def parts(self) -> tuple[Features, ...]:
        """Each exposure's features, as they would be if the study had no other."""
        return self.once(_parts)

    @property
    def counts(self) -> bool:
        return False

    def gathered(self, blocks: list[Array]) -> Array:
        """The exposure columns, from those of each of the `parts`."""
        columns = np.empty((len(blocks[0]), len(self.owners)))
        for k, block in enumerate(blocks):
            columns[:, self.owners == k] = block
        return columns

    def summarise_coded(self, own: Array, others: Array | None = None) -> Array:
        whose = self.owners[: self.n_own]
        return self.gathered(
            [
                part.summarise_coded(*(v[:, whose == k] for v in (own, others) if v is not None))
                for k, part in enumerate(self.parts)
            ]
        )


def _parts(whole: JointFeatures) -> tuple[Features, ...]:
    names, found = np.array(whole.exposure_names, dtype=object), []
    for k, column in enumerate(whole.study.exposures):
        mine = whole.owners == k
        part = Features(
            study=derived(whole.study, **column.fields),
            networks=whole.networks,
            channels=whole.carriers[k],
            covariate_channels=whole.covariate_channels,
            exposures=whole.exposures[:, mine],
            exposure_names=tuple(names[mine]),
            covariates=whole.covariates,
            covariate_names=whole.covariate_names,
            layout=whole.layout,
            units=whole.units and parts_of(whole.units)[k],
            fillers=None if whole.fillers is None else whole.fillers[:, mine],
            histories=None if whole.histories is None else whole.histories[k],
        )
        found.append(part)
    return tuple(found)


def parts_of(features: Features) -> tuple[Features, ...]:
    """Each exposure's features, whether there is one or several."""
    return features.parts if isinstance(features, JointFeatures) else (features,)
