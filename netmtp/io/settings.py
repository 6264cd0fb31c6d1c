"""The settings of an analysis. Each is both a key of the TOML file and a command-line option.

The command line reads this table on every start, so it imports no numerical library.
"""

from typing import Any, NamedTuple

from netmtp.runtime import InputError
from netmtp.runtime.unknown_options import instead_of


class Key(NamedTuple):
    """The kind of value that a setting takes, what it is passed to, and what it means."""

    kind: str
    goes_to: str
    help: str


SETTINGS = {
    "data": Key("file", "files", "The table of units."),
    "unit_data": Key("file", "files", "For a panel, a table of fixed columns, a row a unit."),
    "network": Key("file", "files", "The network's file; or, with sources, their links or column."),
    "id": Key("key", "study", "The column of unit ids; or several, as in state,county."),
    "exposure": Key("key", "study", "The exposure's column; or several, as in pm25,no2."),
    "outcome": Key("column", "study", "The outcome's column."),
    "covariates": Key("columns", "study", "The covariates' columns, as in L1,L2."),
    "covariates_except": Key(
        "columns", "files", "Take every other column as a covariate, except these."
    ),
    "sources": Key("file", "files", "A table of sources, such as plants, that holds the exposure."),
    "source_id": Key("key", "study", "The sources' column of ids."),
    "source_covariates": Key("columns", "study", "The sources' covariates."),
    "source_clusters": Key("column", "study", "Groups of sources whose exposures may go together."),
    "coordinates": Key("columns", "study", "Where the units are, as in lon,lat or x,y."),
    "categorical": Key("columns", "study", "Columns of numbers that are levels."),
    "missing": Key(
        "codes",
        "files",
        "Codes for a missing value, as in Suppressed,-9; or age=98,99 for one column.",
    ),
    "propensity": Key(
        "chance", "study", "An experiment's chance of exposure: a number, a column, or a=0.2,b=0.5."
    ),
    "at_risk": Key("column", "study", "The number among whom the outcome counts events."),
    "competing": Key("column", "study", "A 0/1 column for an event that rules the outcome out."),
    "family": Key("word", "study", "The kind of outcome, if a plugin adds one."),
    "among": Key("condition", "study", "The units to average over: a 0/1 column, or 'age >= 65'."),
    "time": Key("key", "study", "A panel's column of periods; or several, as in year,month."),
    "window": Key("span", "study", "How many periods the policy acts in, up to the outcome's."),
    "history": Key("span", "study", "How many earlier periods the models see."),
    "from_start": Key("switch", "study", "Whether the table starts when the exposures did."),
    "earlier_outcomes": Key("switch", "study", "Allow for outcomes that move later exposures."),
    "unit_effects": Key("switch", "study", "Allow for unmeasured traits of units that last."),
    "shocks": Key("column", "study", "With unit effects, regions with a shock in each period."),
    "comparison": Key("word", "study", "For adoption: units not_yet (default) or never exposed."),
    "base_period": Key(
        "word", "study", "For adoption: all (default) earlier periods, or the last."
    ),
    "anticipation": Key("integer", "study", "For adoption: how many periods early effects start."),
    "survival": Key("switch", "study", "Whether the outcome stays 1 after an event."),
    "leavers": Key("word", "study", "Whether absent units stay (default) in the network, or go."),
    "labels": Key("texts", "study", "What to call a column, as in pm25='fine particles'."),
    "measured_in": Key("texts", "study", "A column's unit of measurement, as in no2=ppb."),
    "order": Key("lists", "study", "Periods or levels in order, as in wave=base,mid,end."),
    "event": Key("values", "study", "If the outcome is a status, the event's code or codes."),
    "running_totals": Key("switch", "study", "Whether the outcome is cumulative."),
    "logged_at_risk": Key("switch", "study", "Whether the number at risk is a natural logarithm."),
    "hidden_counts": Key("values", "study", "What a blank count can be: 1,9 for that range, or 0."),
    "new_ids": Key("renamings", "study", "An id that changes, as in 46113=46102."),
    "shift": Key(
        "shift",
        "question",
        "The policy: a number to add, multiplicative:1.2, set:1, chance:0.3 or odds:2. For several "
        "exposures, repeat it, as in pm25=-1.",
    ),
    "summary": Key(
        "summaries", "study", "How neighbours' exposures are summarised: sum (default), mean, ..."
    ),
    "covariate_summary": Key(
        "summaries", "study", "The same for the covariates; by default as the summary."
    ),
    "directed": Key("switch", "study", "Whether the network's links go one way only."),
    "drop_unknown": Key("switch", "study", "Drop the links of ids that are not in the table."),
    "impute": Key("switch", "study", "Fill in missing covariates, and add indicators."),
    "table_options": Key(
        "options", "files", "How to read the table: encoding, separator, decimal, sheet, skip_rows."
    ),
    "network_options": Key(
        "options", "files", "How to read the network: format, weights, reverse, source, target, ..."
    ),
    "preset": Key("word", "workflow", "A set of defaults: paper, for the paper's own estimator."),
    "learner": Key("component", "workflow", "The outcome model: super (default), linear, ..."),
    "exposure_learner": Key(
        "component", "workflow", "The model of the exposure's mean or chances."
    ),
    "scale_learner": Key("component", "workflow", "The model of the exposure's scale."),
    "missing_learner": Key("component", "workflow", "The model of which outcomes are known."),
    "density_ratio": Key("component", "workflow", "The weights: auto (default), riesz, ..."),
    "targeting": Key(
        "component", "workflow", "The estimator: balanced (default), tmle, plugin, ..."
    ),
    "variance": Key("component", "workflow", "The variance: prewhitened (default), hac, ..."),
    "diagnostics": Key("components", "workflow", "A diagnostic besides the standard ones."),
    "folds": Key(
        "folds", "folds", "How many (default 5; 1 for no cross-fitting), a column or a splitter."
    ),
    "groups": Key("column", "folds", "A column that labels units which must share a fold."),
    "repeats": Key("integer", "folds", "How many splits into folds to average (default 1 to 4)."),
    "trim": Key("number", "workflow", "Cap the weights at this value; below 1, this quantile."),
    "conditional": Key("switch", "workflow", "Estimate the effect in these very units."),
    "level": Key("number", "workflow", "The confidence level (default 0.95)."),
    "seed": Key("integer", "workflow", "Fixes the folds and the learners (default 0)."),
}

# For each kind: the types of one value, whether there may be a list of them, and their wording.
_KINDS: dict[str, tuple[tuple[type, ...], bool, str]] = {
    "file": ((str,), False, "a path in quotes"),
    "column": ((str,), False, "a column's name in quotes"),
    "columns": ((str,), True, 'a list of column names, as in ["L1", "L2"]'),
    "key": ((str, list, tuple), False, "a column's name in quotes, or a list of them"),
    "codes": (
        (str, int, float, dict),
        True,
        'a list, as in ["Suppressed", -9] or [{ age = [99] }]',
    ),
    "component": ((str,), False, "a component's name in quotes"),
    "components": ((str,), True, "a list of components' names"),
    "summaries": ((str, dict), True, "a summary's name or table, or a list of them"),
    "shift": (
        (str, int, float, dict),
        False,
        'a number, a name such as "multiplicative:1.2", or a table of those by exposure',
    ),
    "folds": ((int, str), False, "a whole number, or a column's name"),
    "chance": ((int, float, str, dict), False, "a number, a column's name, or a table by level"),
    "condition": ((str,), False, "a column's name or a condition, in quotes"),
    "span": ((int, str), False, 'a whole number, or "all"'),
    "word": ((str,), False, "a word in quotes"),
    "switch": ((bool,), False, "true or false"),
    "integer": ((int,), False, "a whole number"),
    "number": ((int, float), False, "a number"),
    "texts": ((dict,), False, 'a table by column, as in { no2 = "ppb" }'),
    "lists": ((dict,), False, 'a table by column, as in { wave = ["base", "end"] }'),
    "values": ((str, int, float, bool, list, tuple), False, "a value, or a list of them"),
    "renamings": ((dict,), False, 'a table by old id, as in { 46113 = "46102" }'),
    "options": ((dict,), False, 'a table, as in { separator = ";" }'),
}
# A summary given as a table has the fields of `Over`.
_OVER = {
    "summary": "component",
    "name": "column",
    "columns": "columns",
    "exposures": "columns",
    "network": "file",
    "directed": "switch",
    "network_options": "options",
}


def checked(settings: dict[str, Any]) -> dict[str, Any]:
    """The settings, with a list wherever one may stand. Unknown keys and types are refused."""
    return _checked(settings, {name: setting.kind for name, setting in SETTINGS.items()})


def _checked(settings: dict[str, Any], kinds: dict[str, str]) -> dict[str, Any]:
    clean = {}
    for name, value in settings.items():
        if name not in kinds:
            raise InputError(f"There is no setting {name!r}. {instead_of(name, kinds)}")
        types, many, wording = _KINDS[kinds[name]]
        items = list(value) if many and isinstance(value, list | tuple) else [value]
        if not all(type(item) in types for item in items):
            raise InputError(f"{name} must be {wording}; not {value!r}.")
        if kinds[name] == "summaries":
            items = [item if isinstance(item, str) else _over(item) for item in items]
        clean[name] = items if many else value
    return clean


def _over(table: dict[str, Any]) -> dict[str, Any]:
    over = _checked(table, _OVER)
    if "summary" not in over:
        raise InputError(f'A summary\'s table must name it, as in summary = "mean": {table!r}.')
    if "network" not in over and over.keys() & {"directed", "network_options"}:
        raise InputError(f"A summary says how to read a network, but names none: {table!r}.")
    return over
