"""Files of settings."""

from decimal import Decimal

import pytest

from events.errors import InputError
from events.input.toml_text import read_toml


def test_a_file_as_notepad_saves_it(tmp_path):
    (path := tmp_path / "a.toml").write_text("[a]\r\nb.c = 1.5  # d\xe9j\xe0\r\n", "utf-16")
    assert read_toml(path, 100, Decimal) == {"a": {"b": {"c": Decimal("1.5")}}}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x = 1\n[" + '"a" . ' * 5000 + "b]", "line 2: a key has more parts"),
        ("x = {" + "'a'." * 5000 + "b = 1}", "more parts"),
        ("x = " + "[" * 5000, "nested too deeply"),
        ("[a]\nb = [1, 0b" + "1" * 20_000 + "]", r"field a\.b: the number is past"),
        ("x = " + "9" * 5000, "past the limit"),
        ("x = 1e-99999", "past the limit"),
        ("x = 1e" + "9" * 30, "past the limit"),
        ("x = ", "not valid TOML"),
        ("#" * 70_000, "larger than the limit"),
    ],
    ids=range(9),
)
def test_an_absurd_file_is_refused_in_a_sentence(tmp_path, text, cause):
    (path := tmp_path / "a.toml").write_text(text)
    with pytest.raises(InputError, match=cause) as refusal:
        read_toml(path, 65_536, Decimal)
    assert refusal.value.file == str(path)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x = [" + "1," * 900_000 + "]", "marks"),
        ("".join(f"[t{number}]\n" for number in range(11_000)), "different keys"),
        ("[[x]]\na.b.c.d.e.f.g.h.i.j.k = 1\n" * 11_000, "more dots"),
    ],
    ids=range(3),
)
def test_a_file_within_its_size_is_refused_for_its_shape_before_it_is_parsed(tmp_path, text, cause):
    (path := tmp_path / "a.toml").write_text(text + "\nnot TOML")
    with pytest.raises(InputError, match=cause):
        read_toml(path, 8_000_000)
