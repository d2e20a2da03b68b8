"""The traverse of MP 18-18/030, annex В: its sheet, and the checks on its misclosures (12.4, 12.5)."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import accumulate, pairwise
from typing import NamedTuple

from tankcal.model.findings import Check, at_most
from tankcal.model.keys.network import NetworkSettings
from tankcal.model.messages import Message, cited, joined
from tankcal.model.network import ARCSEC
from tankcal.model.network_report import SheetAngle, SheetLeg, TraverseKind, TraverseSheet
from tankcal.pipeline.surveying.network.naming import chained
from tankcal.pipeline.surveying.network.plane import Spot

_ON_THE_SPOT_M = 0.05  # a second set-up so near the first, under the same name, makes no leg
_LONGEST_NAMED = 12  # stations of a route that a check's place lists in full
_BLUR_M, _BLUR_SINE = 0.003, 0.02  # how far sound readings turn a misclosure aside from the wrong leg


def clause(number: str) -> Message:
    """Traverses and resections are judged by MP 18-18/030, whatever the tank's own standard."""
    return cited(Message("common.mp-18-18-030"), number)


class Misclosure(NamedTuple):
    """All that is known of a traverse whose readings were not kept."""

    linear: complex  # В.7
    height: float | None  # В.12
    perimeter: float
    leg_count: int

    def checks(
        self, settings: NetworkSettings, place: str, in_plan: Message, in_height: Message, *, binding: bool = True
    ) -> list[Check]:
        """`in_plan` and `in_height` are the advice for each."""
        check = partial(at_most, place=place, binding=binding)
        share, limit = 100 * abs(self.linear) / self.perimeter, settings.linear_limit_percent
        checks = [check("traverse-linear-misclosure", share, limit, "%", source=clause("12.4.3"), advice=in_plan)]
        if self.height is not None:
            rise, limit = 1000 * self.height, settings.height_limit_mm * math.sqrt(self.leg_count)
            source = clause("12.5.3")
            checks.append(check("traverse-height-misclosure", rise, limit, "mm", source=source, advice=in_height))
        return checks

    def sheet(
        self,
        kind: TraverseKind,
        route: list[str],
        angles: Sequence[SheetAngle] = (),
        legs: Sequence[SheetLeg] = (),
        angular: float | None = None,
    ) -> TraverseSheet:
        return TraverseSheet(
            kind=kind,
            route=route,
            angles=list(angles),
            legs=list(legs),
            perimeter_m=self.perimeter,
            angular_misclosure_arcsec=None if angular is None else angular / ARCSEC,
            x_misclosure_mm=1000 * self.linear.imag,
            y_misclosure_mm=1000 * self.linear.real,
            linear_misclosure_mm=1000 * abs(self.linear),
            height_misclosure_mm=None if self.height is None else 1000 * self.height,
        )


class Leg(NamedTuple):
    start: str
    end: str
    length: float
    rise: float | None  # mark to mark
    length_spread: float = 0.0  # between its determinations, forward and back
    rise_spread: float = 0.0

    @property
    def name(self) -> str:
        return f"{self.start} - {self.end}"


def increments(legs: Sequence[Leg], azimuths: Sequence[float]) -> list[complex]:
    return [cmath.rect(leg.length, azimuth) for leg, azimuth in zip(legs, azimuths, strict=True)]


@dataclass(frozen=True)
class Traverse:
    """Legs with their measured azimuths, between two points whose coordinates are known or are the same."""

    kind: TraverseKind
    legs: Sequence[Leg]
    azimuths: Sequence[float]
    start: Spot
    end: Spot
    angles: Sequence[tuple[int, float]] = ()  # left angles, by the number of their station along the route
    angular_misclosure: float | None = None

    @classmethod
    def through(cls, stops: Sequence[tuple[str, Spot]]) -> "Traverse":
        """The one that runs through these positions, of which the first and the last are one point (12.4.1)."""
        legs, azimuths, first, last = [], [], stops[0][1], stops[-1][1]
        for (start, a), (end, b) in pairwise(stops):
            length, azimuth = cmath.polar(b.place - a.place)
            if length > _ON_THE_SPOT_M or end != start:
                legs.append(Leg(start, end, length, a.rise_to(b)))
                azimuths.append(azimuth)
        gap, rises = last.place - first.place - sum(increments(legs, azimuths)), sum(leg.rise or 0.0 for leg in legs)
        height = None if first.height is None or last.height is None else last.height - rises
        return cls("point measured twice", legs, azimuths, Spot(first.place + gap, height), first)

    @property
    def route(self) -> list[str]:
        return [self.legs[0].start, *(leg.end for leg in self.legs)]

    @property
    def corrected_azimuths(self) -> list[float]:
        """With the angular misclosure shared equally among the angles (В.3, В.5)."""
        share = (self.angular_misclosure or 0.0) / max(len(self.angles), 1)
        first = bool(self.angles and self.angles[0][0] == 0)
        return [azimuth - share * (number + first) for number, azimuth in enumerate(self.azimuths)]

    @property
    def misclosure(self) -> Misclosure:
        linear = self.start.place + sum(increments(self.legs, self.corrected_azimuths)) - self.end.place
        rises, height = [leg.rise for leg in self.legs if leg.rise is not None], None
        if len(rises) == len(self.legs) and self.start.height is not None and self.end.height is not None:
            height = self.start.height + sum(rises) - self.end.height
        return Misclosure(linear, height, sum(leg.length for leg in self.legs), len(self.legs))

    def sheet(self) -> TraverseSheet:
        """Table В.1, with each misclosure shared equally (В.10, В.14). The points used are the adjustment's."""
        (place, height), misclosure, route, rows = self.start, self.misclosure, self.route, []
        for leg, azimuth in zip(self.legs, self.corrected_azimuths, strict=True):
            step, drop = cmath.rect(leg.length, azimuth), (misclosure.height or 0.0) / len(self.legs)
            place += step - misclosure.linear / len(self.legs)
            height = None if height is None or leg.rise is None else height + leg.rise - drop
            rows.append(
                SheetLeg(
                    from_=leg.start,
                    to=leg.end,
                    azimuth_deg=math.degrees(azimuth) % 360,
                    distance_m=leg.length,
                    dx_m=step.imag,
                    dy_m=step.real,
                    dz_m=leg.rise,
                    x_m=place.imag,
                    y_m=place.real,
                    z_m=height,
                )
            )
        angles = [SheetAngle(at=route[number], angle_deg=math.degrees(angle)) for number, angle in self.angles]
        return misclosure.sheet(self.kind, route, angles, rows, self.angular_misclosure)

    def checks(self, settings: NetworkSettings, *, binding: bool) -> list[Check]:
        route, misclosure = self.route, self.misclosure
        place = " - ".join(route if len(route) <= _LONGEST_NAMED else [*route[:3], "…", *route[-3:]])
        places = list(accumulate(increments(self.legs, self.azimuths), initial=self.start.place))
        checks, advice = [], self._length_advice(misclosure.linear)
        if self.angular_misclosure is not None:
            value, limit = self.angular_misclosure / ARCSEC, settings.angular_limit_arcsec * math.sqrt(len(self.angles))
            check = partial(at_most, source=clause("В.1.4"), place=place, binding=binding)
            angle_advice = self._angle_advice(places, self.angular_misclosure)
            checks.append(check("traverse-angular-misclosure", value, limit, "arcsec", advice=angle_advice))
            advice = advice if checks[0].passed else angle_advice
        elif self.kind != "closed":
            # A wrong angle would be at the station from which the end is seen most nearly square to the misclosure.
            numbers, gap = range(1 if len(places) > 2 else 0, len(places) - 1), cmath.phase(misclosure.linear)
            across = min(numbers, key=lambda n: abs(math.cos(cmath.phase(places[-1] - places[n]) - gap)))
            advice = joined([advice, Message("network.advice.or-angle", station=route[across])], " ")
        height_advice = self._height_advice(misclosure.height)
        return checks + misclosure.checks(settings, place, advice, height_advice, binding=binding)

    def _angle_advice(self, places: Sequence[complex], misclosure: float) -> Message:
        """One wrong angle swings the rest of the traverse about its own station."""

        def left_open(number: int) -> float:
            return abs(places[number] + (places[-1] - places[number]) * cmath.rect(1, -misclosure) - self.end.place)

        station = self.route[min((number for number, _ in self.angles), key=left_open)]
        legs = chained((leg.name for leg in self.legs if station in (leg.start, leg.end)), "common.both")
        return Message("network.advice.angle", station=station, legs=legs)

    def _length_advice(self, gap: complex) -> Message:
        """One wrong distance opens the traverse along its own leg."""
        worst = max(self.legs, key=lambda leg: leg.length_spread)
        if worst.length_spread > abs(gap):
            return Message("network.advice.lengths-differ", leg=worst.name, spread_mm=1000 * worst.length_spread)
        aside = [abs(math.sin(azimuth - cmath.phase(gap))) for azimuth in self.corrected_azimuths]
        most = min(aside) + max(_BLUR_M / abs(gap), _BLUR_SINE) if gap else 1
        legs = chained(leg.name for sine, leg in sorted(zip(aside, self.legs, strict=True))[:3] if sine <= most)
        return Message("network.advice.along-link" if self.kind == "link" else "network.advice.along-leg", legs=legs)

    def _height_advice(self, drop: float | None) -> Message:
        worst = max(self.legs, key=lambda leg: leg.rise_spread)
        if worst.rise_spread > abs(drop or 0.0) / 2:
            return Message("network.advice.rises-differ", leg=worst.name, spread_mm=1000 * worst.rise_spread)
        return joined([Message("network.advice.no-leg"), Message("network.advice.heights")], " ")
