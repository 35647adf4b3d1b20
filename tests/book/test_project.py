"""The final project, as a lecturer and a student would go through it."""

import numpy as np
import pytest

import pa_ssm as pa
from solutions import final_project
from tests.support.chapters import ROOT
from tools import assignment, project

SECRET = b"a fixed secret for the tests"
ADA = f"ada-{assignment.code_of(SECRET, 'Ada')}"
BOB = f"bob-{assignment.code_of(SECRET, 'Bob')}"


@pytest.fixture(scope="module")
def designed():
    return final_project.design()


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run the tool in a folder with a key and an empty folder "in"."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").mkdir()
    (tmp_path / "key").write_bytes(SECRET)

    def run(*arguments):
        status = project.main([*arguments, "--key", "key"])
        return status, "".join(capsys.readouterr())

    return run


def test_the_worked_solution_finds_what_the_lecturer_is_shown(run, designed, tmp_path):
    np.savetxt(f"in/{ADA}.csv", designed, fmt="%.4f")
    assert run("measure", "in", "out")[0] == 0
    found = final_project.analyse(tmp_path / f"out/{ADA}-recording.csv", designed)
    status, table = run("truth", "out")
    name, top, _, mu, _ = table.splitlines()[-1].split()
    assert (status, name) == (0, f"{ADA}-recording.csv")
    assert abs(found.top - float(top) * 1e-6) < 3 * found.top_std < 10e-6
    assert abs(found.mu - float(mu) * 1e3) < 3 * found.mu_std < 0.3 * found.mu


@pytest.mark.slow
def test_the_solutions_error_bars_are_right_and_the_design_pays(designed):
    worked = final_project.work_a_class(designed, SECRET, students=30)
    misses = [
        [(found.top - true.top) / found.top_std, (found.mu - true.mu) / found.mu_std]
        for found, true in worked
    ]
    # Of 30 standard normal numbers, the RMS is within this range 998 times in 1,000.
    assert np.sqrt(np.mean(np.square(misses), axis=0)) == pytest.approx([1, 1], abs=0.4)
    plain = final_project.work_a_class(np.ones(40), SECRET, students=5)
    for (ours, _), (theirs, _) in zip(worked, plain, strict=False):
        assert ours.top_std < theirs.top_std


def test_the_reference_gives_the_pressure_of_the_closed_form(tmp_path):
    code = assignment.code_of(SECRET, "Ada")
    true = project.truth(SECRET, code)
    path = tmp_path / "recording.csv"
    path.write_text(project.recording(SECRET, code, np.ones(40)))
    pressure = pa.read_trace(path, "Reference").pressure(true.gain, fired_at=0.0)
    # Half of the initial pressure travels to the sensor, so p integrates to this.
    absorbed = 1e8 * 40 * 2e-9 * (1 - np.exp(-true.reference_mu * 4.5e-4))
    assert pressure.sum() * 2e-9 == pytest.approx(5e-8 * 1500 * absorbed / 2, rel=0.01)


def test_a_key_gives_the_same_sample_in_every_version():
    true = project.truth(SECRET, assignment.code_of(SECRET, "Ada"))
    first = [0.000245772, 5.15952e-05, 2414.68, 86528.0, 2952.32]
    assert list(vars(true).values()) == pytest.approx(first, rel=1e-5)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("0.1\n" * 121, "121 samples"),
        ("1\n" * 41, "dose is 41"),
        ("0\n0\n", "dose is 0"),
        ("1.5\n0.5\n", "outside 0 to 1"),
        ("1\n-0.5\n", "outside 0 to 1"),
        ("1\nnan\n1\n", "line 2"),
        ("t (ns),i\n0,1\n1,1\n2,0\n", "1 ns apart"),
    ],
)
def test_a_refusal_has_its_reason_and_stops_nobody_else(run, tmp_path, text, reason):
    (tmp_path / f"in/{ADA}.csv").write_text(text)
    (tmp_path / f"in/{BOB}.csv").write_text("i\r\n1\r\n0,5\r\n", "utf-8-sig")
    (tmp_path / "in/renamed.csv").write_text("1\n1\n")
    status, said = run("measure", "in", "out")
    ada, _, renamed = said.splitlines()
    assert status == 1
    assert reason in ada
    assert "not named after a data set" in renamed
    assert [path.name for path in tmp_path.glob("out/*")] == [f"{BOB}-recording.csv"]


def test_a_student_has_one_shot(run, tmp_path):
    np.savetxt(f"in/{ADA}.csv", np.ones(40))
    assert run("measure", "in", "out") == run("measure", "in", "out")
    (recording,) = tmp_path.glob("out/*")
    first = recording.read_bytes()
    np.savetxt(f"in/{ADA}.csv", np.ones(20))
    status, said = run("measure", "in", "out")
    assert status == 1
    assert "another shot" in said
    assert recording.read_bytes() == first


def test_folders_that_cannot_be_meant_are_refused(run):
    assert "no files in" in run("measure", "in", "out")[1]
    assert "name another folder" in run("measure", "in", "in/out")[1]


def test_the_teaching_page_gives_the_facts_of_the_bench():
    page = (ROOT / "book/teaching.md").read_text(encoding="utf-8")
    for fact in [
        f"at most {project.LENGTH} samples",
        f"sum of at most {project.DOSE:g}",
        f"{project.IRRADIANCE / 1e6:g} MW/m²",
        f"standoff of {project.STANDOFF * 1e6:g} µm",
        f"{project.DEPTH * 1e6:g} µm deep",
        f"{project.NOISE * 1e3:g} mV",
        f"{project.N_AFTER} samples",
        f"{project.REFERENCE_MU / 1e3:g} /mm, within {project.REFERENCE_TOLERANCE:.0%}",
        f"{project.REFERENCE_SHOTS} shots",
    ]:
        assert fact in page
