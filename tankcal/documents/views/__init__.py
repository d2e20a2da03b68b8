"""What each type looks like in a notebook. `report.notebook` chooses among these."""
