import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tieswitch.formats.writing import csv_text, guard_text, new_folder, unguard_text, write_text
from tieswitch.network.errors import InputError


@settings(derandomize=True, database=None)
@given(st.text("=+-@'a\t", max_size=5))
def test_guarded_text_is_no_formula_and_comes_back(text):
    assert not guard_text(text).startswith(tuple("=+-@\t"))
    assert unguard_text(guard_text(text)) == text


def test_only_text_is_guarded():
    text = csv_text(["=a", "b"], [["-1", -1], [np.float64(-0.1), True], [None, "x,y"]])
    assert text == "'=a,b\n'-1,-1\n-0.1,1\n,\"x,y\"\n"


def test_nothing_is_overwritten_unasked(tmp_path):
    path = tmp_path / "plan.csv"
    write_text(path, "old")
    with pytest.raises(InputError, match="already exists"):
        write_text(path, "new")
    with pytest.raises(InputError, match="already exists"), new_folder(tmp_path):
        pass
    with pytest.raises(InputError, match="cannot write"):
        write_text(path / "below", "new")
    assert path.read_text() == "old"
    write_text(path, "new", overwrite=True)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["new"]


def test_an_interrupted_folder_leaves_nothing(tmp_path):
    with pytest.raises(KeyboardInterrupt), new_folder(tmp_path / "run") as draft:
        write_text(draft / "plan.csv", "half")
        raise KeyboardInterrupt
    assert not any(tmp_path.iterdir())
