"""How far does the seed move each worked example's estimate? It needs the `examples` extra."""

import re
from contextlib import chdir, redirect_stdout
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib
import numpy as np

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"
POLICIES = {
    "map": "multiplicative:1.1",
    "experiment": "odds:2",
    "panel": 0.25,
    "counts": "multiplicative:0.95",
}


def analysis_of(page):
    """Run a page's examples as far as the one that prepares its `analysis`."""
    names = {}
    with TemporaryDirectory() as folder, chdir(folder), redirect_stdout(StringIO()):
        for block in re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.S):
            exec(block, names)
            if "analysis" in names:
                return names["analysis"]


def main():
    matplotlib.use("Agg")
    print("| example | standard deviation over ten seeds | standard error | ratio | target |")
    print("| --- " * 5 + "|")
    for name, policy in POLICIES.items():
        analysis = analysis_of(EXAMPLES / f"{name}.md")
        effects = [analysis.using(seed=seed).result(policy).effect for seed in range(10)]
        spread = np.std([each.estimate for each in effects], ddof=1)
        error = np.mean([each.std_error for each in effects])
        print(
            f"| {name} | {spread:.2g} | {error:.2g} | {spread / error:.2f} | ≤ 0.25 |", flush=True
        )


if __name__ == "__main__":
    main()
