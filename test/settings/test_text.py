import pytest

from arslo_ros.errors import RecordingError, SettingsError
from arslo_ros.settings.text import open_text

TEXT = "time;angle [°]\n0;1\n"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_usual_encoding_gives_the_same_text(tmp_path, encoding, newline):
    path = tmp_path / "log.csv"
    path.write_bytes(TEXT.replace("\n", newline).encode(encoding))
    with open_text(path) as file:
        assert file.read() == TEXT


def test_a_code_page_that_shows_only_late_in_the_file_is_read(tmp_path):
    path = tmp_path / "log.csv"
    path.write_bytes(b"0,1\n" * 100_000 + "5 µs – done\n".encode("cp1252"))
    with open_text(path) as file:
        assert file.readlines()[-1] == "5 µs – done\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-32", "cp1252"])
def test_the_zeros_of_a_power_loss_do_not_hide_the_encoding(tmp_path, encoding):
    path = tmp_path / "log.csv"
    path.write_bytes(TEXT.encode(encoding) + bytes(4096))
    with open_text(path) as file:
        assert file.read().rstrip("\0") == TEXT


def test_a_binary_file_is_refused_with_the_callers_error(tmp_path):
    path = tmp_path / "log.xlsx"
    path.write_bytes(b"PK\x03\x04\x14\x00\x00\x00\x08\x00" + bytes(range(256)))
    with pytest.raises(RecordingError, match=r"log\.xlsx: this is not a text file"):
        open_text(path, error=RecordingError)


@pytest.mark.parametrize(("name", "cause"), [("absent.yaml", "No such file"), ("", "directory")])
def test_a_path_that_is_no_file_is_named(tmp_path, name, cause):
    with pytest.raises(SettingsError, match=cause):
        open_text(tmp_path / name)
