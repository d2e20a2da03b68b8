"""The records of an inventory, a transfer and a tanker's factor, to print and sign."""
