"""`jaxres choose` and `jaxres report`."""

import re
import shlex

import pytest

from jaxres.pareto import l2_compromise, tchebycheff_compromise
from tests.cli.launching import status_of


@pytest.mark.parametrize("method", ["l2", "tchebycheff"])
def test_choose_names_the_compromise_of_the_merged_front(run_with, capsys, method):
    run = run_with(3)
    cost, weights = run.front().cost, [2, 1, 0.5]
    family = l2_compromise(cost, weights).family if method == "l2" else [tchebycheff_compromise(cost, weights)]
    names = [(str(run.seed[row]), str(run.solution[row])) for row in run.front_rows()[family]]
    capsys.readouterr()
    assert status_of("choose", run.path, "--weights", "2,1,0.5", "--method", method) == 0
    output = capsys.readouterr().out
    assert re.findall(r"^ +(\d+) +(\d+) ", output, re.MULTILINE) == names[:10]
    command = shlex.split(output.split("To simulate it: ")[1])
    assert command == ["jaxres", "simulate", str(run.path), "--seed", names[0][0], "--solution", names[0][1]]


@pytest.mark.parametrize(
    "wrong",
    [
        *(f"--weights={text}" for text in ("1", "a,b", "0,0", "-1,2", "1,nan", "inf,1")),
        "--method=l1",
        "--similar=-1",
    ],
)
def test_choose_refuses_bad_options_in_one_message(run_with, capsys, wrong):
    run = run_with(2)
    capsys.readouterr()
    assert status_of("choose", run.path, wrong) == 1
    output = capsys.readouterr()
    assert output.err.startswith(f"Error: {wrong.split('=')[0]}") and not output.out


def test_report_rebuilds_the_same_page_from_the_folder_alone(run_with):
    run = run_with(2)
    before = (run.path / "report.html").read_bytes()
    for name in ("report.html", "front.png"):
        (run.path / name).unlink()
    assert status_of("report", run.path) == 0
    assert (run.path / "report.html").read_bytes() == before
    assert (run.path / "front.png").read_bytes().startswith(b"\x89PNG")


def test_report_of_a_folder_without_a_run_says_so(tmp_path, capsys):
    assert status_of("report", tmp_path) == 1
    assert "there is no run.json" in capsys.readouterr().err
