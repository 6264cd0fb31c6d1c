"""A command for each follow-up question: those built in, and those that plugins add."""

import inspect
import re
from pathlib import Path
from typing import Annotated, Any

import typer

from netmtp.cli.answers import Ask, shift_of
from netmtp.cli.destinations import require_writable
from netmtp.cli.options import GROUPS, Command, option, parameter
from netmtp.cli.parsing import names, number_or_text, policy
from netmtp.runtime import InputError

By = Annotated[str | None, option("COLUMN", "The column that holds each unit's group.")]
Quantiles = Annotated[int | None, option("N", "Cut a numeric --by into this many ranges.")]
Weights = Annotated[str | None, option("COLUMN", "Weigh the units by this column.")]
Reference = Annotated[str | None, option("SHIFT", "The other policy (default: no change).")]
_Texts = list[str] | None


def curve(
    ask: Ask,
    points: Annotated[int, option("N", "The length of the grid up to --shift (default 9).")] = 9,
    at: Annotated[_Texts, option("SHIFT", "A grid point; repeat for each.")] = None,
) -> None:
    """Estimate the effect over a grid of shifts, with bands."""
    ask(
        "curve",
        shifts=[policy([each]) for each in at] if at else shift_of(ask.recipe),
        points=points,
    )


def contrast(
    ask: Ask,
    reference: Reference = None,
) -> None:
    """Compare two policies, by difference and by ratio."""
    ask("contrast", **_reference(reference))


def decompose(ask: Ask) -> None:
    """Split the effect into direct and spillover parts."""
    ask("decompose")


def by_exposure(ask: Ask) -> None:
    """Split a joint effect by exposure."""
    ask("by_exposure")


def interference(
    ask: Ask,
    reference: Reference = None,
    scale: Annotated[str, option("NAME", "difference (default) or ratio.")] = "difference",
    weights: Weights = None,
    exposed: Annotated[str | None, option("LEVEL", "Of several levels, the one to study.")] = None,
    unexposed: Annotated[str | None, option("LEVEL", "The level to compare it with.")] = None,
) -> None:
    """Estimate direct, indirect, total and overall effects."""
    levels = {"exposed": exposed, "unexposed": unexposed}
    ask("interference", scale=scale, weights=weights, **_reference(reference), **levels)


def by_period(ask: Ask) -> None:
    """Estimate a panel's effect in each period."""
    ask("by_period")


def by_lag(ask: Ask) -> None:
    """Estimate what each period of the window adds."""
    ask("by_lag")


def event_study(
    ask: Ask,
    by: Annotated[
        str, option("NAME", "time (default), part, cohort, period, distance or trends.")
    ] = "time",
    leads: Annotated[int, option("N", "The most periods before adoption (default 12).")] = 12,
    distances: Annotated[_Texts, option("X,X", "For --by distance, the rings' edges.")] = None,
) -> None:
    """Estimate the effect by time since adoption."""
    edges = [*map(number_or_text, names(distances))] if distances else None
    ask("event_study", shifts=ask.recipe.settings.get("shift"), by=by, leads=leads, distances=edges)


def subgroups(
    ask: Ask,
    by: By,
    quantiles: Quantiles = None,
    weights: Weights = None,
    reference: Reference = None,
) -> None:
    """Estimate the effect within each group of units."""
    ask("subgroups", by=by, quantiles=quantiles, weights=weights, **_reference(reference))


def weighted(ask: Ask, weights: Weights, reference: Reference = None) -> None:
    """Estimate the effect weighted by population."""
    ask("weighted", weights=weights, **_reference(reference))


def allocate(
    ask: Ask,
    budget: Annotated[
        float, option("X", "The share that can be treated; with --cost, or an amount.")
    ],
    reference: Reference = None,
    cost: Annotated[str | None, option("COLUMN", "What it costs to treat each.")] = None,
    goal: Annotated[
        str, option("WORD", "The outcome that is wanted: high (default) or low.")
    ] = "high",
    rule: Annotated[int, option("N", "Also find a rule of at most this many conditions.")] = 0,
    listing: Annotated[Path | None, option("FILE", "Write who is chosen, as a CSV file.")] = None,
) -> None:
    """Choose whom to treat under a budget."""
    require_writable([ask.plot, ask.csv, listing], ask.recipe.files)
    answer = ask(
        "allocate", budget=budget, cost=cost, goal=goal, rule=rule, **_reference(reference)
    )
    if listing:
        answer.save_list(listing)


def who_benefits(
    ask: Ask,
    reference: Reference = None,
    modifiers: Annotated[
        _Texts, option("COLUMNS", "Those of the linear summary (default: all).")
    ] = None,
    ranks: Annotated[int, option("N", "How many ranked groups (default 4).")] = 4,
) -> None:
    """Test whether the effect varies, and say with what."""
    chosen = names(modifiers) if modifiers else None
    ask("who_benefits", covariates=chosen, groups=ranks, **_reference(reference))


def randomisation_test(
    ask: Ask,
    clusters: Annotated[
        str | None, option("COLUMN", "The groups that were assigned whole.")
    ] = None,
    blocks: Annotated[
        str | None, option("COLUMN", "The groups with fixed numbers exposed.")
    ] = None,
    draws: Annotated[int, option("N", "How many assignments to draw (default 1999).")] = 1999,
) -> None:
    """Test for any effect, and spillover, by the design."""
    ask("randomisation_test", shifts=None, clusters=clusters, blocks=blocks, draws=draws)


def _reference(given: str | None) -> dict[str, Any]:
    return {} if given is None else {"reference": policy([given])}


def compare(
    ask: Ask,
    other_network: Annotated[
        _Texts, option("FILE", "A candidate, read as --network is; repeat for each.")
    ] = None,
    other_summary: Annotated[
        _Texts, option("NAME", "A candidate summary; repeat for each.")
    ] = None,
) -> None:
    """Compare with no interference, and other networks."""
    require_writable([ask.plot, ask.csv], other_network or ())
    networks = {file: ask.recipe.using(network=file).study() for file in other_network or ()}
    ask("compare", networks=networks, summaries=other_summary or ())


def regressions(
    ask: Ask,
    also: Annotated[
        _Texts, option("NAME", "A further model, such as durbin; repeat for more.")
    ] = None,
    weights: Weights = None,
) -> None:
    """Set the usual regressions beside the answer."""
    ask("regressions", also=also or (), weights=weights)


def networks(
    ask: Ask,
    other_network: Annotated[
        _Texts, option("FILE", "A candidate, read as --network is; repeat for each.")
    ] = None,
    by: Annotated[
        str | None,
        option("COLUMN", "The column that names each link's network (default: network, if any)."),
    ] = None,
    own: Annotated[
        bool, typer.Option("--own/--no-own", help="Whether --network is a candidate too.")
    ] = True,
) -> None:
    """Give one answer from several candidate networks."""
    from netmtp.io.networks.in_time import read_in_time
    from netmtp.questions.candidates import named

    if not other_network:
        raise InputError("Name the candidate networks, with --other-network FILE for each.")
    require_writable([ask.plot, ask.csv], other_network)
    settings = ask.recipe.settings
    time, options = settings.get("time"), settings.get("network_options", {})
    options = {"id": settings.get("id"), **options, "directed": settings.get("directed")}
    candidates = {
        name: read_in_time(source, time, **options) if isinstance(source, str) else source
        for name, source in named(other_network, by, time, **options).items()
    }
    ask("networks", candidates=candidates, own=own)


def missing_links(
    ask: Ask,
    share: Annotated[
        _Texts, option("X", "The share of the true links that is missing; repeat for more.")
    ] = None,
) -> None:
    """Estimate the effect if links went unrecorded."""
    if not share:
        raise InputError("Say what share of the links is missing, as in --share 0.2")
    ask("missing_links", share=[*map(number_or_text, names(share))])


def reach(
    ask: Ask,
    distances: Annotated[
        _Texts, option("X,X", "The rings' outer radii, in links or km (default: round numbers).")
    ] = None,
) -> None:
    """Estimate the effect by distance, with bands."""
    ask("reach", distances=[*map(number_or_text, names(distances))] if distances else None)


def sensitivity(
    ask: Ask,
    strength: Annotated[
        _Texts,
        option(
            "X[,X]", "The shares explained of outcome and weights, as in 0.05; repeat for more."
        ),
    ] = None,
    correlation: Annotated[float, option("X", "That of the two errors (default 1).")] = 1.0,
    benchmark: Annotated[
        _Texts, option("COLUMNS", "Also bound a confounder as strong as these covariates.")
    ] = None,
) -> None:
    """Bound the effect of unmeasured confounding."""
    pairs = [[*map(number_or_text, names([pair]))] for pair in strength or ()]
    chosen = {"strengths": pairs} if pairs else {}
    ask("sensitivity", correlation=correlation, benchmark=names(benchmark or []), **chosen)


def place(ask: Ask) -> None:
    """Compare the effect with and without place."""
    ask("place")


def robustness(ask: Ask) -> None:
    """Estimate the effect under other assumptions."""
    ask("robustness")


def control(
    ask: Ask,
    control_outcome: Annotated[
        str | None, option("COLUMN", "An outcome that the exposure cannot affect.")
    ] = None,
    control_exposure: Annotated[
        str | None, option("COLUMN", "An exposure that cannot affect the outcome.")
    ] = None,
) -> None:
    """Look for confounding with negative controls."""
    if not (control_outcome or control_exposure):
        raise InputError("Name a negative control: --control-outcome, --control-exposure, or both.")
    ask("control", outcome=control_outcome, exposure=control_exposure)


def plant(
    ask: Ask,
    effect: Annotated[float | None, option("X", "Its size (default: the estimate).")] = None,
    replicates: Annotated[int, option("N", "How many analyses to run (default 40).")] = 40,
) -> None:
    """Plant a known effect, and see how well it is found."""
    ask("plant", effect=effect, replicates=replicates)


COMMANDS = (
    *(curve, contrast, decompose, reach, interference, subgroups, weighted, compare, networks),
    *(missing_links, robustness, sensitivity, place, control, plant, by_period, by_lag),
    *(event_study, by_exposure, regressions, who_benefits, allocate, randomisation_test),
)


def from_plugin(name: str) -> Command | None:
    """The command of a registered question, with an option for each argument of its factory."""
    from netmtp.registry import default_registry

    if name not in default_registry().names("question"):
        return None
    factory = default_registry().factory("question", name)
    arguments = inspect.signature(factory).parameters.values()
    own = {
        f"own_{k}": each
        for k, each in enumerate(arguments)
        if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)
    }

    def run(ask: Ask, **given: Any) -> None:
        typed = {key: value for key, value in given.items() if value not in (None, [])}
        ask(name, **{own[key].name: _value(own[key], value) for key, value in typed.items()})

    options = [_option_for(key, argument, name) for key, argument in own.items()]
    vars(run)["__signature__"] = inspect.Signature([parameter("ask", Ask), *options])
    run.__doc__ = (factory.__doc__ or "").strip().partition("\n\n")[0]
    return run


def _types(argument: inspect.Parameter) -> set[str]:
    """The names in an argument's annotation, and that of its default's type."""
    return {*re.findall(r"\w+", str(argument.annotation)), type(argument.default).__name__}


def _option_for(key: str, argument: inspect.Parameter, question: str) -> inspect.Parameter:
    taken = {"help", "directed", "undirected", *(each.name for each in GROUPS["ask"])}
    taken |= {word.removesuffix("s") for word in taken} | {f"no_{word}" for word in taken}
    word = (f"{question}-" * (argument.name in taken) + argument.name).replace("_", "-")
    needed = argument.default is argument.empty
    how = {"default": argument.empty} if needed else {"help": f"By default, {argument.default!r}."}
    if _types(argument) & {"list", "tuple", "Sequence"}:
        return parameter(key, _Texts, f"--{word}", metavar="VALUES", **how)
    if "bool" in _types(argument):
        return parameter(key, bool | None, f"--{word}/--no-{word}", **how)
    return parameter(key, str | None, f"--{word}", metavar="VALUE", **how)


def _value(argument: inspect.Parameter, typed: Any) -> Any:
    """Text that spells a number is one, unless the argument is known to be text."""
    if isinstance(typed, list):
        return [_value(argument, item) for item in names(typed)]
    types = _types(argument)
    if isinstance(typed, bool) or ("str" in types and not types & {"int", "float"}):
        return typed
    value = number_or_text(typed)
    allowed = types | {"int"} if "float" in types else types
    if "int" in allowed and not allowed & {"str", type(value).__name__}:
        number = "a number" if "float" in types else "a whole number"
        raise InputError(f"{argument.name} must be {number}, not {typed!r}.")
    return value
