"""Fuzz a reader: whatever a file holds, it must give a result or an `InputError`.

    python contrib/fuzz.py gal --minutes 10

Files are made by damaging small samples. A damaged file that meets a new outcome is damaged
further, so the search reaches deep into each format. Failing files are kept in --out.
"""

import argparse
import random
import re
import sys
import time
import traceback
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import netmtp

TABLE = "id,A,Y,kind\n01,1.5,2,a\n02,-2.5,n/a,b\n03,1e3,7,a\n04,0,1,b\n"
SAMPLES = {
    "table": (
        ".csv",
        TABLE,
        'Title\n\nid;A;Y\nWho;mg;per cent\n1;1,5;"2,0"\n2;1.234,5;-9\n3;4;1,3\n"---"\nNotes: x\n',
        '"id"\t"A"\n"1"\t"a"\t1.5\n"2"\t"b"\tTRUE\n',
    ),
    "edges": (
        ".csv",
        "from,to,weight\na,b,1\nb,a,0.5\nc,,\n",
        "Source,Target,Type,Id\n1,2,Undirected,0\n2,3,Directed,1\n",
        "# a comment\n1 2 0.5\n2 1 0.5\n",
        ",a,b,c\na,0,1,0\nb,1,0,2\nc,0,2,0\n",
        "0 1 0 0\n1 0 1 0\n0 1 0 0\n0 0 0 0\n",
    ),
    "periods": (
        ".txt",
        "Nov-20\nDec-20\n2021 Jan\n",
        "11/13/20\n12/14/20\n13 Jan 2021\n2021-02-14T10:30:00+01:00\n",
        "2021 W52\n2022-W01\nWeek 2 2022\n",
        "Q4 99\n1Q2000\n2000Q2\n",
        "Week -2\nWeek -1\nweek 0.5\n",
        "1999-00\n2000/2001\n01/02\n",
        "202011\n202012\n202101\n",
        "51\n52\n1\n",
    ),
    "gal": (".gal", "0 3 map ID\n1 2\n2 3\n2 1\n1\n3 0\n\n", "2\na 1\nb\nb 1\na\n"),
    "gwt": (".gwt", "0 3 map ID\n1 2 0.5\n2 1 0.5\n3 3 0\n", "1 2 1\n2 1 1e0\n"),
    "mtx": (
        ".mtx",
        "%%MatrixMarket matrix coordinate real general\n% note\n3 3 2\n1 2 0.5\n2 1 1\n",
        "%%MatrixMarket matrix array integer symmetric\n2 2\n0\n1\n0\n",
    ),
    "pajek": (
        ".net",
        '*Vertices 3\n1 "a b" 0.1\n2 c\n*Arcs\n1 2 0.5\n*Edges\n2 3\n*Arcslist\n3 1 2\n',
        '*Vertices 3\n*Arcs :1 "likes"\n1 2 1\n*Arcs\n1: 3 1 2\n',
        "*Vertices 2\n*Matrix\n0 2\n1 0\n",
    ),
    "spmatrix": (".txt", "3\n11 0 .5 .5\n12 1 0 0\n13 0 0 0\n", "2\n0 1\n1 0\n"),
    "census": (
        ".txt",
        '"A"\t01001\t"A"\t01001\n\t\t"B"\t01003\n"B"\t01003\t"A"\t01001\n',
        "County Name|County GEOID|Neighbor Name|Neighbor GEOID\nA|01001|B|01003\nC|15001||\n",
    ),
}
PIECES = [
    *"\n\r\t ,;|\"'#%*-.0123456789eE\x00\ufeff\u00a0²٣é",
    *("nan", "inf", "-1", "1e400", "9" * 25, "1_0", "NA", "", "\n\n", "---", "Total", "sep=;\n"),
]
LARGEST_CLAIM = re.compile(rb"(?<![0-9])[0-9]{6,9}(?![0-9])")
"""Millions of units are within the limits, and would only slow the search."""


def damaged(content, others, rng):
    for _ in range(rng.choice([1, 1, 2, 4])):
        parts = re.split(rng.choice([rb"(?<=\n)", rb"([\s,;|])", rb"(.)"]), content)
        place, source = rng.randrange(len(parts)), rng.choice(others)
        start = rng.randrange(len(source) + 1)
        parts[place : place + rng.choice([0, 1, 1, 2, 50])] = rng.choice(
            [
                [],
                [rng.choice(PIECES).encode()],
                [rng.choice(PIECES).encode()],
                [rng.choice(parts)] * rng.randint(1, 3),
                [source[start : start + rng.randint(1, 30)]],
                [rng.randbytes(1)],
            ]
        )
        content = b"".join(parts)
    return LARGEST_CLAIM.sub(b"7", content[:2000])


def in_periods(path, rng):
    """A panel whose periods are the file's lines, in some type, and with networks keyed by them."""
    labels = pd.Series(path.read_text("utf-8", "replace").splitlines()[:8] or [""])
    numbers = pd.to_numeric(labels, "coerce")
    typed = rng.choice([labels, labels, numbers, labels.astype(pd.CategoricalDtype(ordered=True))])
    values = np.random.default_rng(0).normal(size=(3 * len(labels), 2))
    table = pd.DataFrame(values, columns=["A", "Y"]).assign(id=[0, 1, 2] * len(labels))
    keys = [rng.choice([each, each.upper(), f"{each}-01", each[:4]]) for each in labels]
    options = [{}, {}, {"order": {"t": keys}}, {"among": f"t >= {keys[0]!r}"}]
    options.append({"network": dict.fromkeys(keys, 1 - np.eye(3))})
    roles = {"id": "id", "time": "t", "exposure": "A", "outcome": "Y"}
    return netmtp.Study(table.assign(t=typed.repeat(3).array), **roles, **rng.choice(options))


def read(reader, path, rng):
    if reader == "periods":
        return in_periods(path, rng)
    if reader == "table":
        id, decimal = rng.choice([None, "id", ["id", "A"]]), rng.choice([None, None, ",", "."])
        return netmtp.read_table(path, id=id, decimal=decimal, missing=rng.choice([[], [-9, "a"]]))
    options = {"directed": rng.choice([None, True, False]), "weights": rng.random() < 0.8}
    return netmtp.read_network(path, format=rng.choice([reader, None]), **options)


def outcome(reader, path, rng):
    """What happened, less the details; and whether that is a failure."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            found = read(reader, path, rng)
    except netmtp.InputError as error:
        said = str(error).removeprefix(str(path))
    except Exception:
        return "".join(re.findall(r"File .*netmtp.*\n", traceback.format_exc())[-2:]) + repr(
            sys.exc_info()[0]
        ), True
    else:
        said = str(found.attrs if reader == "table" else found.notices)
    return re.sub(r"'[^']*'|[0-9]+|[, .]", "", said)[:120], False


def fuzz(reader, seconds, seed, out):
    """The number of files tried, and the failures by where they arose."""
    rng, (suffix, *samples) = random.Random(seed), SAMPLES[reader]
    pool, seen, failures, tried = [text.encode() for text in samples], set(), {}, 0
    end = time.process_time() + seconds
    with TemporaryDirectory() as folder:
        path = Path(folder, "file" + suffix)
        while time.process_time() < end:
            parent = rng.choice(pool if rng.random() < 0.6 else pool[: len(samples)])
            path.write_bytes(content := damaged(parent, pool, rng))
            (what, failed), tried = outcome(reader, path, rng), tried + 1
            if what in seen:
                continue
            seen.add(what)
            pool.append(content)
            if failed:
                out.mkdir(exist_ok=True)
                failures[what] = out / f"{reader}-{seed}-{len(failures)}{suffix}"
                failures[what].write_bytes(content)
    return tried, failures


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("readers", nargs="+", choices=[*SAMPLES, "all"])
    parser.add_argument("--minutes", type=float, default=10, help="of processor time, for each")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", type=Path, default=Path("fuzz-output"))
    options, failed = parser.parse_args(), False
    for reader in SAMPLES if "all" in options.readers else options.readers:
        tried, failures = fuzz(reader, 60 * options.minutes, options.seed, options.out)
        print(f"{reader}: {tried:,} files, {len(failures)} failures", flush=True)
        for what, path in failures.items():
            print(path, what, sep="\n", flush=True)
        failed |= bool(failures)
    sys.exit(failed)


if __name__ == "__main__":
    main()
