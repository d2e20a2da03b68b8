"""A vertical tank from points, by MP 18-18/030. `measurement.measure_vertical` names the stages in order."""
