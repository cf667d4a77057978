import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calbench_acquisition.errors import InputError
from calbench_acquisition.files.documents import as_yaml, parse_document, read_document
from calbench_analysis.schema import Section, Volts

SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=150)


@pytest.mark.parametrize(
    ("text", "data"),
    [
        ("a: [0123, 1e-4, 1:30, no, 2027-03-31]", {"a": ["0123", "1e-4", "1:30", "no", "2027-03-31"]}),
        ("a: {limit: 0,1 Ω, k: 2,5}", {"a": {"limit": "0,1 Ω", "k": "2,5"}}),
        ("a: {é: 1,000,000,b: −0,5}", {"a": {"é": "1,000,000", "b": "−0,5"}}),
        ("a: {x: 1,2: y}", {"a": {"x": "1", "2": "y"}}),
        ("a: [0,5 kV, 10 kV]", {"a": ["0,5 kV", "10 kV"]}),
        ("a: [V, I, -0,36]", {"a": ["V", "I", "-0,36"]}),
        ("a: [101,102]\nb: [10 kV,110 kV]", {"a": ["101", "102"], "b": ["10 kV", "110 kV"]}),
        (
            "a: {address: GPIB0::22::INSTR, ask: READ?}",
            {"a": {"address": "GPIB0::22::INSTR", "ask": "READ?"}},
        ),
        ("a: &a {x: 1, y: 2}\nb: {<<: *a, y: 3}", {"a": {"x": "1", "y": "2"}, "b": {"x": "1", "y": "3"}}),
        ("- &a {x: 1}\n- &b {x: 2}\n- <<: [*b, *a]", [{"x": "1"}, {"x": "2"}, {"x": "2"}]),
        ("---\na:\u00a01\u00a0V\nb: null\nc: 'null'\n---\n", {"a": "1 V", "b": None, "c": "null"}),
        ("```yaml\na: 1\n```\n", {"a": "1"}),
        ("a: &x 1\nb: &x 2\nc: *x", {"a": "1", "b": "2", "c": "2"}),
        ("a: !!str 007", {"a": "007"}),
        ("# nothing\n", None),
    ],
)
def test_scalars_stay_as_typed(text, data):
    assert parse_document(text, "f").data == data


def alias_bomb():
    levels = [f"l{n}: &l{n} [{', '.join([f'*l{n - 1}'] * 10)}]" for n in range(1, 12)]
    return "\n".join(["l0: &l0 x", *levels])


REFUSALS = [
    ("a: 1\nb: 2\na: 3", "f:3: a: this key is given twice, first on line 1"),
    ("a:\n\tb: 1", "f:2: a tab indents"),
    ("a:\n  b: 1\n\tc: 1", "f:3: a tab indents"),
    ("a: 1\n---\nb: 2", "f:3: a second document"),
    ("a: 1\nb: {limit: 0, 1 Ω}", "f:2: '1 Ω' has no value"),
    ("a: {voltage:120 V}", "f:1: 'voltage:120 V' needs a plain colon"),
    ("a: 1\nb:2\nc: 3", "f:2: expected 'key: value'"),
    ("a: {b: 1\nc: 2\n", "f:1: a bracket in this line is not closed"),
    ("a: 'open\nb: 2\n", "f:1: a quote opens here"),
    ('a: "C:\\lab\\x"', "f:1: a backslash"),
    ("a: note: this", "f:1: unexpected colon"),
    ("a: *IDN?", "put the text in quotes"),
    ("a: @py", "f:1: .*put the text in quotes"),
    ("a: !!python/object/apply:os.getcwd []", "f:1: tags"),
    ("a: &a [*a]", "f:1: no '&a' comes before"),
    ("a: {<<: 5}", "f:1: '<<' takes keys and values"),
    ("[a]: 1", "f:1: a key must be a word"),
    ("a: 1\nb: \x00", "f:2: there is a control character"),
    (alias_bomb(), "f:6: more than the limit of 100000"),
    ("a: &a " + "x" * 100_000 + "\nb: [" + "*a, " * 200 + "]", "f:2: more than the limit"),
    ("a: " + "[" * 100_000, "f:1: nested deeper than the limit of 30"),
    ("- &l0 x\n" + "".join(f"- &l{n} [*l{n - 1}]\n" for n in range(1, 99)), "nested deeper"),
]


@pytest.mark.parametrize(("text", "message"), REFUSALS, ids=range(len(REFUSALS)))
def test_refusals_name_the_line_and_the_cause(text, message):
    with pytest.raises(InputError, match=message):
        parse_document(text, "f")


def test_a_forgotten_number_is_not_taken_for_no_limit():
    class Limits(Section):
        voltage: Volts | None = None
        remark: str | None = None

    assert parse_document("remark:\nvoltage: null", "f").validate(Limits) == Limits()
    with pytest.raises(InputError, match="f:2: voltage: this has no value"):
        parse_document("remark: x\nvoltage:", "f").validate(Limits)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_any_form_of_unicode_is_read(tmp_path, encoding):
    (tmp_path / "job.yaml").write_bytes("a: Größe\r\nb: 0,1 Ω\r\n".encode(encoding))
    assert read_document(tmp_path / "job.yaml").data == {"a": "Größe", "b": "0,1 Ω"}


@pytest.mark.parametrize(("text", "encoding"), [("5 µV", "cp1252"), ("120 В", "cp1251"), ("电能表", "gbk")])
def test_a_code_page_is_refused_with_the_line(tmp_path, text, encoding):
    (tmp_path / "job.yaml").write_bytes(f"a: 1\r\nb: {text}\r\nc: {text}".encode(encoding))
    with pytest.raises(InputError, match=r"job\.yaml:2: .*save the file as UTF-8"):
        read_document(tmp_path / "job.yaml")


TEXTS = st.text("01,.: -#'\"\n\t{}[]&*<~Ωя\u00a0\x85", max_size=8) | st.sampled_from(
    ["null", "<<", "0123", "1e-4"]
)
TREES = st.recursive(
    TEXTS | st.none(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(TEXTS, inner, max_size=3),
    max_leaves=8,
)


@SEEDED
@given(TREES)
def test_what_is_written_reads_back_the_same(tree):
    assert parse_document(as_yaml({"a": tree}), "f").data == {"a": tree}


@SEEDED
@given(st.text("a1,: -#'\"\n\t{}[]&*!|>?<%\\", max_size=20))
def test_any_text_is_read_or_refused_with_its_place(text):
    try:
        assert isinstance(parse_document(text, "f").data, str | list | dict | None)
    except InputError as error:
        assert str(error).startswith("f:")
