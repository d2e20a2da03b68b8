"""The ways of surveying a virtual tank. This is the one place that chooses among them."""

from tankcal.simulation.instruments.clouds import SCANNER
from tankcal.simulation.instruments.doses import DOSES
from tankcal.simulation.instruments.tape import DIMENSIONS, TAPE
from tankcal.simulation.instruments.total_station import TOTAL_STATION, TRAVERSE

INSTRUMENTS = {
    "scan": SCANNER,
    "total-station": TOTAL_STATION,
    "traverse": TRAVERSE,
    "tape": TAPE,
    "doses": DOSES,
    "dimensions": DIMENSIONS,
}
