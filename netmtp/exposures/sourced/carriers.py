"""What a result says of its sources: how many it rests on, which carry it, and how."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from netmtp.core import Estimates, Finding
from netmtp.core.source_features import SourceFeatures
from netmtp.data import Array
from netmtp.runtime import few, references
from netmtp.runtime.errors import joined
from netmtp.runtime.ranks import caution, serious
from netmtp.tuning import TUNING


def carriers(estimates: Estimates, features: SourceFeatures, influence: Array) -> Finding:
    """With a table of the sources, given each of their rows' `influence` on the effect."""
    sources, own = features.sources, estimates.policy.foremost
    links = features.inflows[0].neighbour_weights()
    reach = estimates.importance @ links / (estimates.importance @ links.sum(axis=1) or 1)
    rows = pd.DataFrame(
        {
            "source": sources.data.index,
            "units_reached": np.bincount(links.indices, minlength=links.shape[1]),
            "share_of_reach": reach,
            "influence": influence / len(influence),
            "exposure": own.features.study.exposure_values,
            "exposure_shifted": own.own_exposure,
        }
    )
    ways = {"source": "first", "units_reached": "max", "share_of_reach": "sum", "influence": "sum"}
    table = rows.groupby(sources.owners).agg(ways | dict.fromkeys(rows.columns[-2:], "mean"))
    table.insert(3, "share_of_variance", table["influence"] ** 2)
    table["share_of_variance"] /= table["share_of_variance"].sum() or 1
    table = table.sort_values("share_of_reach", ascending=False, ignore_index=True, kind="stable")
    count = float(1 / (np.square(np.bincount(sources.clusters, reach)).sum() or 1))
    clustered = sources.given["source_clusters"]
    counted = f"clusters of {clustered!r}" if clustered else "sources"
    notice = (
        f"The information is in the {sources.count:,} sources, however many units they reach, and "
        f"the interval allows for that. They count as {count:,.0f} equal {counted}. The largest "
        f"are {few(table['source'][:3])}, with {table['share_of_reach'][:3].sum():.0%} of the "
        "reach; tables['sources'] has them all."
    )
    warning = (serious if count < TUNING.fewest_groups else caution)(
        "Few sources",
        f"In effect {count:.0f} {counted} carry the estimate, so the interval is only a rough "
        f"guide. Check that it survives leaving out {few(table['source'][:1])}.",
    )
    return Finding(
        values={"sources": float(sources.count), "effective_sources": count},
        warnings=(warning,) * (count < TUNING.fewest_areas),
        tables={"sources": table},
        notices=(notice,),
    )


def sentences(features: SourceFeatures, randomised: bool) -> Iterator[str]:
    """Those of a methods paragraph."""
    sources, links = features.sources, features.sources.links
    kinds = joined(channel.summary.name.replace("_", " ") for channel in features.inflows)
    how = (
        f"Each unit's outcome could depend on the {kinds} of its sources' exposures, of which it "
        f"had {links.nnz / links.shape[0]:.1f} on average."
    )
    if sources.spacing:
        lengths = links.data.max(), sources.spacing / 2
        longest, half = (f"{length:.3g} {sources.unit}".strip() for length in lengths)
        how = (
            f"Each unit's outcome could depend on the sources within {longest} of it, "
            f"through a sum whose weights halved every {half}."
        )
    yield f"The exposure was that of {sources.count:,} sources. {how}"
    given = joined([*map(features.labels.name, sources.covariates), "the units that they reached"])
    known = "was known by design" if randomised else f"was modelled among the sources, from {given}"
    yield (
        f"Its distribution {known}. Each unit was adjusted for the exposure that it could expect "
        f"({references.EXPECTED_EXPOSURE.citation}), for its total link weight, and for the "
        "summaries of its sources' covariates."
    )
    clusters = sources.given["source_clusters"]
    yield (
        "The interval was at least as wide as a variance over the sources makes it (after "
        f"{references.SHIFT_SHARE.citation}){f', in clusters by {clusters}' * bool(clusters)}."
    )
