"""The survey and the results, as types. Imports nothing else of tankcal."""
