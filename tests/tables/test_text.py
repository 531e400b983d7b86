import pytest

from raimlab import tables
from raimlab.tables import read_anchors

from .rooms import ANCHORS, CLEAN, HEADER


@pytest.mark.parametrize(
    ("name", "page"), [("Север", "cp1251"), ("Łódź", "cp1250"), ("北门", "gbk")]
)
def test_known_names_settle_the_code_page(read, name, page):
    log = read(f"{HEADER}0,{name},1\n".encode(page), f"anchor,x,y\n{name},0,0\n")
    assert log.anchors.names == (name,)


def test_a_guessed_code_page_is_recorded(save):
    path = save("anchors.csv", ANCHORS.encode("cp1252"))
    assert read_anchors(path).code_page == "cp1252"
    assert read_anchors(path, ["Süd"]).code_page is None


def test_an_encoding_replaces_the_guess_and_spares_files_in_utf_8(read):
    anchors = "anchor,x,y\nŐr,0,0\n".encode("cp1250")
    log = read(HEADER + "0,Őr,1\n", anchors, encoding="cp1250")
    assert (log.anchors.names, log.notes) == (("Őr",), ())
    assert "encoding=" in read(CLEAN, ANCHORS.encode("cp1252")).notes[0]
    with pytest.raises(ValueError, match="row 2: it is not ascii; check encoding"):
        read(CLEAN, anchors, encoding="ascii")


def test_a_file_over_the_limit_is_refused(read, monkeypatch):
    monkeypatch.setattr(tables.text, "MAX_BYTES", len(CLEAN) - 1)
    with pytest.raises(ValueError, match=r"ranges\.csv: larger than the limit"):
        read(CLEAN)
