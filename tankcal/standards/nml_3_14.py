"""NML 3-14: fixed tanks of up to 500 m³, of any shape."""

from collections.abc import Iterator
from functools import partial

from tankcal.model.findings import Check, Notice, OpenPoint, notice
from tankcal.model.forms import Forms, PrintedForm
from tankcal.model.graduation import Graduation
from tankcal.model.messages import Message, cited
from tankcal.model.standard import Limit, Standard
from tankcal.model.survey import Survey
from tankcal.model.tolerances import Range, Tolerance
from tankcal.pipeline.methods.tape.shell import straightness_mm
from tankcal.standards import borrowed, paperwork

_TITLE = Message("common.nml-3-14")
_clause = partial(cited, _TITLE)
_TABLE_2, _FORMULA_73 = _clause(Message("common.table", number=2)), _clause(Message("common.formula", number=73))
_THICKNESS_MM, _LENGTH_MM = Tolerance(0.5, _clause("21.7 c")), Tolerance(2, _clause("21.7 b"))
_TEMPERATURE = Range(5, 35, "°C", _clause("15"))

_CYLINDER_LIMITS_PERCENT, _OTHER_LIMIT_PERCENT = {"vertical": 0.2, "horizontal": 0.3}, 0.5  # clause 4
# Each check's key in [conditions], and its range.
_CONDITIONS = {
    "air-temperature": ("air_temperature_c", _TEMPERATURE),
    "wall-temperature": ("wall_temperature_c", _TEMPERATURE),
    "air-pressure": ("air_pressure_hpa", Range(860, 1060, "hPa", _clause("15"))),
}
_IN_PROTOCOL = (
    "customer.name", "documents.protocol_number", "documents.manufacturer", "documents.site", "tank.id",
    "conditions.air_temperature_c", "conditions.air_pressure_hpa",
)  # fmt: skip
_RECORDS = {
    **dict.fromkeys(_IN_PROTOCOL, _clause("24")),
    "tank.nominal_m3": _clause("17.3"),
    "laboratory.name": _clause("6"),
}
_FORM = PrintedForm("food", ("litres", "stance", "place", "error", "survey_date", "procedure"), verifiers=2)  # annex B


class NML(Standard):
    name = "nml-3-14"
    title = _TITLE
    scope_m3 = (0.0, 500.0)
    forms = Forms(
        without_uncertainty_column=("vertical",),
        printed=_FORM,
        methods=("tape", "liquid", "liquid+tape"),
        sizes_m3=scope_m3,
        has_litres=True,
        has_initial_data=True,
        has_site_plan=True,  # 24
    )
    tape_rules = borrowed.tape_rules(
        tank_repeats={
            **dict.fromkeys(("mark_from_back_mm", "dip_from_front_mm"), Tolerance(5, _clause("21.7 e"))),
            "total_length_mm": _LENGTH_MM,
            "inner_length_mm": Tolerance(2, _clause("21.7 f")),
        },
        course_repeats={
            **dict.fromkeys(("diameter_mm", "width_mm", "outer_width_mm")),
            "circumference_mm": Tolerance(2, _clause("21.7 a")),
            "length_mm": _LENGTH_MM,
            "thickness_mm": _THICKNESS_MM,
        },
        head_repeats={
            "depth_mm": Tolerance(2, _clause("21.5 a")),
            "projection_mm": Tolerance(3, _clause("21.5 b")),
            "perimeter_mm": Tolerance(3, _clause("21.5 c")),
            "thickness_mm": _THICKNESS_MM,
        },
        least_readings=Tolerance(2, _clause("21.7")),
        least_sections=Tolerance(3, _clause("21.1")),
        straightness_mm=Tolerance(2, _clause("19.2")),
        dent_diameter_mm=Tolerance(500, _clause("19.2")),
        dent_depth_mm=Tolerance(100, _clause("19.2")),
        course_form={},
    )
    dose_rules = borrowed.dose_rules(
        level_step_mm=Tolerance(50, _clause("22.1")),
        dose_percent={"measures": Tolerance(0.1, _TABLE_2), "meter": Tolerance(0.15, _TABLE_2)},
        level_mm=Tolerance(2, _TABLE_2),
        liquid_c=_TEMPERATURE,
        cold_liquid_c=_TEMPERATURE,
        temperature_change_c=Tolerance(2, _clause("15")),
        asks_two_runs=True,  # 22.3
    )
    fitting_rules = borrowed.fitting_rules(neck_mm=Tolerance(3, _clause("21.7 d")))

    def own_limit(self, survey: Survey, method: str) -> Limit:
        return Limit(_CYLINDER_LIMITS_PERCENT.get(survey.tank.shape, _OTHER_LIMIT_PERCENT), _clause("4"))

    def missing_records(self, survey: Survey) -> Iterator[OpenPoint]:
        yield from paperwork.missing_keys(survey, _RECORDS)
        yield from paperwork.missing_instruments(survey, _clause("10"))
        if survey.tape and straightness_mm(survey.tape) is None:
            yield paperwork.missing("tape.hollow_mm", _clause("21.4"))
        if len(survey.doses) == 1 and survey.documents.occasion != "periodic":
            yield paperwork.missing("doses", _clause("22.3"))

    def checks(self, survey: Survey, graduation: Graduation, total_m3: float) -> Iterator[Check]:
        # Its conditions and its nominal capacity bind a survey that asks for this standard, by one of its own methods.
        is_chosen = survey.tank.standard == self.name and not survey.by_points
        yield from paperwork.certificate_checks(survey, _clause("10"))
        if "tape" in graduation.method or graduation.method == "liquid" or is_chosen:
            for name, (key, allowed) in _CONDITIONS.items():
                if readings := getattr(survey.conditions, key):
                    yield allowed.within(name, readings, f"conditions.{key}")
        if nominal := survey.tank.nominal_m3:
            tolerance = Tolerance(self.own_limit(survey, graduation.method).percent, _FORMULA_73)
            percent, advice = 100 * (nominal - total_m3) / total_m3, Message("standards.is-it-full", total_m3=total_m3)
            yield tolerance.at_most("nominal-capacity", percent, "%", "tank.nominal_m3", advice, binding=is_chosen)

    def notices(self, survey: Survey, total_m3: float) -> Iterator[Notice]:
        yield from super().notices(survey, total_m3)
        if survey.tank.standard == self.name and not survey.tank.nominal_m3:
            yield notice("standards.nominal-missing")
