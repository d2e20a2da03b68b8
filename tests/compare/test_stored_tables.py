from compare.stored_tables import STORED, run_samples


def test_the_samples_give_their_stored_tables(tmp_path, tankcal_cli):
    names = run_samples(tmp_path)
    status, out, err = tankcal_cli("compare", STORED, tmp_path, "--strict")
    assert status == 0, f"{out}{err}\nIf the change is meant, run: python tests/compare/stored_tables.py"
    assert f"{len(names)} agree" in out and len(names) >= 7
