"""The blind assignment, as a lecturer and a student would use it."""

import csv
import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest

import pa_ssm as pa
from tests.support.chapters import ROOT
from tools import assignment_data as data
from tools.assignment import main, make
from tools.assignment_class import read_students
from tools.assignment_score import score

NAMES = ["Ada Lovelace", "007", "7", "Zoë", "Zoe", "李雷", "../../escape", "=1+1", "NA"]


def read_class(path, encoding=None):
    return [student.name for student in read_students(path, encoding)]


def course(folder, names=NAMES, secret="a fixed secret for the tests"):
    folder.mkdir(exist_ok=True)
    (folder / "class.csv").write_text("Name\n" + "\n".join(names), "utf-8-sig")
    if secret:
        (folder / "key").write_text(secret)
    return folder / "class.csv", folder / "out", folder / "key"


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    arguments = course(tmp_path_factory.mktemp("course"))
    return make(*arguments), arguments[2]


@pytest.fixture
def answer(made, tmp_path):
    """Where Ada's answer goes, the key, some depths and the truth at them."""
    paths, key = made
    secret, z = data.read_key(key), np.linspace(0, data.DEPTH, 301)
    mu = data.profile(secret, data.code_of(secret, "Ada Lovelace"))(z)
    return tmp_path / f"upload_12_{paths['Ada Lovelace'].name}", key, z, mu


def solve(path):
    """What a student does, with nothing but the file."""
    facts = {k: float(v) for k, v in re.findall(r"# (\w+) = (\S+)", path.read_text())}
    trace, diode = pa.read_trace(path, "Sensor"), pa.read_trace(path, "Photodiode")
    laser = pa.laser_from_photodiode(diode, energy=facts["energy"], area=facts["area"])
    y = trace.pressure(facts["gain"], facts["fired_at"])
    medium = pa.Medium(
        facts["sound_speed"], facts["relaxation_time"], facts["beta_over_cp"]
    )
    model = pa.Model.for_measurement(
        medium, trace.dt, len(y), facts["depth"], laser.fluence, facts["standoff"]
    )
    return pa.reconstruct(model, y, laser.i, "smooth")  # the layers are Gaussian


def test_each_student_gets_a_different_file_inside_the_folder(made):
    paths, key = made
    assert list(paths) == NAMES
    assert set(paths.values()) == set((key.parent / "out").iterdir())
    traces = [pa.read_trace(path).pressure(1) for path in paths.values()]
    assert (np.corrcoef(traces) - np.eye(len(NAMES))).max() < 0.97
    for path in paths.values():
        assert "SIMULATED" in path.read_text()
        assert key.read_text() not in path.read_text()


def test_the_file_is_enough_to_solve_it(made, answer):
    path, key, z, _ = answer
    fit = solve(made[0]["Ada Lovelace"])
    np.savetxt(path, np.c_[fit.depth, fit.mu])
    assert score(path, key) < 0.15
    assert score(path, key, student="Zoe", names=NAMES) > 0.4
    expected = score(path, key)
    fit.save(path, overwrite=True)
    assert score(path, key) == pytest.approx(expected)
    np.savetxt(path, np.c_[z, 0 * z])
    assert score(path, key) == 1


def test_the_secret_decides_the_data(made, tmp_path):
    original = made[0]["007"]
    again = make(*course(tmp_path / "a", ["007"]))["007"]
    assert (again.name, again.read_text()) == (original.name, original.read_text())
    arguments = course(tmp_path / "b", ["007"], secret=None)
    make(*arguments)
    code, z = original.stem[-12:], np.linspace(0, data.DEPTH)
    mine, other = (data.read_key(key) for key in (made[1], arguments[2]))
    assert not np.allclose(*(data.profile(s, code)(z) for s in (mine, other)))


def test_a_late_student_is_added_and_nothing_is_overwritten(tmp_path):
    first = make(*course(tmp_path, ["Ada"]))["Ada"]
    first.write_text("edited")
    assert make(*course(tmp_path, ["Bob", "Ada"]))["Bob"].exists()
    assert first.read_text() == "edited"
    with pytest.raises(ValueError, match="with this key"):
        make(*course(tmp_path, ["Ada"], secret="quite another long secret"))


def test_make_refuses(tmp_path):
    for arguments, message in [
        (course(tmp_path / "a", ["Ada", "Bob", "ada "]), "lines 2 and 4"),
        (course(tmp_path / "b", []), "no names"),
        (course(tmp_path / "c", secret="42"), "guess"),
        ((*course(tmp_path / "d")[:2], tmp_path / "d/out/key"), "handed out"),
    ]:
        with pytest.raises(ValueError, match=message):
            make(*arguments)
        assert not arguments[1].exists()


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("depth (m),mu (1/m)", "{m:g},{mu:g}"),
        ("", "{um:g}\t{mu:g}"),
        ("# depth (µm) µ (1/mm)", "{um:g} {per_mm:g}"),
        (",z_mm,mu_per_mm", "{k},{mm:g},{per_mm:g}"),
        ("Tiefe [mm];Absorption [mm^-1]", "{mm:g};{per_mm:g}"),
        ("depthUm,muPerMm", "{um:g},{per_mm:g}"),
        ("depth (micrometres),mu (per millimetre)", "{um:g},{per_mm:g}"),
        ("depth,mu_low,mu,mu_high", "{m:g},0,{mu:g},1e5"),
        ("depth,mu_std,mu_estimate", "{m:g},7,{mu:g}"),
        (
            "# smooth, 0 to 450 um\ndepth (m),mu (1/m),mu low (1/m),mu high (1/m)",
            "{m:g},{mu:g},0,inf",
        ),
        ("low,mu,depth", "0,{mu:g},{m:g}"),
        ("depth,mu\nµm,1/mm", "{um:g},{per_mm:g}"),
    ],
)
def test_answers_as_students_save_them(answer, header, row):
    path, key, z, mu = answer
    rows = [
        row.format(k=k, m=x, mm=x * 1e3, um=x * 1e6, mu=1.1 * v, per_mm=1.1e-3 * v)
        for k, (x, v) in enumerate(zip(z, mu, strict=True))
    ]
    body = "\n".join(rows).replace(".", "," if ";" in row else ".")
    path.write_text(f"{header}\n{body}", "utf-8")
    assert score(path, key) == pytest.approx(0.1, abs=2e-3)


@pytest.mark.parametrize("header", ["depth (um)\tmu", "#\tdepth (um)\tmu\tstd"])
def test_whole_micrometres_are_no_row_numbers(answer, header):
    path, key, z, mu = answer
    um = np.arange(451)
    table = np.c_[um, np.interp(um, z * 1e6, mu), um % 7]
    np.savetxt(path, table, "%g", "\t", header=header, comments="")
    assert score(path, key) < 0.01


def test_one_bad_answer_does_not_stop_the_others(made, answer, capsys):
    path, key, z, mu = answer
    np.savetxt(path, np.c_[z, 1.5 * mu], delimiter=",")
    folder, paths = path.parent, made[0]
    np.savetxt(folder / paths["7"].name, np.c_[z, mu][:100])
    np.savetxt(folder / paths["NA"].name, np.c_[z, np.where(z > 0, mu, np.nan)])
    np.savetxt(folder / "final.csv", np.c_[z, mu])
    assert main(["score", str(folder), "--key", str(key)]) == 1
    output = capsys.readouterr().out
    for expected in ("must cover", "line 1 ", "--student", f"{path.name}\t(49|50)"):
        assert re.search(expected, output)
    renamed = [str(folder / "final.csv"), "--student", "ada  lovelace"]
    assert main(["score", *renamed, "--key", str(key)]) == 0
    assert re.search(r"\t0\.\d%", capsys.readouterr().out)
    np.savetxt(folder / "final.csv", np.c_[z, 0.7 * mu])
    assert main(["score", *renamed, "--key", str(key)]) == 0
    assert re.search(r"\t(29|30)\.\d%.*SPELLING", capsys.readouterr().out)


@pytest.mark.parametrize(
    ("header", "columns", "message"),
    [
        ("", lambda z, mu: [z, 0.7 * mu, mu, 1.3 * mu], "may be mu"),
        ("depth,mu_blue,mu_smooth", lambda z, mu: [z, mu, mu], "may be mu"),
        ("", lambda z, mu: [1e3 * z, mu / 1e3], "0.001 times the right size"),
        ("depth,mu (1/inch)", lambda z, mu: [z, 0.0254 * mu], "no unit that is"),
        ("depth,mu", lambda z, mu: [np.r_[z, z], np.r_[mu, 0 * mu]], "one profile"),
    ],
)
def test_an_ambiguous_answer_is_refused(answer, header, columns, message):
    path, key, z, mu = answer
    np.savetxt(path, np.transpose(columns(z, mu)), delimiter=",", header=header)
    with pytest.raises(ValueError, match=message):
        score(path, key)


def test_a_stated_unit_stands_and_a_slip_is_remarked_on(answer, capsys):
    path, key, z, mu = answer
    np.savetxt(path, np.c_[z * 1e6, mu / 1e3], delimiter=",", header="z,mu (1/m)")
    assert main(["score", str(path), "--key", str(key)]) == 0
    assert capsys.readouterr().out.endswith(
        "\t99.9%\tdepth from 'z' in um, mu from 'mu (1/m)' in 1/m; mu has the right "
        "shape at 0.001 times the right size\n"
    )


def test_a_misspelt_student_gets_no_mark(answer):
    path, key, z, mu = answer
    np.savetxt(path := path.with_name("final.csv"), np.c_[z, mu])
    for k in range(30):
        with pytest.raises(ValueError, match=r"misspelt.*--class"):
            score(path, key, f"Ada Lovelace{k}")
    with pytest.raises(ValueError, match="nearest is 'Ada Lovelace'"):
        score(path, key, "Ada Lovelance", NAMES)


@pytest.mark.parametrize(
    ("head", "encoding"),
    [("", "utf-16"), ("Student Name;Number\n", "utf-8"), ("# week 3\n", "utf-8-sig"),
     ("sep=;\nCourse 12, winter term\nNachname;Vorname\n", "cp1252")],
)  # fmt: skip
def test_headings_are_not_students(tmp_path, head, encoding):
    (tmp_path / "a").write_text(head + "Gruppe Ä;1\nStudent B;2\n", encoding)
    assert read_class(tmp_path / "a") == ["Gruppe Ä 1", "Student B 2"]


def test_a_doubtful_class_list(tmp_path):
    path = tmp_path / "class.txt"
    path.write_text("Grupa Łódź\nSkupina Plzeň\n", "cp1250")
    assert read_class(path, "cp1250") == ["Grupa Łódź", "Skupina Plzeň"]
    path.write_text("Nazwisko,Numer\nA,101\nB,102\n")
    with pytest.raises(ValueError, match=r"Line 1.*unlike the others"):
        read_class(path)
    path.write_text('Name,Number\n"Ada\nLovelace",101\nB,102\n')
    with pytest.raises(ValueError, match=r"Line 2.*line break"):
        read_class(path)


def test_the_marks_of_a_class_on_a_narrow_console(made, tmp_path):
    paths, key = made
    z, marks = np.linspace(0, data.DEPTH, 31), tmp_path / "marks.csv"
    for name, folder in [
        ("李雷", "李雷"),
        ("=1+1", "=a"),
        ("007", "b"),
        ("007", "c/d"),
    ]:
        (tmp_path / folder).mkdir(parents=True)
        np.savetxt(tmp_path / folder / paths[name].name, np.c_[z, 0 * z])
    options = ["score", tmp_path, "--key", key, "--class", key.parent / "class.csv"]
    result = subprocess.run(
        [sys.executable, "-m", "tools.assignment", *options, "--marks", marks],
        cwd=ROOT,
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
        capture_output=True,
    )
    assert (result.returncode, result.stdout.count(b"\t100.0%\t")) == (0, 4)
    _, *rows = csv.reader(marks.read_text("utf-8-sig").splitlines())
    assert [row[0] for row in rows if row[2]] == ["'=1+1", "'007", "'007", "李雷"]
    assert rows[0][1].startswith("'=a/") and "same data set" in rows[2][3]
    assert [row[3] for row in rows[4:]] == ["no answer"] * 6
    before = key.read_text()
    assert main([*map(str, options), "--marks", str(key)]) == 1
    assert key.read_text() == before


def test_a_key_keeps_its_profiles():
    """These values come from the first release, and data sets in use depend on them."""
    secret = b"a fixed secret for the tests"
    code = data.code_of(secret, "Zoë;  007")
    mu = data.profile(secret, code)(np.linspace(0, data.DEPTH, 10))
    assert (code, mu.sum()) == ("669796a50f1c", pytest.approx(16671.5016))


@pytest.mark.parametrize(
    "extra",
    ["Total,2003", "-,-", "=====", ",Grand total:", "Summe;2003", "Total: 3 students",
     "Name,Number", "Sum,2003"],
)  # fmt: skip
def test_a_total_or_a_rule_is_no_student(tmp_path, capsys, extra):
    path = tmp_path / "class.csv"
    path.write_text(f"Name,Number\n---,---\nSum,1001\nTotalo,1002\n{extra}\n")
    assert read_class(path) == ["Sum 1001", "Totalo 1002"]
    assert f"Line 5 is not a student: {extra}" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["Zoë Müller", "Δ μ", "李雷", "Иван", "Łukasz Żak"])
@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"],
)
def test_names_and_keys_in_each_encoding(tmp_path, name, encoding):
    text = f"{name} and the others".encode(encoding, "replace").decode(encoding)
    path = tmp_path / "a.txt"
    path.write_text(text + "\n", encoding)
    assert read_class(path) == [text]
    assert data.read_key(path) == text.encode()


def test_make_prints_the_names_as_it_has_read_them(tmp_path, capsys):
    class_list, folder, key = course(tmp_path)
    class_list.write_text("Łukasz\n", "cp1250")
    assert main(["make", str(class_list), str(folder), "--key", str(key)]) == 0
    assert re.match(r"£ukasz\t.*\n.*--encoding", capsys.readouterr().out)


@pytest.fixture
def marking(tmp_path):
    """Scores the perfect answers of Ada and Bob, under the class list of the day."""
    class_list, folder, key = course(tmp_path, ["Ada,1", "Bob,2"])
    paths = make(class_list, folder, key)
    z = np.linspace(0, data.DEPTH, 301)
    (tmp_path / "in").mkdir()
    for path in paths.values():
        mu = data.profile(data.read_key(key), path.stem[-12:])(z)
        np.savetxt(tmp_path / "in" / path.name, np.c_[z, mu])

    def run(text="Ada,1\nBob,2\n", *more, answers=tmp_path / "in"):
        class_list.write_text(text)
        marks = tmp_path / "in" / "marks.csv"
        options = [answers, "--key", key, "--class", class_list, "--marks", marks]
        status = main(["score", *map(str, options), *more])
        _, *rows = csv.reader(marks.read_text("utf-8-sig").splitlines())
        return status, rows

    return run


@pytest.mark.parametrize(
    "text",
    ["Name,Number,Remark\nAda,1,late\nBob,2,\n", "Ada,1,\nBob,2,sick\n",
     'Name;Group;Number\nAda;"a, or b";1\nBob;c;2\n', "late\tAda\t1\n\tBob\t2\n",
     "Name,Number,Uwagi,Ocena\nAda,1,late,5\nBob,2,,4\n"],
)  # fmt: skip
def test_an_added_column_makes_nobody_another_person(marking, tmp_path, text):
    status, rows = marking(text)
    assert status == 0
    assert [("Ada" in row[0], "Bob" in row[0]) for row in rows] == [(1, 0), (0, 1)]
    assert all(float(row[2]) < 1 for row in rows)
    before = set((tmp_path / "out").iterdir())
    paths = make(tmp_path / "class.csv", tmp_path / "out", tmp_path / "key")
    assert set(paths.values()) == before == set((tmp_path / "out").iterdir())


@pytest.mark.parametrize("name", ["Ada 1", "Ada,1,late"])
def test_a_renamed_answer_after_a_column_was_added(marking, tmp_path, name):
    path = next((tmp_path / "in").glob("ada*")).rename(tmp_path / "final.csv")
    status, [row] = marking("Ada,1,late\nBob,2,\n", "--student", name, answers=path)
    assert status == 0 and float(row[2]) < 1
    np.savetxt(path, [[0, 1], [data.DEPTH, 1]])
    status, [row] = marking("Ada,1,late\nBob,2,\n", "--student", name, answers=path)
    assert status == 1 and "name of the student's data set" in row[3]


def test_remarks_are_no_part_of_a_name(tmp_path):
    path = tmp_path / "class.csv"
    path.write_text('Name;Remarks;ID\nLovelace, Ada;"late; ill";1\nBob;;2\n')
    assert read_class(path) == ["Lovelace Ada 1", "Bob 2"]


def test_a_data_set_that_was_made_with_its_remark_stays_valid(marking):
    status, rows = marking("Name,Note\nAda,1\nBob,2\n")
    assert (status, [row[0] for row in rows]) == (0, ["Ada", "Bob"])


def test_an_answer_that_nobody_owns_is_an_error(marking, capsys):
    status, rows = marking("Ada King,1\nBob,2\n")
    assert status == 1 and "NO LINE OF THE CLASS LIST" in rows[0][3]
    assert "Nobody in" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("delimiter", "encoding"), [(",", "utf-8-sig"), (";", "cp1252"), ("\t", "utf-16")]
)
def test_the_lecturers_columns_are_kept(marking, tmp_path, capsys, delimiter, encoding):
    marks = tmp_path / "in" / "marks.csv"
    late = next(marks.parent.glob("bob*"))
    late.rename(tmp_path / "late")
    first = marking()
    assert marking() == first and not list(marks.parent.glob("*kept*"))
    header, ada, bob = csv.reader(marks.read_text("utf-8-sig").splitlines())
    with marks.open("w", encoding=encoding, newline="") as file:
        csv.writer(file, delimiter=delimiter).writerows(
            [["grade", *header, "why"], ["", *bob, "ill"], ["1,3", *ada, "très\nbien"]]
        )
    graded = marks.read_bytes()
    (tmp_path / "late").rename(late)
    for _ in range(2):
        marking()
        with marks.open(encoding="utf-8-sig", newline="") as file:
            header, ada, bob = csv.reader(file)
        assert (header[4:], bob[4:]) == (["grade", "why"], ["", "ill"])
        assert ada[4:] == ["1,3", "très\nbien"]
        assert float(bob[2]) < 1
    assert [x.read_bytes() for x in marks.parent.glob("*kept*")] == [graded]
    assert "marks.kept-1.csv" in capsys.readouterr().err


def test_what_version_1_has_stored(tmp_path):
    """The folder holds a course as the first release made it, and its marks."""
    stored = shutil.copytree(ROOT / "tests/book/version-1", tmp_path / "course")
    class_list, key = stored / "class.csv", stored / "sample-key.txt"
    handouts = set((stored / "handouts").iterdir())
    assert set(make(class_list, stored / "handouts", key).values()) == handouts
    [old] = handouts
    [new] = make(class_list, tmp_path / "again", key).values()
    # The noise may differ with NumPy's version, but the profile may not.
    before, after = (pa.read_trace(x, "Sensor").pressure(1.0) for x in (old, new))
    assert np.std(after - before) < 2 * data.NOISE < 0.1 * np.ptp(before)
    marks = (stored / "marks.csv").read_text("utf-8-sig")
    options = ["--key", key, "--class", class_list, "--marks", stored / "marks.csv"]
    assert main(["score", str(stored / "answers"), *map(str, options)]) == 0
    again = (stored / "marks.csv").read_text("utf-8-sig")
    assert [row[:3] for row in csv.reader(again.splitlines())] == [
        row[:3] for row in csv.reader(marks.splitlines())
    ]


def test_an_over_range_marker_is_no_answer(answer):
    path, key, z, mu = answer
    np.savetxt(path, np.c_[z, np.where(z == z[9], 9.9e37, mu)])
    with pytest.raises(ValueError, match="line 10"):
        score(path, key)
