"""YAML as people type it."""

import pytest

from megn_lib.errors import InputError
from megn_lib.readers.yaml_file import read_yaml

ALIAS_BOMB = "a0: &a0 [x, x]\n" + "".join(
    f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(40)
)
ALIAS_CHAIN = "a0: &a0 [x]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}]\n" for i in range(60))


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, encoding="utf-8"):
        path = tmp_path / "study.yaml"
        path.write_bytes(text.encode(encoding))
        return read_yaml(path)

    return write_and_read


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("1e3", 1000.0),
        ("1.0e3", 1000.0),
        ("193.1E12", 193.1e12),
        ("-.5", -0.5),
        ("\N{MINUS SIGN}2", -2),
        ("010", 10),
        ("089", 89),
        ("10_000", 10000),
        ("1:30", "1:30"),
        ("2024-01-05", "2024-01-05"),
        ("4D", "4D"),
        ("1,5", "1,5"),
        ("'1e3'", "1e3"),
        ("true", True),
        ("", None),
        ("\t3\t# tabs", 3),
        ("[1,10,100]", [1, 10, 100]),
        ("{on: 1, 2: 3}", {"on": 1, "2": 3}),
    ],
)
def test_values(read, typed, meant):
    value = read(f"key: {typed}\n")["key"]
    assert (value, type(value)) == (meant, type(meant))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings(read, encoding):
    assert read("# in µm\r\narea: 80\r\n", encoding) == {"area": 80}


def test_empty_file(read):
    for text in ("", "# nothing yet\n", "---\n"):
        with pytest.raises(InputError, match="the file is empty"):
            read(text)
    assert read("{}") == {}


def test_merged_key_may_be_overridden(read):
    assert read("a: &a {x: 1, y: 2}\nb: {<<: *a, y: 3}\n")["b"] == {"x": 1, "y": 3}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a:\n  b: 1\n  c: 2\n  b: 3\n", "line 4: duplicate key 'b', first on line 2"),
        ("a:\n\tb: 1\n", "line 2 is indented with a tab"),
        ("a: 1\nb: c: d\n", "line 2: mapping values are not allowed"),
        ("a: [1, 2\nb: 3\n", "flow sequence from line 1"),
        ('a: "C:\\data"\n', "single quotes"),
        ("a: 1\nb: \x01\n", "line 2: a control character"),
        ("- 1\n", "top level is a list"),
        ("a:1\n", "top level is 'a:1'"),
        ("a: [100, 1,000]\n", "1,000 without a thousands separator"),
        ("a: !!python/object/apply:os.getcwd []\n", "line 1: could not determine a constructor"),
        ("a: !!int abc\n", "line 1: 'abc' is not a valid int"),
        ("[a]: 1\n", "a key must be a name"),
        ("a: &a [*a]\n", "refers to itself"),
        pytest.param(ALIAS_BOMB, "too many values", id="alias bomb"),
        pytest.param(ALIAS_CHAIN, "nested too deeply", id="alias chain"),
        pytest.param("a: " + "[" * 200, "nested too deeply", id="brackets"),
        pytest.param("#" * 1_000_001, "the limit is 1 MB", id="size"),
    ],
)
def test_fault_is_named(read, text, message):
    with pytest.raises(InputError, match=rf"study\.yaml: .*{message}"):
        read(text)


def test_value_in_a_legacy_code_page_is_not_guessed(read):
    with pytest.raises(InputError, match=r"line 1: .* save it as UTF-8"):
        read("label: café\n", "cp1252")
