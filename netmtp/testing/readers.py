"""Checks of network readers."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from netmtp.data.networks.reader import NetworkReader
from netmtp.runtime import InputError
from netmtp.testing.requirements import ConformanceError, require


def declines_other_sources(reader: NetworkReader) -> None:
    """It accepts nothing that is not its own, and can be asked about anything."""
    for source in (object(), Path("network.unheard-of"), np.eye(2), pd.DataFrame({"a": [1]})):
        rule = f"`accepts` must answer False for {source!r}, and leave it to other readers."
        try:
            require(not reader.accepts(source), rule)
        except Exception as error:
            raise ConformanceError(rule) from error


def refuses_a_damaged_file(reader: NetworkReader) -> None:
    """A file of nonsense gets an `InputError`."""
    with TemporaryDirectory() as folder:
        path = Path(folder, "damaged")
        path.write_bytes(bytes(range(256)))
        try:
            outcome: object = reader.read(path)
        except InputError:
            return
        except Exception as error:
            outcome = error
    raise ConformanceError(f"A damaged file must get an InputError, but got {outcome!r}.")


CHECKS = [declines_other_sources, refuses_a_damaged_file]
