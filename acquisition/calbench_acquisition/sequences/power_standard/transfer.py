"""AC/DC transfer of a voltage or a current through a thermal converter."""

from dataclasses import replace
from typing import Literal

from calbench_acquisition.bench.benches import Bench
from calbench_acquisition.errors import MeasurementError
from calbench_acquisition.procedure import proof
from calbench_acquisition.procedure.blocks import Block, Cycle, Request
from calbench_acquisition.procedure.session import Session
from calbench_acquisition.procedure.set_points import output_facts
from calbench_acquisition.procedure.wiring import Wiring
from calbench_acquisition.sequences.power_standard.settling import mean_creeps
from calbench_analysis.methods.power_standard import balance
from calbench_analysis.methods.power_standard.balance import Observation
from calbench_analysis.methods.power_standard.job import PowerPoint, PowerStandardJob, TransferStep
from calbench_analysis.methods.power_standard.models import models
from calbench_analysis.methods.power_standard.transfer import (
    CURRENT_COLUMNS,
    PACE_COLUMNS,
    VOLTAGE_COLUMNS,
    type_b_uncertainty,
)
from calbench_analysis.notices import Notice
from calbench_analysis.pace.cycles import stopping_rule
from calbench_analysis.schema import RefusalError
from calbench_analysis.series.statistics import mean
from calbench_drivers.roles import Measurement, Output, Quantity
from calbench_drivers.sourcing import on_step

POLARITY = {TransferStep.DC_PLUS: 1, TransferStep.DC_MINUS: -1}

#: How far trimming may take the DC level from nominal. The checks before the run allow for it.
_MOST_TRIM = 0.005
#: The exponent's step goes downwards, so that it needs no room above.
_EXPONENT_STEP = 0.01
_PLAUSIBLE_EXPONENT = (0.8, 2.5)
_TRIMMED_WITHIN = 20e-6
_MOST_TRIMS = 4
#: Beyond this, an error of 0.5 % in the exponent would cost more than 1 ppm.
_MOST_IMBALANCE = 200e-6
#: In standard uncertainties of type B: half of U at 95 %.
_MOST_CREEP = 1.96 / 2
_NOMINAL_WITHIN = 0.03
_LEAST_EMF_V = 20e-6
_HIGHEST_EMF_V = 10.0


class TransferPlan:
    """The plan for one quantity at one point."""

    def __init__(
        self,
        job: PowerStandardJob,
        bench: Bench,
        point: PowerPoint,
        name: Literal["voltage", "current"],
        wiring: Wiring,
    ) -> None:
        self.job, self.name = job, name
        self._bench, self._point, self._wiring = bench, point, wiring
        self.is_current = name == "current"
        self.nominal: float = getattr(point, name)
        self.converter = getattr(job.standards.thermal_converters, name)
        self.nominal_dc_v = job.shunt_voltage_v(point) if self.is_current else point.voltage
        self.uncertainty = type_b_uncertainty(job, point, name)
        self.most_creep = _MOST_CREEP * self.uncertainty
        self.ac_output = self.output(self.nominal, point.frequency)

        dvm_s = job.nplc / bench.mains_frequency
        range_v = job.standards.dvm.range_for(self.nominal_dc_v).range
        # The DVM stays connected during the AC steps.
        at_dvm = Output(self.nominal_dc_v, frequency_hz=point.frequency)
        self.dc = Measurement(Quantity.DC_VOLTAGE, self.nominal_dc_v, range_v, at_dvm, dvm_s)
        self.emf = Measurement(Quantity.DC_VOLTAGE, range=_HIGHEST_EMF_V, integration_s=dvm_s)
        # Autozero doubles the voltmeters' time, and the item should cover the same stretch as the detector.
        quantity = Quantity.AC_CURRENT if self.is_current else Quantity.AC_VOLTAGE
        self.ac = Measurement(quantity, self.nominal, load=self.ac_output, integration_s=2 * dvm_s)
        self.temperature = Measurement(Quantity.TEMPERATURE)

    @staticmethod
    def highest(nominal: float) -> float:
        return nominal * (1 + _MOST_TRIM)

    def output(self, level: float, frequency_hz: float = 0.0) -> Output:
        if self.is_current:
            return Output(current_a=level, frequency_hz=frequency_hz)
        return Output(voltage_v=level, frequency_hz=frequency_hz)

    def setting_step(self, level: float) -> float | None:
        """Return the source's smallest step at this DC level, if it is known."""
        (facts,) = output_facts(self._bench, "source", self.output(level), self.ac_output).values()
        return facts.step

    def _require_fine_steps(self) -> None:
        # Trimming comes within half a step of balance, which leaves half of what is allowed for drift.
        step = self.setting_step(self.highest(self.nominal)) or 0.0
        if step > _MOST_IMBALANCE * self.nominal * (1 + 1e-9):
            unit, advice = ("A", "; try another current_post") if self.is_current else ("V", "")
            raise RefusalError(
                ("points", self.job.points.index(self._point), self.name),
                f"the source's setting step of {step:g} {unit} is {step / self.nominal * 1e6:.0f} ppm of "
                f"{self.nominal:g} {unit}, too coarse to balance within {_MOST_IMBALANCE * 1e6:g} ppm"
                + advice,
            )

    def block(self) -> Block:
        self._require_fine_steps()
        bench, job = self._bench, self.job
        settling_s, emf_s = (
            bench.duration_s("source", self.ac_output) + job.settling_time,
            bench.duration_s("detector", self.emf),
        )
        ac_s = settling_s + max(emf_s, bench.duration_s("item", self.ac))
        dc_s = settling_s + max(emf_s, bench.duration_s("dvm", self.dc))
        # Each polarity usually takes two trims.
        start_s = job.warm_up_time + emf_s + 4 * ac_s + (6 if self.converter.exponent else 9) * dc_s
        for meter in (("item", self.ac), ("dvm", self.dc)):
            start_s += proof.duration_s(bench, "source", self.ac_output, bench.duration_s(*meter))
        cycle_s = sum(ac_s if step is TransferStep.AC else dc_s for step in job.order)
        requests: list[Request] = [
            ("source", self.ac_output),
            *(("source", self.output(sign * self.highest(self.nominal))) for sign in (1, -1)),
            ("dvm", self.dc),
            ("detector", self.emf),
            ("item", self.ac),
        ]
        if self.is_current:
            requests.append(("thermometer", self.temperature))
        return Block(
            self._point.name,
            self.name,
            self._wiring,
            self._start,
            job.repeats,
            start_s,
            cycle_s,
            requests,
            is_enough=stopping_rule(job, self._point, models, job.repeats, f"Scatter, {self.name}"),
        )

    def _start(self, session: Session) -> Cycle:
        return TransferRun(self, session).prepare()


class TransferRun:
    """The plan, carried out from one warm-up on."""

    def __init__(self, plan: TransferPlan, session: Session) -> None:
        self._plan, self._session = plan, session
        self._item = session.probe("item", f"ac_{plan.name}", plan.ac)
        self._dvm = session.probe("dvm", "shunt_voltage" if plan.is_current else "dc_voltage", plan.dc)
        self._detector = session.probe("detector", "converter_emf", plan.emf)
        self._thermometers = (
            [session.probe("thermometer", "shunt_temperature", plan.temperature)] if plan.is_current else []
        )
        self._exponent: float = plan.converter.exponent
        self._dc_levels = dict.fromkeys(POLARITY, on_step(plan.nominal, plan.setting_step(plan.nominal)))
        self._temperatures_c: list[float] = []
        self._wait_s = plan.job.settling_time
        #: Where the budget needs them: the limit of what was left of the settling, and the chosen wait.
        self._of_every_row: dict[str, float] = {}
        if proof.is_wanted(session, plan.ac_output):
            with session.proving():
                for meter, output in ((self._dvm, plan.output(plan.nominal)), (self._item, plan.ac_output)):
                    proof.show(session, "source", proof.harmless(output), [(meter, proof.PROOF_V)])

    def prepare(self) -> Cycle:
        self.warm_up()
        self.measure_exponent()
        self.trim()
        self.check_settling()
        return self.cycle

    def warm_up(self) -> None:
        session = self._session
        # The first look comes before the long wait, so that wrong wiring is not left live for minutes.
        self._observe(TransferStep.AC, "first look at AC")
        session.step("warm up")
        session.wait(self._plan.job.warm_up_time)
        self._range_detector(1.05 * abs(session.read(self._detector)[0]))

    def _range_detector(self, emf_v: float) -> None:
        self._detector = self._session.probe(
            "detector", "converter_emf", replace(self._plan.emf, expected=emf_v, range=None)
        )

    def measure_exponent(self) -> None:
        if self._exponent:
            return
        high, low = self._plan.nominal, self._plan.nominal * (1 - _EXPONENT_STEP)
        before, top, after = (
            self._observe(TransferStep.DC_PLUS, "measure the exponent", x) for x in (low, high, low)
        )
        self._exponent = balance.exponent([before, after], top)
        self._session.note(f"exponent of the {self._plan.name} converter", self._exponent)
        if not _PLAUSIBLE_EXPONENT[0] <= self._exponent <= _PLAUSIBLE_EXPONENT[1]:
            raise MeasurementError(Notice.of("converter.exponent", exponent=self._exponent))

    def trim(self) -> None:
        target_v = self._observe(TransferStep.AC, "EMF at AC, for trimming").emf_v
        for step in POLARITY:
            for _ in range(_MOST_TRIMS):
                imbalance = self._retrim(step, target_v, self._observe(step, f"trim {step}").emf_v)
                if abs(imbalance) < _TRIMMED_WITHIN:
                    break

    def check_settling(self) -> None:
        """Check that the EMF does not move on in a second settling time, after a change to AC or to DC."""
        # Trimming ends at DC−. The check ends as a cycle does, so that the first is like all the others.
        last = self._plan.job.order[-1]
        steps = (
            (TransferStep.DC_PLUS, TransferStep.AC) if last is TransferStep.AC else (TransferStep.AC, last)
        )

        def creep(step: TransferStep) -> float:
            first = self._observe(step, f"check the settling time at {step}")
            second = self._settled(step)
            moved = balance.balancing_factor(second.emf_v, first.emf_v, self._exponent)
            own = moved * first.reading / second.reading - 1
            # What the source does meanwhile is no creep, and the DVM shows that. An item may be too noisy or
            # too coarse for it, and would then add more than it takes out.
            return min(own, moved - 1, key=abs) if step is TransferStep.AC else own

        bound = self._plan.most_creep
        creeps = mean_creeps(lambda: {str(step): creep(step) for step in steps}, bound)
        worst = max(creeps.values(), key=abs)
        self._session.note(f"creep of the {self._plan.name} converter", worst * 1e6, "ppm")
        if abs(worst) > bound:
            self._session.depart(
                Notice.of(
                    "converter.unsettled_in_u",
                    transfer=self._plan.name,
                    moved_ppm=abs(worst) * 1e6,
                    allowed_ppm=bound * 1e6,
                )
            )
        if abs(worst) > bound or self._plan.job.is_adaptive:
            self._of_every_row = {PACE_COLUMNS[self._plan.name][1]: abs(worst)}

    def cycle(self, number: int) -> dict[int, dict[str, float]]:
        job = self._plan.job
        self._temperatures_c.clear()
        steps = [self._observe(step, f"cycle {number} of {job.repeats}, {step}") for step in job.order]
        # Trimming between cycles, and not within them, keeps the steps evenly spaced so that drift cancels.
        for step in POLARITY:
            imbalance = self._retrim(
                step, balance.ac_emf_v(steps), mean([x.emf_v for x in steps if x.step is step])
            )
            if abs(imbalance) > _MOST_IMBALANCE:
                raise MeasurementError(
                    Notice.of("converter.imbalance", step=str(step), imbalance_ppm=imbalance * 1e6)
                )
        columns = CURRENT_COLUMNS if self._plan.is_current else VOLTAGE_COLUMNS
        values = dict(zip(columns, balance.balanced(steps, self._exponent), strict=True))
        if self._plan.is_current:
            values["shunt_temperature"] = mean(self._temperatures_c)
        return {number: values | self._of_every_row}

    def _observe(self, step: TransferStep, label: str, level: float | None = None) -> Observation:
        """Apply one step, let the converter settle, and read it together with the step's own meter."""
        self._apply(step, label, level)
        return self._settled(step)

    def _apply(self, step: TransferStep, label: str, level: float | None = None) -> None:
        plan = self._plan
        self._session.step(label)
        is_ac = step is TransferStep.AC
        output = plan.ac_output if is_ac else plan.output(POLARITY[step] * (level or self._dc_levels[step]))
        self._session.apply("source", output)

    def _settled(self, step: TransferStep) -> Observation:
        self._session.wait(self._wait_s)
        return self._read(step)

    def _read(self, step: TransferStep, *, is_settled: bool = True) -> Observation:
        plan, session = self._plan, self._session
        if step is TransferStep.AC:
            reading, emf_v = session.read(self._item, self._detector)
            what, nominal = f"the item's {plan.name}", plan.nominal
        else:
            reading, emf_v, *temperature_c = session.read(self._dvm, self._detector, *self._thermometers)
            self._temperatures_c += temperature_c
            what, nominal = "the DVM's reading in V", POLARITY[step] * plan.nominal_dc_v
        if is_settled:
            session.expect(
                what,
                reading,
                nominal,
                _NOMINAL_WITHIN * abs(nominal),
                "item" if step is TransferStep.AC else "",
            )
        if is_settled and abs(emf_v) < _LEAST_EMF_V:
            raise MeasurementError(Notice.of("converter.no_emf", emf_v=emf_v))
        return Observation(step, reading, abs(emf_v))

    def _retrim(self, step: TransferStep, ac_emf_v: float, dc_emf_v: float) -> float:
        """Move this polarity's level to balance, and return the imbalance that it had."""
        factor = balance.balancing_factor(ac_emf_v, dc_emf_v, self._exponent)
        # The next trim must start from the level that the source really made.
        level = self._dc_levels[step] * factor
        self._dc_levels[step] = on_step(level, self._plan.setting_step(level))
        if abs(self._dc_levels[step] / self._plan.nominal - 1) > _MOST_TRIM:
            raise MeasurementError(Notice.of("converter.no_balance", step=str(step), share=_MOST_TRIM))
        return factor - 1
