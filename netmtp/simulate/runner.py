"""Running methods on many draws of designs."""

import zlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import attrs
import joblib
import pandas as pd

from netmtp.data import Study
from netmtp.results import Interval, Result
from netmtp.runtime import ClusterError, InputError, Progress, require_count
from netmtp.runtime.parallel import Runner
from netmtp.shifts import Shift
from netmtp.simulate.designs import Design
from netmtp.simulate.fingerprints import fingerprint, method_fingerprint
from netmtp.simulate.journal import Journal
from netmtp.workflow import Workflow

Method: TypeAlias = Workflow | Callable[[Study, Shift], Result | Mapping[str, Interval]]
"""A workflow; or a function giving a result, or intervals named "effect" and perhaps "mean"."""

_TRUTH = ""


def run(
    designs: Design | Mapping[str, Design],
    methods: Method | Mapping[str, Method] | None = None,
    *,
    replicates: int = 200,
    seed: int = 0,
    journal: str | Path | None = None,
    truth_draws: int = 2000,
    n_jobs: int | None = 1,
    client: Any = None,
    progress: Callable[[Progress], None] | None = None,
) -> pd.DataFrame:
    """Run each method on draws of each design: a row for each replicate and quantity.

    Every method sees the same draws. Pass the rows to `performance` for bias and coverage.

    Parameters
    ----------
    designs, methods
        One of each, or several by name. The default method is the default `Workflow`.
    journal
        A file that records each replicate as it ends. Run again with it, and the study resumes.
    truth_draws
        The draws behind each design's true values.
    n_jobs, client, progress
        As in `Workflow`; they share out whole replicates.
    """
    if replicates < 2 or seed < 0:
        raise InputError("A study needs at least 2 replicates, and a seed of 0 or more.")
    require_count("replicates", replicates, 2)
    require_count("truth_draws", truth_draws, 2)
    named = dict(designs) if isinstance(designs, Mapping) else {"design": designs}
    given = methods if isinstance(methods, Mapping) else {"netmtp": methods or Workflow()}
    ready = {name: _portable(method) for name, method in given.items()}
    keys = {}
    for name, design in named.items():
        draw = design.draw()
        content = joblib.hash([draw.data.to_numpy(), draw.fitted_shifted])
        source = name, content, fingerprint(design.summary)
        keys[name, _TRUTH, truth_draws] = joblib.hash([source, truth_draws])
        # Only under a limit does a `conditional` of None differ from False.
        limited = design.shift.excess_removed is not None
        for label, method in ready.items():
            asked = [getattr(method, "conditional", None)] * limited
            cell = joblib.hash([source, label, method_fingerprint(method), seed, *asked])
            keys |= {(name, label, k): f"{cell}:{k}" for k in range(replicates)}
    with Journal(journal) as done:
        # Replicate by replicate, so that an interrupted study has some of every cell.
        todo = [item for item, key in keys.items() if key not in done.entries]
        todo.sort(key=lambda item: (item[1] != _TRUTH, item[2]))
        runner = Runner(n_jobs, client, progress)
        for index, entry in runner.as_completed(_work, (named, ready, seed), todo, "Simulating"):
            done.add(keys[todo[index]], entry)
    rows = []
    for (name, label, k), key in keys.items():
        truth = done.entries[keys[name, _TRUTH, truth_draws]]
        for row in done.entries[key] if label != _TRUTH else ():
            shared = {"design": name, "method": label, "replicate": k}
            known = {
                "truth": truth[row["quantity"]],
                "truth_error": truth[row["quantity"] + "_error"],
            }
            rows.append(shared | known | {"bound": truth[row["quantity"] + "_bound"]} | row)
    return pd.DataFrame(rows)


def _portable(method: Method) -> Method:
    if not isinstance(method, Workflow):
        return method
    return attrs.evolve(method.resolved(), n_jobs=1, client=None, registry=None, progress=None)


def _work(
    shared: tuple[dict[str, Design], dict[str, Method], int], item: tuple[str, str, int]
) -> Any:
    (designs, methods, seed), (name, label, number) = shared, item
    design = designs[name]
    if label == _TRUTH:
        return attrs.asdict(design.truth(number))
    draw, method = design.draw([seed, zlib.crc32(name.encode()), number]), methods[label]
    try:
        answer = (method.run if isinstance(method, Workflow) else method)(draw.study, design.shift)
    except ClusterError:
        raise
    except InputError as error:
        return [{"quantity": "effect", "refusal": str(error)}]
    rows: dict[str, dict[str, Any]] = {"effect": {}, "mean": {}}
    if isinstance(answer, Result):
        if answer.settings["conditional"]:
            mean = float(draw.fitted_shifted.mean())
            rows["mean"] = {"truth": mean, "truth_error": 0.0}
            rows["effect"] = {"truth": mean - float(draw.fitted.mean()), "truth_error": 0.0}
        rows = {quantity: row | {"warned": bool(answer.warnings)} for quantity, row in rows.items()}
        answer = {"effect": answer.effect, "mean": answer.mean}
    return [
        {"quantity": q, **attrs.asdict(interval), "oracle": draw.oracle[q], **rows[q]}
        for q, interval in answer.items()
    ]
