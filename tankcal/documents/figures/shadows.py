"""Where a surface that has no map was not seen."""

from tankcal.documents.figures.canvas import Canvas, tank_plot
from tankcal.documents.figures.scales import LINES, PALE
from tankcal.pipeline.shapes.drawing import SeenPlaces, TankDrawing


def _shadows(canvas: Canvas, _: TankDrawing, surface: SeenPlaces) -> None:
    """The cavity from above, with the places that no ray saw, and where another station would help most."""
    ax, say, (x, y, level) = canvas.ax, canvas.say, surface.places_m.T
    is_low = level < (level.min() + level.max()) / 2
    kinds = [
        ("seen", ~surface.unseen, PALE, "."),
        ("high", surface.unseen & ~is_low, LINES[0][0], "x"),
        ("low", surface.unseen & is_low, LINES[1][0], "s"),
    ]
    for name, chosen, colour, marker in kinds:
        if chosen.any():
            label = say(f"plots.shadows.{name}")
            ax.plot(x[chosen], y[chosen], marker, color=colour, markersize=2, label=label, rasterized=True)
    ax.plot(*surface.next_station_m[:2], "^", color="black", label=say("plots.shadows.station"))
    ax.set_aspect("equal", adjustable="datalim")
    canvas.label(say("plots.shadows.title"), say.with_unit("x", "m"), say.with_unit("y", "m"))
    canvas.legend()


shadows = tank_plot("shadows", _shadows, lambda tank: tank.seen, 3.8)
