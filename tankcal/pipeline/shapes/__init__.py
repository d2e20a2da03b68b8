"""One folder for each shape of tank, behind `Shape`."""
