"""A measured surface from raw points: the same steps for a shell, a bottom or a head.

The caller maps points to two coordinates along the surface, u and v, and a height w over a simple base shape, all in
metres. `CellSampler` keeps a few points of each cell; `screen` decides which cells are the surface; `CellSums` averages
all the points on it; `estimate` smooths them and fills the gaps.
"""
