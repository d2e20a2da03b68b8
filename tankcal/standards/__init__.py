"""One file for each standard: its limits, checks and required inputs. `choice.py` lists them."""
