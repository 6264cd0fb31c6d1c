"""How far the seed moves the estimate, on the data of an analysis file."""

import argparse
from pathlib import Path

import numpy as np
import studies

import netmtp


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("analyses", type=Path, nargs="+", help="TOML files, each with a shift")
    parser.add_argument("--seeds", type=int, default=10, help="how many")
    options = parser.parse_args()
    rows = []
    for path in options.analyses:
        recipe = netmtp.Recipe.read(path)
        results = [recipe.using(seed=studies.SEED + k).run() for k in range(options.seeds)]
        estimates = [result.effect.estimate for result in results]
        error = np.mean([result.effect.std_error for result in results])
        rows.append(
            {
                "data": path.stem,
                "policy": results[0].settings["policy"],
                "effect": f"{np.mean(estimates):.3g}",
                "standard error": f"{error:.3g}",
                "spread over seeds, in standard errors": f"{np.std(estimates, ddof=1) / error:.2f}",
            }
        )
    studies.print_table("Seeds", {name: [row[name] for row in rows] for name in rows[0]})


if __name__ == "__main__":
    main()
