import pytest

from tieswitch.formats.toml_file import read_toml
from tieswitch.network.errors import InputError


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
def test_windows_files(tmp_path, encoding):
    (tmp_path / "study.toml").write_bytes('name =\u00a0"Süd"\r\nseed = 1\r\n'.encode(encoding))
    assert read_toml(tmp_path / "study.toml") == {"name": "Süd", "seed": 1}


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (rb'network = "C:\Users\net"', "single quotes"),
        (b"a = 1\nratings = False\n", "line 2.*lower case"),
        (b"network = baran33", "quotes"),
        (b"a = 1\na = 2\n", "already set"),
        ("a = “x”".encode(), "straight quotes"),
        ("a = 'üö'".encode() + b" # \xeb", "UTF-8 except in line 1"),
        (b"a = " + b"[" * 5000, "nested too deeply"),
        (b"a = " + b"1" * 5000, "not valid TOML"),
        (b"a\0= 1 and a good deal more", "not a text file"),
        (b"#" * 10_000_001, "limit of 10 MB"),
    ],
    ids=lambda value: repr(value[:20]),
)
def test_faults_come_with_a_remedy(tmp_path, data, message):
    (tmp_path / "study.toml").write_bytes(data)
    with pytest.raises(InputError, match=message):
        read_toml(tmp_path / "study.toml")


def test_a_missing_file_suggests_its_neighbour(tmp_path):
    (tmp_path / "study.toml").touch()
    with pytest.raises(InputError, match=r"did you mean 'study\.toml'"):
        read_toml(tmp_path / "stdy.toml")
