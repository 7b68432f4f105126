import csv

import numpy as np
import pytest

from jaxres import InputError
from jaxres.report.tables import atomic, read_csv, read_numbers, write_csv

TEXTS = ["=1+1", "+a", "-b", "@c", " =2", "\t=3", "'quoted", "a,b", 'say "x"', "two\nlines", "x;=1", "</script>", "دز"]


@pytest.mark.parametrize(("dtype", "word"), [(np.float32, np.uint32), (np.float64, np.uint64)])
def test_numbers_read_back_bit_for_bit(tmp_path, dtype, word):
    values = np.random.default_rng(0).integers(0, np.iinfo(word).max, 2000, word).view(dtype)
    values = np.append(values[np.isfinite(values)], dtype([np.inf, -np.inf, -0.0]))
    write_csv(tmp_path / "t.csv", ["value"], values[:, None])
    assert read_numbers(tmp_path / "t.csv")[1].astype(dtype).tobytes() == values.tobytes()


def test_text_is_no_formula_and_reads_back(tmp_path):
    write_csv(tmp_path / "t.csv", TEXTS, [TEXTS, [-1.5, None]])
    assert read_csv(tmp_path / "t.csv") == (TEXTS, [TEXTS, ["-1.5", ""]])
    with open(tmp_path / "t.csv", encoding="utf-8", newline="") as file:
        assert not any(cell.strip()[0] in "=+-@" for cell in next(csv.reader(file)))


def test_a_failed_write_leaves_the_old_file_alone(tmp_path):
    (tmp_path / "t.csv").write_text("old")
    with pytest.raises(ZeroDivisionError), atomic(tmp_path / "t.csv") as file:
        file.write("new" + str(1 / 0))
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("t.csv", "old")]


def test_errors_name_the_file_and_the_line(tmp_path):
    (tmp_path / "t.csv").write_text("a,b\n1,2\n3\n")
    with pytest.raises(InputError, match=r"t\.csv, line 3"):
        read_numbers(tmp_path / "t.csv")
    with pytest.raises(FileNotFoundError, match=r"absent.t\.csv'"):
        write_csv(tmp_path / "absent" / "t.csv", ["a"], [])
