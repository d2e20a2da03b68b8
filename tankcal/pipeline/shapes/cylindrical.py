"""What lying and upright cylinders share: they have heads, and they can be taped."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import ClassVar, Self

from tankcal.model.errors import InputError, refusal
from tankcal.model.findings import Notice, notice
from tankcal.model.geometry import HeadGeometry
from tankcal.model.keys.methods.sizes import Dimensions, Head, HeadKeys
from tankcal.model.keys.methods.tape import Tape, TapeHead
from tankcal.pipeline.shapes.sized import SizedBody, SizedGeometry, metres, required_m
from tankcal.pipeline.volume.body import Band
from tankcal.pipeline.volume.heads import HeadForm, head_form

FLAT = Head(shape="flat")
# In radii. Few elliptical heads are deeper than a hemisphere, and few others than the tank is wide.
_USUAL_ELLIPSE, _USUAL_DEPTH = 1.001, 2
# Heads with a crown radius of one diameter have a knuckle of up to a fifth of the radius. A deeper one may have a
# crown of 0.8 diameters, and then holds less than assumed, by about this share.
_USUAL_KNUCKLE, _OTHER_CROWN_SHARE = 0.22, 0.06


class CylindricalBody(SizedBody):
    FOREIGN_TAPE_KEYS: ClassVar[tuple[str, ...]]
    SLOPE_TABLE: ClassVar[str]  # where a tape protocol measures its slope
    # Then the form of its sections, and its straightness, move the levels; otherwise only their area counts.
    IS_DIPPED_ON_SHELL: ClassVar[bool]

    @classmethod
    @abstractmethod
    def second_head(cls, first: Head) -> tuple[Head, Notice]:
        """Where dimensions give only one."""

    @classmethod
    def second_taped_head(cls) -> tuple[TapeHead, Notice] | None:
        """Where a protocol gives only one, if that is allowed."""
        return None

    @classmethod
    @abstractmethod
    def refuse_head(cls, shape: str, keys: HeadKeys) -> None:
        """One that such a tank cannot have, or whose keys leave its volumes open."""

    @abstractmethod
    def dipped_by_tape(self, tape: Tape, lean_deg: float | None, reference_height_m: float | None) -> Self:
        """With its datum in place."""

    def taped_geometry(self) -> SizedGeometry:
        """`geometry`, with anything that ties it to a protocol's order of courses."""
        return self.geometry()

    @classmethod
    def of_dimensions(cls, sizes: Dimensions, heads: Sequence[Head]) -> Self:
        diameter = required_m(sizes, "diameter_mm")
        if sizes.height_mm and sizes.length_mm is not None:
            raise refusal("methods.height-twice", place="dimensions")
        length = required_m(sizes, "height_mm" if sizes.height_mm else "length_mm")
        band = Band(length, diameter / 2, (metres(sizes.width_mm) or diameter) / 2)
        both, notices = cls._both_heads(heads)
        forms = []
        for number, head in enumerate(both, 1):
            with keys_under(f"head[{number}]"):
                forms.append(cls.head(head, head.shape, band.round_radius_m, metres(head.depth_mm)))
        body = cls((band,), tuple(forms), sizes.slope, notices=(*notices, *head_notices(heads, forms)))
        body.refuse_meeting_heads("head")
        return body

    @classmethod
    def _both_heads(cls, heads: Sequence[Head]) -> tuple[Sequence[Head], list[Notice]]:
        if len(heads) > 2:
            raise refusal("methods.too-many-heads", place="head[3]", heads=len(heads))
        if len(heads) == 1:
            second, assumed = cls.second_head(heads[0])
            return [*heads, second], [assumed]
        # An upright tank's bottom is mostly flat, and a lying one's heads are mostly not.
        flat = notice("methods.heads-assumed-flat")
        return (heads, []) if heads else ([FLAT, FLAT], [flat.settled_by("head") if cls.IS_DIPPED_ON_SHELL else flat])

    @classmethod
    def head(cls, keys: Head | TapeHead, shape: str, radius_m: float, depth_m: float | None) -> HeadForm:
        cls.refuse_head(shape, keys)
        small_diameter = metres(keys.small_diameter_mm)
        return head_form(
            shape,
            radius_m,
            depth_m,
            small_radius_m=small_diameter and small_diameter / 2,
            crown_radius_m=metres(keys.crown_radius_mm),
            knuckle_radius_m=metres(keys.knuckle_radius_mm),
            deep_side=keys.deep_side,
            inward=keys.inward,
        )

    def refuse_meeting_heads(self, table: str) -> None:
        depths = [head.depth_m for head in self.heads]
        if (inward := -sum(depth for depth in depths if depth < 0)) > self.length_m:
            place = f"{table}[{depths.index(min(depths)) + 1}].depth_mm"
            raise refusal("methods.heads-meet", place=place, inward_mm=1000 * inward, length_mm=1000 * self.length_m)

    def geometry(self) -> SizedGeometry:
        height, width = 2000 * self.mean_band.radius_m, 2000 * self.mean_band.half_width_m
        heads = [
            HeadGeometry(shape=head.shape, depth_mm=1000 * head.depth_m, volume_m3=head.volume_m3, **head.sizes_mm)
            for head in self.heads
        ]
        return self.axial_geometry().but(diameter_mm=(height + width) / 2, section_mm=(height, width), heads=heads)


@contextmanager
def keys_under(table: str) -> Iterator[None]:
    """Names the table in the place of a refusal that knows only its own key."""
    try:
        yield
    except InputError as error:
        raise InputError(error.cause, error.remedy, place=f"{table}.{error.place}") from None


def head_notices(given: Sequence[HeadKeys], forms: Sequence[HeadForm]) -> Iterator[Notice]:
    for number, (keys, form) in enumerate(zip(given, forms, strict=False), 1):
        if form.knuckle_radius_m and not (keys.crown_radius_mm or keys.knuckle_radius_mm):
            assumed = notice("methods.crown-assumed", number=number, knuckle_mm=1000 * form.knuckle_radius_m)
            key = f"{'tape.' * isinstance(keys, TapeHead)}head[{number}].crown_radius_mm"
            is_usual = form.knuckle_radius_m < _USUAL_KNUCKLE * form.radius_m
            off_mm = _OTHER_CROWN_SHARE * 1000 * form.depth_m
            yield assumed if is_usual else assumed.in_doubt(key, off_mm, "head_depth", until_stated=True)
        if abs(form.depth_m) > form.radius_m * (_USUAL_ELLIPSE if form.shape == "elliptical" else _USUAL_DEPTH):
            depth, diameter = 1000 * abs(form.depth_m), 2000 * form.radius_m
            yield notice("methods.head-unusually-deep", number=number, depth_mm=depth, diameter_mm=diameter)
