import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from pipeline_ml.errors import InputError
from pipeline_ml.tables.config import Config, RelativePath, read_config
from pipeline_ml.tables.yaml_text import parse_yaml, read_yaml


class Pipe(Config):
    name: str
    rate_per_yr: float = 0
    lined: bool = True


class Study(Config):
    pipes: list[Pipe]
    data: RelativePath | None = None


@pytest.fixture
def file(tmp_path):
    def write(content):
        (tmp_path / "a.yaml").write_bytes(
            content if isinstance(content, bytes) else content.encode()
        )
        return tmp_path / "a.yaml"

    return write


def test_values_mean_what_they_look_like():
    text = "{NO: NO, 00123: 06, 1: 1e-4, t: 1:30, d: 2020-01-02, b: TRUE, n: ~, q: '5', k: 1_000}"
    assert parse_yaml(text, "a") == {
        **{"NO": "NO", "00123": "06", "1": 0.0001, "t": "1:30", "d": "2020-01-02"},
        **{"b": True, "n": None, "q": "5", "k": 1000},
    }


def test_a_schema_takes_no_for_a_boolean_and_a_number_for_a_name(file, tmp_path):
    study = read_config(
        file("format_version: 1\ndata: x.csv\npipes: [{name: 12, lined: no}]"), Study
    )
    assert study.pipes == [Pipe(name="12", lined=False)]
    assert study.data == tmp_path / "x.csv"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("text", ["a:\n  b: é\n", "a:\r\n\tb:\té\r\n", "---\na:\r\xa0\xa0b:\xa0é"])
def test_any_usual_encoding_line_end_and_indent(file, text, encoding):
    assert read_yaml(file(text.encode(encoding))) == {"a": {"b": "é"}}


def test_anchors_merges_and_blocks_agree_with_pyyaml():
    text = "a: &a {x: 1, y: 2}\nb: &b {x: 3}\nc: {y: 5, <<: [*b, *a]}\nd: |\n  one\n  # two\n"
    assert parse_yaml(text, "a") == yaml.safe_load(text)


WORDS = st.text("abc: #'\n", max_size=5)
LEAVES = (
    st.none() | st.booleans() | st.integers(-(10**9), 10**9) | st.floats(allow_nan=False) | WORDS
)


@given(
    st.recursive(
        LEAVES, lambda inner: st.lists(inner) | st.dictionaries(WORDS, inner), max_leaves=12
    )
)
def test_what_pyyaml_writes_is_read_back(value):
    assert parse_yaml(yaml.safe_dump({"a": value}), "a") == {"a": value}


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40))
CHAIN = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(200))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: 1\nb: 2\na: 3", "line 3: the key 'a' is a duplicate of line 1"),
        (BOMB, "more than the limit of 1,000,000 values"),
        (CHAIN, "deeper than the limit"),
        ("a: " + "[" * 150 + "]" * 150, "deeper than the limit"),
        ("a: &a [*a]", "no finished anchor"),
        ("a: !!python/name:os.getcwd", "tag .* is not allowed"),
        ("a:\n  b: 1\n\tc: 2", "line 3: .* spaces, not tabs"),
        ("a: 1\nb: c: d", "line 2: not valid YAML"),
        ("a: 1\n---\nb: 2", "second document"),
        ("a: \x01", "not text"),
        ("#" * (2**22 + 1), "larger than the limit"),
        ("", "expected lines"),
        (
            "pipes:\n- name: a\n  rate_per_year: 1",
            r"pipes.0.rate_per_year \(line 3\): .* rate_per_yr",
        ),
        ("pipes:\n- name: a\n- name: b\n  rate_per_yr: 1,5", r"\(line 4\): .* not '1,5'"),
        ("pipes:\n- name: a\n  rate_per_yr: .nan", "finite"),
        ("data: x", "pipes: this key is required"),
        ("format_version: 2", "format_version 2"),
    ],
    ids=lambda value: value[:30],
)
def test_a_faulty_file_is_refused_with_its_place(file, text, message):
    with pytest.raises(InputError, match=f"a.yaml.*{message}"):
        read_config(file(text), Study)
