"""The one-call functions."""

import inspect
from collections.abc import Sequence
from typing import Any

import attrs

from netmtp.data import Study
from netmtp.data.networks.network import is_plain_network
from netmtp.data.tables.frames import as_frame
from netmtp.io.networks.in_time import read_in_time
from netmtp.io.networks.read import is_map
from netmtp.io.networks.source_links import read_source_links
from netmtp.presets import DefaultName
from netmtp.results import Result
from netmtp.runtime import InputError
from netmtp.runtime.unknown_options import instead_of
from netmtp.workflow import Analysis, Workflow

_STUDY_OPTIONS = [
    k for k, p in inspect.signature(Study).parameters.items() if p.kind is p.KEYWORD_ONLY
]


def prepare(
    data: Any,
    network: Any = None,
    *,
    exposure: str | Sequence[str],
    outcome: str,
    covariates: Sequence[str] = (),
    **options: Any,
) -> Analysis:
    """An `Analysis`, which fits the models once and answers any number of questions.

    It takes the arguments of `estimate`, less the shift.

    Examples
    --------
    >>> from netmtp import simulate
    >>> draw = simulate.design("linear", 200).draw(seed=1)
    >>> analysis = prepare(draw.data, draw.network, exposure="A", outcome="Y", learner="linear")
    >>> small, large = analysis.results([0.1, 0.2])
    >>> small.effect.estimate < large.effect.estimate
    True
    """
    known = [*_STUDY_OPTIONS, *attrs.fields_dict(Workflow)]
    if "units" in options:
        raise InputError("There is no option 'units'. Give units of measurement as measured_in=.")
    for name in options.keys() - known:
        raise InputError(f"There is no option {name!r}. {instead_of(name, known)}")
    of_study = {name: options.pop(name) for name in _STUDY_OPTIONS if name in options}
    workflow = Workflow(**options)
    how = {name: of_study.get(name) for name in ("directed", "id")}

    def read(source: Any) -> Any:
        if not is_map(source) and (source is None or is_plain_network(source)):
            return source
        return read_in_time(source, of_study.get("time"), registry=workflow.registry, **how)

    drawn = network if is_map(network) else None
    if of_study.get("sources") is not None:
        network = read_source_links(network, as_frame(data).columns)
    elif isinstance(network, dict) and of_study.get("time") is not None:
        network = {period: read(one) for period, one in network.items()}
    else:
        network = read(network)
    study = Study(
        data, network, exposure=exposure, outcome=outcome, covariates=covariates, **of_study
    )
    analysis = workflow.prepare(study)
    analysis.map = drawn
    return analysis


def estimate(
    data: Any,
    network: Any = None,
    *,
    exposure: str | Sequence[str],
    outcome: str,
    covariates: Sequence[str] = (),
    shift: Any,
    id: str | Sequence[str] | None = None,
    summary: Any = "sum",
    learner: Any = DefaultName("super"),
    density_ratio: Any = DefaultName("auto"),
    targeting: Any = None,
    variance: Any = DefaultName("prewhitened"),
    folds: Any = 5,
    seed: int = 0,
    n_jobs: int | None = None,
    coordinates: Sequence[str] = (),
    **options: Any,
) -> Result:
    """Estimate how the mean outcome would change if every unit's exposure were shifted.

    Parameters
    ----------
    data
        A table with a row for each unit; or, with ``time=``, for each unit and period.
    network
        A `Network`, networkx graph, matrix, edge list, or anything that `read_network` reads;
        None for no interference.
    exposure, outcome, covariates
        Column names. There may be a list of exposures.
    shift
        A number to add, a name such as ``"multiplicative:1.2"``, a `Shift`, or a function; or a
        dictionary of those by exposure.
    id
        The column of unit ids, or several to be joined; by default the index.
    summary
        How the neighbours' exposures and covariates are summarised.
    coordinates
        The columns that say where the units are. Without them, position comes from the network.
    learner, density_ratio, targeting, variance, folds, seed, n_jobs
        As in `Workflow`.
    **options
        Any other argument of `Study` or `Workflow`.

    Examples
    --------
    >>> from netmtp import simulate
    >>> draw = simulate.design("linear", 500).draw(seed=1)
    >>> result = estimate(
    ...     draw.data, draw.network, exposure="A", outcome="Y", covariates=["L1", "L2"], shift=0.25
    ... )
    >>> result.effect.ci_low > 0
    True
    """
    arguments = {
        name: given for name, given in locals().items() if name not in ("shift", "options")
    }
    return prepare(**arguments, **options).result(shift)
