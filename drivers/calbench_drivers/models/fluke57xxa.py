"""Fluke 5700A / 5720A / 5730A calibrator: DC or AC, and one voltage or one current at a time."""

from typing import ClassVar

from calbench_drivers.families.bands import Band, band_of
from calbench_drivers.families.fluke_calibrator import FlukeCalibrator, beyond
from calbench_drivers.instrument import Settings
from calbench_drivers.roles import Measurement, Output
from calbench_drivers.sourcing import Limit, OutputFacts, Terminals

_MOST_V, _MOST_A = 1100.0, 2.2
_EXTERNAL_GUARD, _EXTERNAL_SENSE, _OFFSET, _SCALE = 2, 4, 256, 512
_MOST_FAULTS = 16
#: The tables are this model's. The later ones' may be wider.
_TABULATED = "fluke-5700a"
_VOLTAGES = (
    Band(0.22, 10, 1.2e6),
    Band(220, 10, 1.2e6, drives=(50e-3, 50e-3)),
    Band(_MOST_V, 50, 1e3, drives=(20e-3, 6e-3)),
)
_CURRENTS = (Band(0.22, 10, 10e3), Band(0.9999999, 20, 10e3), Band(_MOST_A, 20, 10e3, drives=(2, None)))
_OUTPUT, _SENSE = Terminals("OUTPUT HI", "OUTPUT LO"), Terminals("SENSE HI", "SENSE LO")
_POSTS = {"normal": _OUTPUT, "aux": Terminals("AUX CURRENT OUTPUT", "OUTPUT LO")}


class Fluke57xxa(FlukeCalibrator):
    models: ClassVar = {f"fluke-{model}a": f"FLUKE,{model}A," for model in (5700, 5720, 5730)}
    options: ClassVar = {
        "sense": ("internal", "external"),
        "guard": ("internal", "external"),
        "ac_transfer": ("on", "off"),
    }
    error_query = "FAULT?"
    amplitudes = 1
    # OUT? may give four digits only.
    amplitude_tolerance = 6e-4

    _senses_externally = False

    @classmethod
    def refusal(cls, settings: Settings, request: Output | Measurement) -> str | None:
        if not isinstance(request, Output):
            return None
        if request.voltage_v is not None and request.current_a is not None:
            return "it cannot put out a voltage and a current together; that needs a power source"
        if settings.options.get("ac_transfer") == "off" and settings.model != "fluke-5730a":
            return "only the 5730A takes the option ac_transfer"
        return beyond(request, _MOST_V, _MOST_A)

    @classmethod
    def duration_s(cls, settings: Settings, request: Output | Measurement) -> float:
        return 4.0

    @classmethod
    def output_facts(cls, settings: Settings, output: Output, first: Output | None = None) -> OutputFacts:
        if output.resistance_ohm is not None:
            return OutputFacts(
                _OUTPUT, sense_terminals=_SENSE if output.wires == 4 or output.compensated else None
            )
        bands, level = (
            (_VOLTAGES, output.voltage_v) if output.current_a is None else (_CURRENTS, output.current_a)
        )
        most = band_of(bands, level or 0).drive(output.frequency_hz)
        limit = Limit(most, is_confirmed=settings.model == _TABULATED) if most else None
        if output.current_a is None:
            sense = _SENSE if settings.options.get("sense") == "external" else None
            return OutputFacts(_OUTPUT, sense_terminals=sense, load_current_a=limit)
        post = settings.options.get("current_post", "normal")
        return OutputFacts(current_terminals=_POSTS[post], post=post, compliance_v=limit)

    def drain_errors(self) -> list[str]:
        faults: list[str] = []
        while code := int(self.link.match(r"\d+", self.link.query(self.error_query))[0]):
            faults.append(f"{code},{self.link.query(f'EXPLAIN? {code}').strip()}")
            if len(faults) > _MOST_FAULTS:
                raise self.error(f"its fault queue does not empty: {faults[0]}")
        return faults

    def initialise(self) -> None:
        super().initialise()
        self._senses_externally = False
        self.send("EXTSENSE OFF", f"EXTGUARD {'ON' if self.option('guard') == 'external' else 'OFF'}")
        self.check_errors()
        self._check_modes(self.status())

    def set_output(self, output: Output) -> None:
        # Only a voltage can be sensed, so sensing is on only while one is set.
        is_sensed = self.option("sense") == "external" and output.voltage_v is not None
        if not is_sensed:
            self._sense(externally=False)
        self.set_levels(output)
        self._sense(externally=is_sensed)
        if self.option("ac_transfer") == "off" and output.voltage_v is not None and output.frequency_hz:
            self.send("XFER OFF")
            self.check_errors()

    def operating_status(self) -> int:
        status = super().operating_status()
        self._check_modes(status)
        return status

    def _sense(self, *, externally: bool) -> None:
        if externally != self._senses_externally:
            self.standby()
            self.send(f"EXTSENSE {'ON' if externally else 'OFF'}")
            self.check_errors()
            self._senses_externally = externally
            self._check_modes(self.status())

    def _check_modes(self, status: int) -> None:
        if status & (_OFFSET | _SCALE):
            raise self.error("has an offset or a scale switched on, which alters its output")
        for bit, name, is_wanted in (
            (_EXTERNAL_SENSE, "sense", self._senses_externally),
            (_EXTERNAL_GUARD, "guard", self.option("guard") == "external"),
        ):
            if bool(status & bit) != is_wanted:
                raise self.error(f"external {name} should be {'on' if is_wanted else 'off'}, but is not")


DRIVER = Fluke57xxa
