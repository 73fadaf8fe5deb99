import json

from tests.support.processes import run_cli


def test_a_simulated_recording_is_written_once_and_inspected(tmp_path):
    path = tmp_path / "run_raw.fif"
    arguments = ("simulate", "record", path, "--trials", 4, "--channels", "PO7,PO8", "--rate", 128)
    written = json.loads(run_cli(*arguments, "--json").stdout)
    facts = json.loads(run_cli("inspect", path, "--json").stdout)
    assert (facts["channels"], facts["rate"]) == (["PO7", "PO8"], 128)
    assert facts["samples"] == round(128 * written["seconds"])
    assert (facts["events"], facts["targets"]) == (44, {"yes": 2, "no": 2})
    again = run_cli(*arguments)
    assert again.returncode == 1
    assert "exists already" in again.stderr


def test_inspect_shows_markers_and_the_trials_that_they_make(shared):
    (path,) = shared.glob("formats/muse_csv/*.csv")
    result = run_cli("inspect", path, "--marker", "1=30,2=20", "--channels", "Right AUX=POz")
    assert "TP10, POz" in result.stdout
    assert '32: "2" ×18, "1" ×14' in result.stdout
    assert '"30" ×14' in result.stdout


def test_warnings_leave_the_json_alone_and_errors_name_the_file(tmp_path):
    (path := tmp_path / "cut.csv").write_text("time,O1,O2\n0,1,2\n0.004,3,4\n0.008,5")
    result = run_cli("inspect", path, "--json")
    assert json.loads(result.stdout)["samples"] == 2
    assert "cut.csv is cut short" in result.stderr
    missing = run_cli("inspect", tmp_path / "gone.edf", "--json")
    assert (missing.returncode, missing.stdout) == (1, "")
    assert "gone.edf" in missing.stderr
