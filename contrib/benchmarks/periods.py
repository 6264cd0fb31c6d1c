"""What does each question cost with ten times the periods?

Each is asked of a fresh analysis, so its time includes the fits. Memory is the most that Python and
NumPy hold, from a second run.
"""

import argparse
import tracemalloc
from functools import partial

from measuring import seconds
from workloads import warm_up

import netmtp
from netmtp import simulate

WINDOWS = {
    "by_period": (1, 2),
    "by_lag": (2,),
    "curve:points=5": (1,),
    "contrast": (1,),
    "decompose": (1,),
    "subgroups:side": (1,),
    "weighted:side": (1,),
    "compare": (1,),
    "sensitivity": (1,),
    "place": (1,),
    "control:outcome=noise": (1,),
}
"""The windows with which each question is asked."""


def ask(study, question):
    netmtp.Workflow().prepare(study).ask(question, 0.25)


def cost(question, n_units, periods, window):
    """Seconds and MiB. `periods` counts those with an outcome that the question is about."""
    network = simulate.graphs.planar(n_units)
    design = simulate.PanelDesign(
        simulate.Feedback(), network, 0.25, periods=periods + window - 1, window=window
    )
    study = design.draw().study
    data = study.data.assign(side=study.data["id"] % 2, noise=study.data["Y"].to_numpy()[::-1])
    run = partial(ask, study.using(data=data), question)
    spent = seconds(run)
    tracemalloc.start()
    run()
    memory = tracemalloc.get_traced_memory()[1] / 2**20
    tracemalloc.stop()
    return spent, memory


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--units", type=int, default=500)
    parser.add_argument("--periods", type=int, default=5, help="the smaller number")
    parser.add_argument("--only", nargs="+", choices=WINDOWS, default=WINDOWS)
    options = parser.parse_args()
    warm_up()
    print(
        "| question | window | seconds | ratio (≤ 13) | MiB | ratio (≤ 13) |\n" + "| --- " * 6 + "|"
    )
    for question in options.only:
        for window in WINDOWS[question]:
            few, many = (
                cost(question, options.units, k * options.periods, window) for k in (1, 10)
            )
            cells = (f"{a:.1f} to {b:.1f} | {b / a:.1f}" for a, b in zip(few, many, strict=True))
            print(f"| {question} | {window} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
