"""Coverage on studies drawn at random from textbook ingredients, overall and by ingredient.

It also prints the mean error in standard errors for each ingredient, and the warnings drawn.
worlds-rows.csv has a row for each study, whose `seed` makes it again. To look for faults, use
--quick, and --first with --replicates for seeds below 10,000.
"""

import time

import attrs
import pandas as pd
import studies
import tables

import netmtp
from netmtp import simulate

FIRST_SEED = 10_000
"""The seed of the first documented study. Tune on seeds below it."""
LINEAR = dict.fromkeys(("learner", "exposure_learner", "missing_learner"), "linear")
LINEAR |= {"folds": netmtp.Folds(repeats=1)}
NOT_DRAWN = ("units", "contagion", "second_step")
INGREDIENTS = [name for name in attrs.fields_dict(simulate.Ingredients) if name not in NOT_DRAWN]
FAR = [(0.3, 0.0), (0.5, 0.0), (0.0, 0.4), (0.3, 0.4)]
"""The `contagion` and `second_step` that the studies with a longer reach take in turn."""


def analysed(chosen, seed):
    """One study's ingredients, truth and answer. A refusal is recorded, and has no interval."""
    (quick, far), start = chosen, time.monotonic()
    fixed = dict(zip(("contagion", "second_step"), FAR[seed % len(FAR)], strict=True))
    fixed |= {"sources": "none", "second_exposure": "none", "cap": False}
    study = simulate.random_study(seed, **fixed if far else {})
    row = {"seed": seed, **attrs.asdict(study.ingredients)}
    settings = {**study.arguments, **(LINEAR if quick else {}), "seed": seed, "n_jobs": 1}
    settings |= {"summary": far} if far else {}
    try:
        result = netmtp.estimate(study.data, study.network, shift=study.shift, **settings)
    except netmtp.InputError as error:
        return row | {"warnings": f"Refused: {error}"}
    interval = ("estimate", "std_error", "ci_low", "ci_high")
    return row | {
        "truth": study.truth(result),
        **{name: float(getattr(result.effect, name)) for name in interval},
        "warnings": " | ".join(warning.heading or warning[:60] for warning in result.warnings),
        "seconds": round(time.monotonic() - start, 2),
    }


def scored(found):
    """The rows with their measures. Widths and errors are shares of the true effect."""
    rows = pd.DataFrame(found)
    error = rows["estimate"] - rows["truth"]
    covered = rows["truth"].between(rows["ci_low"], rows["ci_high"])
    warned = rows["warnings"] != ""
    return rows.assign(
        coverage=covered,
        warned=warned,
        silent_miss=~covered & ~warned,
        z=error / rows["std_error"],
        width=(rows["ci_high"] - rows["ci_low"]) / rows["truth"].abs(),
        mse=(error / rows["truth"]) ** 2,
    )


def for_the_baseline(rows):
    """The measures that `baseline` compares between runs, for cross-sections and for panels.

    A cap and a second exposure pull opposite ways, and a share of an effect near 0 means nothing.
    """
    rows = rows[~rows["cap"] | (rows["second_exposure"] == "none")]
    design = rows["periods"].gt(1).map({False: "cross-sections", True: "panels"}).rename("design")
    groups = rows[["coverage", "width", "mse"]].astype(float).groupby(design)
    table = groups.mean().join(groups.sem().add_suffix("_mcse"))
    return table.assign(method="netmtp", quantity="effect")


def percent(share):
    """Halves go down, so that no coverage is overstated."""
    return f"{max(share - 1e-9, 0):.0%}"


def by_ingredient(rows, measure, shown):
    """For each ingredient, a measure's mean at each of its values, with the number of studies."""
    for name in INGREDIENTS:
        groups = rows.groupby(name)[measure]
        values = (f"{key:g}" if isinstance(key, float) else key for key in groups.groups)
        cells = zip(values, groups.mean(), groups.size(), strict=True)
        yield "; ".join(f"{value}: {shown(mean)} ({size})" for value, mean, size in cells)


def print_clues(rows):
    """What helps to find a fault: the direction of the errors, and the warnings that were drawn."""
    means = by_ingredient(rows, "z", "{:+.1f}".format)
    tables.markdown({"ingredient": INGREDIENTS, "mean z (studies)": means})
    headings = rows.loc[rows["warned"], "warnings"].str.split(" | ", regex=False).explode()
    counts = headings.value_counts()
    tables.markdown({"warning": counts.index, "times drawn": counts})


def main(arguments=None):
    parser = studies.parser(__doc__, replicates=400)
    parser.add_argument("--first", type=int, default=FIRST_SEED, help="the first study's seed")
    parser.add_argument("--quick", action="store_true", help="linear learners")
    parser.add_argument("--far", metavar="SUMMARY", help="add a longer reach, and use this summary")
    options = parser.parse_args(arguments)
    title = f"far worlds, {options.far}" if options.far else "worlds"
    name = title.replace(",", "").replace(" ", "-") + "-quick" * options.quick
    seeds = range(options.first, options.first + options.replicates)
    rows = scored(studies.each(name, analysed, (options.quick, options.far), seeds, options))
    rows.to_csv(options.out / f"{name}-rows.csv", index=False)
    for_the_baseline(rows).to_csv(options.out / f"{name}.csv")
    if arguments is None:
        print_clues(rows)
    coverage = {
        "ingredient": map("`{}`".format, INGREDIENTS),
        "coverage at each value (studies)": by_ingredient(rows, "coverage", percent),
    }
    overall = {
        "studies": [len(rows)],
        "coverage": [f"{rows['coverage'].mean():.3f} ± {rows['coverage'].sem():.3f}"],
        "warned": [f"{rows['warned'].mean():.1%}"],
        "missed with no warning": [f"{rows['silent_miss'].mean():.1%}"],
        "median width over the true effect": [tables.number(rows["width"].median(), 2)],
    }
    detail = {f"{title} by ingredient": tables.markdown(coverage)}
    return {title: tables.markdown(overall), **({} if options.far else detail)}


if __name__ == "__main__":
    main()
