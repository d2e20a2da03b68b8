"""If one of these fails and the change is meant, renew the snapshots as `snapshots.py` says."""

import difflib
from itertools import islice

import pytest

from tests.regression.snapshots import document_text, language_of, stored_text


def test_the_documents_read_as_stored(fresh, tmp_path):
    language = language_of(fresh.name)
    stored, found = stored_text(fresh.name, language), document_text(fresh, language, tmp_path)
    if found != stored:
        pytest.fail("\n".join(islice(difflib.unified_diff(stored, found, lineterm="", n=1), 80)), pytrace=False)
