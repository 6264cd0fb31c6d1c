import errno
import io
import os

import pandas as pd
import pytest

from netmtp.runtime import InputError
from netmtp.runtime.atomic import atomic_write
from netmtp.runtime.spreadsheet import write_csv


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "Disk full"), InputError)],
)
def test_a_failure_leaves_the_old_file_and_nothing_else(failure, raised, write):
    path = write("old")
    with pytest.raises(raised), atomic_write(path) as file:
        file.write(b"half")
        raise failure
    assert path.read_text() == "old"
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.skipif(os.name != "posix", reason="needs links and modes")
def test_a_replaced_file_keeps_its_links_and_mode(write, tmp_path):
    path, link = write("old"), tmp_path / "link"
    path.chmod(0o600)
    link.symlink_to(path)
    with atomic_write(link) as file, io.TextIOWrapper(file) as text:
        text.write("new")
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", 0o600)


@pytest.mark.parametrize("name", ["absent/file.csv", "."])
def test_a_wrong_place_is_refused(name, tmp_path):
    with pytest.raises(InputError, match="Cannot write"), atomic_write(tmp_path / name):
        pass


def test_formulas_stay_text_and_numbers_stay_numbers(tmp_path):
    frame = pd.DataFrame(
        {"=x": [-0.1 - 0.2, 2.0], "mixed": [-1, "@b"], "level": pd.Categorical(["+c", None])},
        index=["=1+1", "007"],
    )
    write_csv(frame, tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text().splitlines() == [
        "id,'=x,mixed,level",
        "'=1+1,-0.30000000000000004,-1,'+c",
        "007,2.0,'@b,",
    ]


def test_a_bare_row_count_is_written_on_request(tmp_path):
    for index, lines in ((None, ["a", "5"]), (True, ["id,a", "0,5"])):
        write_csv(pd.DataFrame({"a": [5]}), tmp_path / "out.csv", index=index)
        assert (tmp_path / "out.csv").read_text().splitlines() == lines
