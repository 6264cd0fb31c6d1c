"""`read_network`: choosing a reader for a file or an object."""

import inspect
import os
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import attrs
import pandas as pd

from netmtp.data import Network
from netmtp.data.networks.network import is_plain_network
from netmtp.data.networks.reader import NetworkReader
from netmtp.data.tables.keys import id_columns, ids_in
from netmtp.io.networks.exports import CensusAdjacency
from netmtp.io.networks.objects import PlainObject
from netmtp.registry import Registry, default_registry
from netmtp.runtime import InputError, few, require_choice
from netmtp.runtime.files import existing_file, naming

_KIND = "network_reader"


def read_network(
    source: Any,
    /,
    *,
    directed: bool | None = None,
    format: str | None = None,
    weights: bool = True,
    reverse: bool = False,
    id: str | Sequence[str] | None = None,
    registry: Registry | None = None,
    **options: Any,
) -> Network:
    """Read a network from a file, or convert one from another library.

    Parameters
    ----------
    source
        A path, or any object that `Study` or a registered reader takes. It is given by position,
        because ``source=`` names an edge list's column.
    directed
        Needed for an edge list in which no pair appears both ways. False makes every link go
        both ways, in any format.
    format
        ``"edges"``, ``"matrix"``, ``"gal"``, ``"gwt"``, ``"spmatrix"``, ``"census"``,
        ``"graphml"``, ``"gml"``, ``"gexf"``, ``"pajek"``, ``"mtx"``, ``"npz"`` or a plugin's name.
        By default, the first reader that accepts the source.
    weights
        False keeps the links alone, each with weight 1.
    reverse
        Turn every link round, for a source that lists the unit that is reached first.
    id
        The column of unit ids, for a source that holds a table of units, such as a map. Other
        sources ignore it.
    registry
        Where readers are looked up.
    **options
        For the reader. An edge list takes the column names ``source``, ``target`` and ``weight``,
        ``header``, and `read_table`'s options. GraphML, GML and GEXF take ``weight``; and they
        and Pajek take ``relation``, to keep one of several kinds of link.

    Returns
    -------
    Network
        The network, with what was decided in its ``notices``.

    Raises
    ------
    InputError
        If the source is damaged or ambiguous.
    """
    require_choice("directed", directed, (True, False, None))
    require_choice("weights", weights, (True, False))
    require_choice("reverse", reverse, (True, False))
    if id is not None and not isinstance(id, str) and pd.api.types.is_list_like(id):
        if isinstance(source, pd.DataFrame) and set(id) <= set(source.columns):
            source, id = source.set_axis(ids_in(source, id_columns(source.columns, id))), None
        else:
            id = ",".join(map(str, id))
    path = existing_file(source) if isinstance(source, str | os.PathLike) else None
    with naming(path) if path else nullcontext():
        source = path or source
        by_columns = isinstance(source, Path) and options.get("source") is not None
        if by_columns and format is None and CensusAdjacency().accepts(source):
            format = "edges"
        reader, failures = _choose(source, format, registry or default_registry())
        options = _passed_on(reader, options, {"weights": weights, "id": id})
        network = reader.read(source, directed=directed, **options)
        network = network.with_notices(*failures) if failures else network
        network = network if weights else network.unweighted()
        if reverse:
            network = network.reversed().with_notices("Every link was then turned round.")
        if directed is not None and not directed:
            network = network.undirected()
    if path is None:
        return network
    return attrs.evolve(network, notices=tuple(f"{path.name}: {n}" for n in network.notices))


def is_map(source: Any) -> bool:
    """Whether a source holds shapes, or is the path of a file that does. It may be a table too."""
    if isinstance(source, str | os.PathLike):
        return Path(source).suffix.lower() in (".shp", ".gpkg", ".geojson")
    return hasattr(type(source), "__geo_interface__")


def _choose(source: Any, format: str | None, registry: Registry) -> tuple[NetworkReader, list[str]]:
    """The reader, and a sentence about each one that failed when it was asked."""
    if format is not None:
        return registry.create(_KIND, format), []
    failures: list[str] = []
    for name in registry.names(_KIND):
        try:
            reader = registry.create(_KIND, name)
            if reader.accepts(source):
                return reader, failures
        except Exception as error:  # One plugin's fault must not stop the other readers.
            failures.append(f"The network reader {name!r} failed, and was skipped: {error!r}.")
    if is_plain_network(source):
        return PlainObject(), failures
    if isinstance(source, Path) and source.suffix.lower() in (".gz", ".bz2", ".xz", ".zip"):
        raise InputError("The file is compressed. Unpack it first.")
    what = f"{source.suffix!r} files" if isinstance(source, Path) else f"a {type(source).__name__}"
    kind = source.suffix.lower() if isinstance(source, Path) else type(source).__module__
    plugin = "a plugin that reads it"
    if kind.startswith((".shp", ".gpkg", ".geojson", "libpysal.", "geopandas.")):
        plugin = "the plugin netmtp-spatial (pip install ./plugins/netmtp-spatial, in a clone)"
    raise InputError(
        f"No network reader takes {what}. Name one of {few(registry.names(_KIND), 15)} with "
        f"format=, or install {plugin}. {' '.join(failures)}".rstrip()
    )


def _passed_on(
    reader: NetworkReader, options: dict[str, Any], offered: dict[str, Any]
) -> dict[str, Any]:
    """The options that were given, and those of the offered ones that the reader asks for."""
    parameters = inspect.signature(reader.read).parameters
    named = [name for name in list(parameters)[1:] if name != "directed"]
    given = {name: value for name, value in options.items() if value is not None}
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values()):
        for name in given:
            if name not in named:
                raise InputError(
                    f"The option {name!r} does not apply to this format, which takes "
                    f"{few(['directed', *named], 15)}."
                )
    return given | {k: value for k, value in offered.items() if k in named and value is not None}
