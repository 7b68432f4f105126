import io

import numpy as np
import pandas
import pytest

import jaxres
from tests.cli.launching import status_of
from tests.workflow.models import BOWLS, bowls_by_hand

X = np.array([[0.1, 1.5], [3.25, -2.0], [1.0, 0.123456789012]])
FRAME = pandas.DataFrame(X, columns=["a", "b[Jan]"])


def text(header, row="{a},{b}", footer=""):
    return header + "".join(row.format(a=a, b=b, k=k) + "\n" for k, (a, b) in enumerate(X.tolist())) + footer


def scores(tmp_path, content, **options):
    (tmp_path / "table.csv").write_text(content, encoding="utf-8")
    return jaxres.evaluate(BOWLS, tmp_path / "table.csv", **options)


@pytest.mark.filterwarnings("ignore::jaxres.RunWarning")
@pytest.mark.parametrize(
    ("content", "by_position", "index"),
    [
        (text("method,seed,solution,a,b[Jan]\n", "dp,0,{k},{a},{b}"), False, ["method", "seed", "solution"]),
        (text("B[jan] (hm3),near,A\n", "{b},7,{a}"), False, [None]),
        (text("Policies of 2020\n\na,b[Jan]\n-,hm3\n", footer="\nSource: the annual report\n"), False, [None]),
        (text("policy,a,b[Jan],\n", "P{k},{a},{b},", "Total,4,1\n"), False, ["policy"]),
        (text("a;b[Jan]\n", "{a};{b}").replace(".", ","), False, [None]),
        (text("# a b[Jan]\n", "{a:.18e} {b:.18e}"), False, [None]),
        (text('"a" "b[Jan]"\n', '"{k}" {a} {b}'), False, ["label"]),
        (text(""), True, [None]),
        (text("# Variables = 2\n//NFE=100\n", "{a} {b}", "#\n"), True, [None]),
        (text("v1,v2\n"), True, [None]),
        (text("seed,v1,v2,near,violation\n", "4,{a},{b},9,0"), True, ["seed"]),
        (text("policy,1,2\n", "P{k},{a},{b}"), True, ["policy"]),
        (text("Results of 2020,,\nid,v1,v2\n", "{k},{a},{b}"), True, ["id"]),
        (pandas.DataFrame(X).to_csv(), True, ["label"]),
        (pandas.DataFrame(X).to_csv(index=False), True, [None]),
    ],
)
def test_tables_as_other_tools_write_them(tmp_path, content, by_position, index):
    found = scores(tmp_path, content, by_position=by_position)
    assert list(found) == ["near", "far", "violation"] and list(found.index.names) == index
    np.testing.assert_allclose(found, bowls_by_hand(X), rtol=1e-14)


def test_workbooks_frames_arrays_and_chosen_columns(tmp_path):
    FRAME.to_excel(tmp_path / "table.xlsx")
    named = FRAME.set_axis(["dry", "usual", "wet"])
    for given in (tmp_path / "table.xlsx", X, X.tolist(), named[["b[Jan]", "a"]], pandas.DataFrame(X), dict(FRAME)):
        np.testing.assert_allclose(jaxres.evaluate(BOWLS, given), bowls_by_hand(X), rtol=1e-14)
    assert list(jaxres.evaluate(BOWLS, named).index) == ["dry", "usual", "wet"]
    for one in (X[1], FRAME.iloc[1]):
        np.testing.assert_allclose(jaxres.evaluate(BOWLS, one), bowls_by_hand(X[1:2]))
    chosen = scores(tmp_path, text("", "9,{a},{b},8"), read=jaxres.ReadOptions(column="2-3"))
    np.testing.assert_allclose(chosen, bowls_by_hand(X), rtol=1e-14)


def test_every_row_of_a_long_table_is_its_own_and_those_beyond_the_bounds_are_scored_as_they_are():
    x = np.random.default_rng(0).uniform(-5, 5, (200, 2))
    x[130, 1] = 7
    with pytest.warns(jaxres.RunWarning, match=r"1 of 200 .* number 131, where b\[Jan\] is 7"):
        np.testing.assert_allclose(jaxres.evaluate(BOWLS, x), bowls_by_hand(x), rtol=1e-14)


@pytest.mark.parametrize(
    ("content", "by_position", "message"),
    [
        (text(""), False, "no names.*--by-position"),
        (text("v1,v2\n"), False, "none of its columns.*--by-position"),
        (text("a,b[Jam]\n"), False, r"no column for 'b\[Jan\]'. Is it the column 'b\[Jam\]'"),
        (text("a,b[Jan] (TAF)\n"), False, "is in hm3"),
        (text("a,a,b[Jan]\n", "{a},{a},{b}"), False, "comes twice"),
        (text("a,b[Jan]\n", footer="1,\n"), False, r"row 5: column 'b\[Jan\]' is empty"),
        (text("a,b[Jan]\n1,\n"), False, "row 2: .* is empty"),
        (text("a,b[Jan]\n", footer="1,2x\n"), False, "row 5: '2x' is not a number"),
        (text("n/a,1.5\n"), True, "row 1: column '1' holds 'n/a'"),
        (text(",1.5\n"), True, "row 1: column '1' is empty"),
        (text("a,b[Jan]\n", footer="1,5,2,5\n"), False, "row 5: .*more cells"),
        (text("", "{a},{b},1.5,2.5"), True, "4 columns .* 2 variables.*--column 1-2"),
        ("1.5,2,3\n4,5,6\n", True, "transpose"),
        ("a,b[Jan]\n", False, "no rows"),
    ],
)
def test_a_table_that_does_not_fit_gets_the_cause_and_the_cure(tmp_path, content, by_position, message):
    with pytest.raises(jaxres.InputError, match=f"table.csv.*{message}"):
        scores(tmp_path, content, by_position=by_position)


def test_names_that_disagree_with_the_order_are_pointed_out(tmp_path):
    with pytest.warns(jaxres.RunWarning, match="taken by position"):
        np.testing.assert_allclose(scores(tmp_path, text("b[Jan],a\n"), by_position=True), bowls_by_hand(X))


def test_the_command_gives_a_runs_own_tables_back_and_spares_its_input(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run, out = tmp_path / "kita", tmp_path / "scores.csv"
    jaxres.run("demo", run, optimizer=jaxres.nsga2(8), generations=30, report=False, progress=False)
    assert status_of("evaluate", "demo", "--decisions", run / "decisions.csv", "--out", out) == 0
    pandas.testing.assert_frame_equal(pandas.read_csv(out), pandas.read_csv(run / "front.csv"), rtol=1e-12)
    assert status_of("evaluate", "kita", "--held-out") == 0
    later = pandas.read_csv(io.StringIO(capsys.readouterr().out))
    pandas.testing.assert_frame_equal(later, pandas.read_csv(run / "validation.csv"), rtol=1e-12)
    assert status_of("evaluate", run, "--out", out) == 1 and "--overwrite" in capsys.readouterr().err
    assert status_of("evaluate", run, "--out", run / "decisions.csv", "--overwrite") == 1
    assert "one of the inputs" in capsys.readouterr().err
