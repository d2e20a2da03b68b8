"""Every return must be explained: by the measured surfaces, declared parts, excluded clutter, or noise.

Each test here looks at what is left over, for any shape, and says what it would do to the table. `weighing` decides.
"""
