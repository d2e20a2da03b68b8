"""Networks, targets and registration: all the points in one frame, as one stream."""
