"""Users' text, made safe to show."""


def printable(text: str) -> str:
    r"""On one line, and with nothing that could move a terminal's cursor or spoil a file.

    >>> printable("Tank\n7")
    'Tank 7'
    """
    return "".join(letter if letter.isprintable() else " " for letter in text)
