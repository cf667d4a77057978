import pytest

from calbench_drivers.errors import InstrumentError
from tests.drivers.dialogue import dialogue

CLEAN = ("SYST:ERR?", '+0,"No error"')
OPEN_34970A = [("*IDN?", "HEWLETT-PACKARD,34970A,0,13-2-2"), CLEAN, CLEAN]
IDENTIFY_11713C = [("*IDN?", "Agilent Technologies,11713C,0,1.00"), CLEAN]


def test_the_34970a_moves_nothing_on_opening_and_breaks_before_it_makes():
    script = [
        *(
            "ROUT:OPEN (@101)",
            "ROUT:OPEN (@203)",
            CLEAN,
            ("ROUT:CLOS? (@101)", "0"),
            ("ROUT:CLOS? (@203)", "0"),
        ),
        *("ROUT:CLOS (@102)", CLEAN, ("ROUT:CLOS? (@102)", "1")),
    ]
    with dialogue("keysight-34970a", [*OPEN_34970A, *script]) as switch:
        switch.open()
        switch.route([102], {203, 102, 101})


def test_nothing_is_closed_while_another_relay_has_not_opened():
    script = [*OPEN_34970A, "ROUT:OPEN (@101)", CLEAN, ("ROUT:CLOS? (@101)", "1")]
    with dialogue("keysight-34970a", script) as switch, pytest.raises(InstrumentError, match="@101"):
        switch.open()
        switch.route([102], {101, 102})


def test_the_11713c_sets_its_coil_supply_when_told_to():
    supply = ["CONFIGURE:BANK1 P24V", ("CONFIGURE:BANK1?", "P24v"), CLEAN]
    route = [CLEAN, "ROUT:CLOS (@109)", CLEAN, ("ROUT:CLOS? (@109)", "1")]
    with dialogue("keysight-11713c", [*IDENTIFY_11713C, *supply, *route], coil_supply="24v") as switch:
        switch.open()
        switch.route([109], {109})


def test_the_11713c_keeps_its_coil_supply_otherwise():
    with dialogue("keysight-11713c", [*IDENTIFY_11713C, CLEAN]) as switch:
        assert switch.open() == []


def test_a_coil_supply_that_the_11713c_did_not_take():
    script = [*IDENTIFY_11713C, "CONFIGURE:BANK1 P24V", ("CONFIGURE:BANK1?", "P5v")]
    with (
        dialogue("keysight-11713c", script, coil_supply="24v") as switch,
        pytest.raises(InstrumentError, match="not P24"),
    ):
        switch.open()
