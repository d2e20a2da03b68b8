import json
from pathlib import Path

from docs.generator.tutorial import follow


def test_the_tutorial_runs_as_written_and_ends_in_a_table_to_sign(tankcal_cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    results = []

    def tankcal(*arguments):
        outcome = tankcal_cli(*arguments)
        assert outcome.status == 0, (arguments, outcome)
        if arguments[0] == "run":
            results.append((json.loads(Path("results/tank-7/result.json").read_bytes()), outcome.err))
        return outcome.out

    for step in follow(tankcal):
        printed = " ".join(step.printed.split())
        assert [line for line in step.quoted if " ".join(line.split()) not in printed] == [], step.printed

    (first, _), (second, notes), (last, _) = results
    assert [each["status"] for each in (first, second, last)] == ["draft", "final", "final"]
    assert "Reused" in notes
    assert max(second["uncertainty"]["inputs"], key=lambda each: each["contribution_m3"])["name"] == "range_constant"
    assert second["missing_records"] and not last["missing_records"]
    assert {"table.pdf", "certificate.pdf", "report.pdf", "table.csv"} <= set(last["outputs"])
