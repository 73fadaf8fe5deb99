import json

import pytest
from tests.support.processes import run_cli

from sidelong_bridge.spelling import Spelt


def test_a_typical_person_spells_a_text():
    report = json.loads(run_cli("simulate", "spell", "Thank  you", "--json").stdout)
    assert (report["typed"], report["wrong_characters"]) == ("thank you", 0)
    assert report["minutes"] * 60 > 3 * report["rounds"] > 0


def test_a_person_who_does_not_attend_types_nothing():
    quick = ("--set", "calibration_trials=8", "--set", "max_displays=6")
    printed = run_cli("simulate", "spell", "hi", "--person", "not-attending", *quick).stdout
    assert 'typed ""' in printed
    assert "did not come back" in printed


@pytest.mark.parametrize(("text", "cause"), [("grüße", "has no ß ü"), (" ", "Give a text of 1 to")])
def test_a_text_that_cannot_be_spelt_is_refused(text, cause):
    result = run_cli("simulate", "spell", text)
    assert (result.returncode, cause in result.stderr) == (1, True)


def test_wrong_characters_are_the_edit_distance():
    assert Spelt("kitten", "sitting", 1.0, 1, None).wrong_characters == 3
