"""The studies' figures as Markdown."""

import re

import pandas as pd


def number(value, digits=3):
    """With a true minus sign, and none for a zero."""
    return f"{value:z,.{digits}f}".replace("-", "−")


def numbers(values, digits=3):
    return [number(value, digits) for value in values]


def with_error(table, name, digits):
    """A column as text, each figure with its Monte Carlo error."""
    pairs = zip(table[name], table[f"{name}_mcse"], strict=True)
    return ["" if pd.isna(x) else f"{number(x, digits)} ± {error:.{digits}f}" for x, error in pairs]


def markdown(columns):
    """Print a table from its columns, and give it too. Those of numbers are set to the right."""
    cells = [list(map(str, column)) for column in columns.values()]
    rule = [
        "---:" if all(re.match(r"−?\d[\d.,%/ ±−to]*$|$", c) for c in each) else "---"
        for each in cells
    ]
    rows = [columns, rule, *zip(*cells, strict=True)]
    text = "".join(f"| {' | '.join(row)} |\n" for row in rows)
    print(text, flush=True)
    return "\n" + text


def by_quantity(table):
    """A simulation's rows for the effect, and those for the mean."""
    return (table[table["quantity"] == quantity] for quantity in ("effect", "mean"))


def coverage(table, designs, labels):
    """A row for each design, with the coverage of the effect and of the mean."""
    effect, mean = by_quantity(table)
    return markdown(
        {
            "design": [labels.get(name, f"`{name}`") for name in effect["design"]],
            "units": numbers((designs[name].network.n_units for name in effect["design"]), 0),
            "true effect": numbers(effect["truth"]),
            "bias": with_error(effect, "bias", 3),
            "coverage": with_error(effect, "coverage", 3),
            "width ratio": with_error(effect, "width_ratio", 2),
            "coverage of the mean": with_error(mean, "coverage", 3),
            "width ratio of the mean": with_error(mean, "width_ratio", 2),
            "warned": effect["warned"].map("{:.0%}".format),
        }
    )


def labelled(designs):
    """From each design's size and words, those words with its name."""
    return {name: f"{words} (`{name}`)" for name, (_, words) in designs.items()}
