"""Run every documented study, or resume them, and rewrite the manual's figures.

It writes to replication-output/, and ends by listing every measure that is worse than in the last
run by over two Monte Carlo errors; chance alone gives a few. A cluster's workers need the same
packages as the caller.
"""

import argparse
import shutil
import time
from importlib import import_module
from pathlib import Path

import answers
import baseline
import manual
import pandas as pd
import tables

from netmtp.tuning import TUNING

KINDS = {
    "synthetic": "[a continuous exposure on a sparse network](replication.md#the-synthetic-study)",
    "further": "[flows, a skewed exposure, a binary outcome, missing outcomes or a smooth map]"
    "(#continuous-exposures)",
    "shared": "[neighbours or groups that share their errors](#shared-errors)",
    "discrete": "[a yes/no or categorical exposure, an experiment, or counts]"
    "(#discrete-exposures-and-counts)",
    "panels-default": "[a panel, with feedback, dropout or survival](validation-designs.md#panels)",
    "large": "[a study of 10,000 units](#large-studies)",
}
DATA_SETS = (
    "california",
    "california_lodes_part",
    "columbus",
    "elect80",
    "lmtp_sim_t4",
    "pm25_mortality",
    "us_county_commuting",
)


def scripts(data):
    """Each study's script, and its arguments."""
    flows = ["--network", data / "us_county_commuting/edges.csv"]
    return [
        ("further", flows),
        ("synthetic", []),
        ("as_written", []),
        ("shared", flows),
        ("panels", []),
        ("adoption", []),
        ("discrete", []),
        ("worlds", []),
        ("reach", []),
        ("worlds", ["--far", "decay"]),
        ("worlds", ["--far", "mean"]),
        ("questions", []),
        ("networks", []),
        ("allocation", []),
        ("large", []),
        ("semisynthetic", [data / "california"]),
        ("ratios", []),
        ("graphdml_peer", []),
        ("real", [data]),
        ("california", [data / "california", "--part", data / "california_lodes_part/edges.csv"]),
    ]


def headlines(measures):
    """The effect's coverage in each kind of study: on average, and in its extreme designs."""
    coverage = measures.xs("effect", level="quantity")["coverage"].sort_index()

    def percent(share):  # Halves go down, so that no coverage is overstated.
        return f"{share - 1e-9:.0%}"

    def span(values):
        return f"{percent(values.min())} to {percent(values.max())}"

    kinds = [coverage[study] for study in KINDS]
    columns = {
        "your data": KINDS.values(),
        "share of intervals that held the true effect": [percent(each.mean()) for each in kinds],
        "in single designs": map(span, kinds),
    }
    whole = pd.concat(kinds)
    return {
        "overview": tables.markdown(columns),
        "coverage": f"{percent(whole.mean())} of the time ({span(whole)} in single designs)",
    }


def parsed():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help=f"a folder that holds {', '.join(DATA_SETS)}")
    parser.add_argument("--replicates", type=int, help="for a trial, which rewrites nothing")
    parser.add_argument("--jobs", type=int, default=-1, help="worker processes")
    parser.add_argument("--scheduler", help="a Dask scheduler's address")
    parser.add_argument("--out", type=Path, default=Path("replication-output"))
    options = parser.parse_args()
    if absent := [name for name in DATA_SETS if not (options.data / name).is_dir()]:
        parser.error(
            f"{options.data} lacks {', '.join(absent)}. docs/validation.md has their sources."
        )
    return options


def main():
    options, figures = parsed(), {}
    common = {name: value for name, value in vars(options).items() if value and name != "data"}
    for name, own in scripts(options.data):
        print(f"== {name}\n", flush=True)
        flags = [f"--{flag}={value}" for flag, value in common.items()]
        start = time.monotonic()
        figures |= import_module(name).main([*map(str, own), *flags])
        print(f"{name} took {time.monotonic() - start:.0f} s.\n", flush=True)
    measures = baseline.gathered(options.out)
    figures |= headlines(measures) | {"tuning": f"\n{TUNING.table()}\n"}
    if options.replicates:
        print("That was a trial, so the manual is as it was.")
        return
    earlier = baseline.recorded() if baseline.RECORD.exists() else measures
    faults = list(baseline.worse(earlier, measures))
    found = answers.current()
    manual.rewrite(figures)
    shutil.copyfile(options.out / "synthetic.png", manual.ROOT / "docs/synthetic.png")
    baseline.record(measures)
    answers.record(found)
    print("The manual's figures are rewritten. Check that its words still suit them.")
    print(f"{len(faults)} measures are worse by over two Monte Carlo errors.", *faults, sep="\n")


if __name__ == "__main__":
    main()
