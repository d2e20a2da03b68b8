"""What each document says, in the blocks of `document.py`."""
