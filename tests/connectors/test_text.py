import codecs

import pytest

from wodnik_connectors.errors import InputError
from wodnik_connectors.text import read_text

SAMPLE = "[TANKS]\nZbiornik_Łódź 12.5\n"


@pytest.fixture
def saved(tmp_path):
    def save(data):
        path = tmp_path / "town.inp"
        path.write_bytes(data)
        return path

    return save


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_is_recognised_with_or_without_a_mark(saved, mark, encoding):
    assert read_text(saved((mark + SAMPLE).encode(encoding))) == (SAMPLE, encoding, False)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", "Château"),
        ("cp1252", "m³/h °C µg/L ½ Ø100"),
        ("cp1252", "Straße Søndre Genève Nº1 São ÉCOLE"),
        ("cp1250", "Łódź"),
        ("cp1250", "Węzeł Górny"),
        ("cp1250", "Věž Přerov"),
        ("cp1251", "Насос Бак"),
        ("cp850", "Château Süd"),
        ("cp850", "Depósito"),
        ("cp852", "Łódź Węzeł"),
        ("cp932", "配水池"),
        ("cp932", "ポンプ1"),
        ("gbk", "水泵"),
        ("gbk", "清水池 压力"),
    ],
)
def test_a_code_page_is_guessed_from_a_few_names(saved, encoding, names):
    text = "[JUNCTIONS]\n" + "J1 10 0\n" * 500 + f"{names} 12 0\n"
    assert read_text(saved(text.encode(encoding))) == (text, encoding, True)


def test_a_stray_byte_does_not_garble_utf8(saved):
    data = "Süd Château Łódź ".encode() + "é".encode("cp1252")
    assert read_text(saved(data)) == ("Süd Château Łódź é", "utf-8", True)


def test_a_named_encoding_serves_only_files_that_are_not_unicode(saved):
    assert read_text(saved("배수지".encode("cp949")), encoding="cp949") == (
        "배수지",
        "cp949",
        False,
    )
    assert read_text(saved(SAMPLE.encode()), encoding="cp949").text == SAMPLE


def test_newlines_padding_and_accents_are_made_uniform(saved):
    data = "a\r\nb\rSu\u0308d\n".encode() + b"\x1a" + b"\0" * 100
    assert read_text(saved(data)).text == "a\nb\nSüd\n"


@pytest.mark.parametrize(
    ("data", "encoding", "message"),
    [
        (b"a", "klingon", 'no encoding "klingon"'),
        (b"a", "base64", 'no encoding "base64"'),
        (b"a\nS\xfcd", "ascii", "line 2: this is not ascii text"),
        (codecs.BOM_UTF16_LE + b"a\0b", None, "not utf-16-le text"),
        (b"\x7fELF\x02\x01\0\0\0\x03", None, "not a text file"),
    ],
)
def test_undecodable_files_are_named(saved, data, encoding, message):
    with pytest.raises(InputError, match=f"town.inp.*{message}"):
        read_text(saved(data), encoding=encoding)


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.inp: there is no such file"):
        read_text(tmp_path / "absent.inp")
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)


def test_public_models_in_code_pages(shared):
    for name in ("Balerma_cp850", "spanish_Red1_cp1252", "catalan_piccolo_cp1252"):
        assert read_text(shared / "networks" / f"{name}.inp").encoding == name.rpartition("_")[2]
