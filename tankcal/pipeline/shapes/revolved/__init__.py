"""A barrel with two heads about any axis, as measured surfaces. It is no shape, but what several are made of."""
