import pytest

from calbench.console.forms.pasting import Paste, pasted_rows
from calbench_acquisition.errors import InputError

COLUMNS = [
    {
        "key": "function",
        "label": "Function",
        "choices": [["dc_voltage", "DC voltage"], ["frequency", "Frequency"]],
    },
    {"key": "value", "label": "Value"},
    {"key": "frequency", "label": "Frequency"},
    {"key": "u", "label": "Standard uncertainty u"},
    {"key": "U", "label": "Expanded uncertainty U"},
]


def rows(text):
    return pasted_rows(Paste(text=text, columns=COLUMNS, shown=["function", "value"]))[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("DC voltage\t1,5 V\r\n\r\n", {"function": "dc_voltage", "value": "1,5 V"}),
        ("Frequency\t50 Hz\n", {"function": "frequency", "value": "50 Hz"}),
        ("dcv;10", {"function": "dc_voltage", "value": "10"}),
        ("VALUE [mV]\tfunction\n-1,5\tDCV", {"value": "-1,5 mV", "function": "dc_voltage"}),
        ("Value (kV);Frequency / Hz\n2 V;1 000", {"value": "2 V", "frequency": "1 000 Hz"}),
        ("Value\tUnit\tFrequency in kHz\n1e-3\tA\t1", {"value": "1e-3 A", "frequency": "1 kHz"}),
        ('value,U [ppm],u\n"0,5 V",3,', {"value": "0,5 V", "U": "3 ppm", "u": ""}),
        ("Value, V\n0,5", {"value": "0,5 V"}),
    ],
)
def test_cells_become_rows(text, expected):
    assert rows(text) == [expected]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Value\tColour\n1 V\tred", "no column 'Colour'"),
        ("Value\tvalue\n1 V\t2 V", "twice"),
        ("dcv\t1 V\t2 V", "row 1 has more cells"),
        ("\t\n", "nothing"),
    ],
)
def test_no_cell_is_dropped_in_silence(text, cause):
    with pytest.raises(InputError, match=cause):
        rows(text)
