"""What the default learners cost on an analysis file's data, against linear ones, on one core."""

import argparse
from functools import partial
from pathlib import Path

from measuring import processor_seconds, report
from workloads import warm_up

import netmtp

LINEAR = dict.fromkeys(("learner", "exposure_learner", "scale_learner"), "linear")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("analysis", type=Path, help="a TOML file with a shift")
    recipe = netmtp.Recipe.read(parser.parse_args().analysis)
    study, shift = recipe.study(), recipe.settings["shift"]
    warm_up()
    runs = (partial(netmtp.Workflow(**each, n_jobs=1).run, study, shift) for each in ({}, LINEAR))
    times = (processor_seconds(run, repeats=3) for run in runs)
    report("the defaults against linear learners, in processor time", *times, "≤ 4")


if __name__ == "__main__":
    main()
