"""A barge's compartment, which stands for a cavity of any form."""
