"""Tables that users type or export: text is split into rows, a header names the columns, and each kind is read."""
