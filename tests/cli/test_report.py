import base64
import html
import re
from xml.etree import ElementTree

import pytest
from tests.support.studies import calibration, study
from typer.testing import CliRunner

from sidelong.analysis.catalogue import Analyses
from sidelong.analysis.control import judge_control
from sidelong.analysis.evaluation import evaluate
from sidelong.analysis.finding import Finding
from sidelong.analysis.report import render_report
from sidelong.errors import SidelongError
from sidelong.paradigms import make_paradigm
from sidelong.recordings.writing import write_recording
from sidelong_cli.main import app


def report(*arguments):
    return CliRunner().invoke(app, ["report", *map(str, arguments)], catch_exceptions=False)


def headings(page, level):
    return [html.unescape(text) for text in re.findall(f"<h{level}>(.*?)</h{level}>", page)]


def test_the_report_stands_alone_and_opens_with_its_verdict(tmp_path):
    write_recording(run := tmp_path / "a&<b>_raw.fif", calibration("yes-no"))
    out = tmp_path / "report.html"
    report("--paradigm", "yes-no", "--decoder", "paper", run, "--out", out, "--permutations", 100)
    page = out.read_text(encoding="utf-8")
    assert headings(page, 1) == ["This person has control."]
    assert {
        *("Confusion matrix", "Permutation test", "Gaze audit", "Reliability of the confidence"),
        *("Speed against accuracy", "Backward channel elimination", "Scalp map of the N2pc"),
    } <= set(headings(page, 3))
    assert "a&amp;&lt;b&gt;_raw.fif" in page
    assert "<script" not in page
    links = re.findall(r'(?:src|href)="([^"]*)"', page)
    assert all(link.startswith("data:") for link in links)
    pictures = [base64.b64decode(link.partition(",")[2]) for link in links if "svg" in link[:20]]
    assert len(pictures) >= 17
    assert all(ElementTree.fromstring(picture).tag.endswith("svg") for picture in pictures)


def test_a_person_who_does_not_attend_is_not_said_to_have_control(tmp_path):
    write_recording(run := tmp_path / "run_eeg.vhdr", calibration("flicker", "not attending"))
    shares = []
    page = render_report(make_paradigm("flicker"), "paper", [run], shares.append)
    assert headings(page, 1) == ["These recordings do not show control."]
    assert {"Spectra", "Envelope at 12 Hz", "Scalp maps of the flicker response"} <= set(
        headings(page, 3)
    )
    assert len(set(shares)) > 20
    assert shares[-1] == 1


@pytest.mark.parametrize(
    ("analysis", "facts", "level"),
    [
        ("gaze", {"verdict": "possible", "sentence": ""}, "gaze"),
        ("permutation", {"p": 0.03}, "none"),
    ],
)
def test_the_verdict_heeds_the_gaze_audit_and_the_permutation_test(analysis, facts, level):
    analyses = Analyses({analysis: [Finding("", "", {}, facts=facts)]})
    assert judge_control(evaluate(study("yes-no")), 0.5, analyses).level == level


def test_a_report_is_never_written_over_a_recording(tmp_path):
    with pytest.raises(SidelongError, match=r"X\.html"):
        report("--paradigm", "yes-no", "run_eeg.vhdr", "--out", tmp_path / "run_eeg.vhdr")
