"""The plots and the notebook's helpers, under the names that programs import them by. They live in `documents`."""
