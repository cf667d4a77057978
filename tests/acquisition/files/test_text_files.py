from pathlib import Path

import pytest

from calbench_acquisition.errors import InputError
from calbench_acquisition.files.text_files import encoding_of, read_bytes

TEXTS = {
    "cp1252": [
        "5 µV/V",
        "23 °C",
        "0.001°",
        "ppm/°C²",
        "Müller & Söhne, Größe",
        "Société d'étalonnage à Créteil",
        "São João ±5 µV",
        "Ação – “x”",
    ],
    "cp1251": [
        "120 В",
        "5 А",
        "0,1 Ом",
        "100 мВ",
        "10 кВ",
        "50 Гц",
        "ООО «Энергия»",
        "Протокол",
        "Київ, їжак",
        "23 °С, 5 мкВ",
        "ФБУ ЦСМ",
    ],
    "gbk": ["电能表", "北京计量院", "23 ℃", "0.1 Ω", "5 μV/V", "60°", "校准记录，第1页", "张三", "温度 23 ℃"],
}


@pytest.mark.parametrize(("encoding", "text"), [(e, text) for e, texts in TEXTS.items() for text in texts])
def test_code_pages_are_told_apart(encoding, text):
    data = f"key: {text}\n".encode(encoding)
    found = encoding_of(data, Path("f"))
    assert (data.decode(found.name), found.trusted) == (f"key: {text}\n", True)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_with_or_without_a_mark(encoding):
    text = "resistance: 0,1 Ω\n"
    assert text.encode(encoding).decode(encoding_of(text.encode(encoding), Path("f")).name) == text


def test_an_expected_word_settles_a_doubt():
    assert encoding_of("é,1\n".encode("cp1252"), Path("f")).name == "cp1252"
    assert encoding_of("й,1\n".encode("cp1251"), Path("f"), ["й"]).name == "cp1251"


def test_what_is_no_text_file_is_refused(tmp_path):
    (tmp_path / "empty").touch()
    (tmp_path / "large").write_bytes(b"1" * 1_000_001)
    for name, cause in [("", "folder"), ("absent", "no such file"), ("empty", "is empty"), ("large", "1 MB")]:
        with pytest.raises(InputError, match=cause):
            read_bytes(tmp_path / name, 1)
    with pytest.raises(InputError, match="not a text file"):
        encoding_of(bytes(range(256)) * 4, Path("f"))
