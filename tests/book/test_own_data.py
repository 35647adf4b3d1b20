"""The working notebook on other people's files, with only its form changed."""

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError

import pa_ssm as pa
from tests.support import chapters
from tools.refresh import refresh

pytestmark = pytest.mark.slow

SET_UP = "photodiode, n_layers, standoff, depth = 'CH1', 1, 1.5e-3, 6e-4"


def filled_in(form):
    notebook = chapters.read("own-data")
    chapters.parameters_cell(notebook).source += f"\n{form}"
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = []
    return notebook


def saved(folder, stem, name):
    return np.loadtxt(
        folder / f"results/{stem}-{name}.csv", delimiter=",", skiprows=1
    ).T


def printed(cells):
    return "".join(o.get("text", "") for c in cells for o in c.get("outputs", []))


def run(form, folder, stem, second="profile", may_warn=False):
    """The saved layers and the second table. The cell of the layers runs twice."""
    notebook = filled_in(form)
    (scale,) = (cell for cell in notebook.cells if "pa.fit_layers(" in cell.source)
    scale.source += f"\n{scale.source}"
    refresh(notebook, folder)
    assert sum(map(chapters.figures, notebook.cells)) == 3
    assert may_warn or "Warning" not in printed(notebook.cells)
    files = {path.name for path in folder.glob("results/*")}
    assert files == {f"{stem}-layers.csv", f"{stem}-{second}.csv", f"{stem}-source.txt"}
    return [saved(folder, stem, name) for name in ("layers", second)]


def gel(z):
    return abs(z - 3e-4) < 2e-4


def record(path, mu, **changes):
    """A shot as an oscilloscope saves it, with the photodiode first."""
    clock, rng = 1e-9 * np.arange(-400.3, 2600), np.random.default_rng(0)
    light = np.exp(-0.5 * ((clock - 4e-9) / 4e-9) ** 2)
    facts = dict(dt=1e-9, n_samples=clock.size, depth=6e-4, standoff=1.5e-3) | changes
    facts["fluence"] = 20 / (light.sum() * 1e-9)
    volts = pa.exact_trace(pa.Medium.water(), mu, light, **facts) / -4e5
    channels = np.c_[light, volts] + rng.normal(0.01, 1e-4, (clock.size, 2))
    how = dict(delimiter=";", header="t (us);CH1 (mV);CH2 (mV)", comments="")
    np.savetxt(path, np.c_[clock * 1e6, channels * 1e3], **how)


def test_the_hydrogel(tmp_path, outside_data):
    form = f"""
file = {str(outside_data("hydrogel").resolve() / "backward.csv")!r}
medium, beam = pa.Medium(1500, 0, 5e-8), pa.Beam.flat_top(2.1e-3, 1.05e-3)
standoff, depth, pulse_width, n_layers = 1.75e-3, 1.25e-3, 6e-9, 1"""
    layers, (z, d, *_) = run(form, tmp_path, "backward", "deposit", may_warn=True)
    assert 1900 < layers[6] < 2500
    inside = (z > 3.5e-4) & (z < 1.05e-3)  # the stretch that the authors fit
    assert 1900 < -np.polyfit(z[inside], np.log(d[inside]), 1)[0] < 2900
    assert d[z < 1.5e-4].max() < 0.15 * d.max()


@pytest.mark.parametrize(
    "scale", ["gain = -4e5", "reference, reference_mu = 'dye.csv', 2.5e3"]
)
def test_two_channels_with_the_sensor_second(scale, tmp_path):
    record(tmp_path / "gel.csv", lambda z: 4e3 * gel(z))
    record(tmp_path / "dye.csv", lambda z: 2.5e3)
    form = f"file, channel = 'gel.csv', 1\n{SET_UP}\n{scale}"
    layers, (z, mu, *_) = run(form, tmp_path, "gel")
    assert layers[[0, 2, 6]] == pytest.approx([1e-4, 5e-4, 4e3], rel=0.02)
    assert mu[abs(z - 3e-4) < 1.5e-4] == pytest.approx(4e3, rel=0.05)


@pytest.mark.parametrize(
    ("name", "form"),
    [
        ("DS2072A-5", ""),
        ("DS2072A-5", "n_layers, standoff, depth = 1, 1e-3, 3e-3"),
        ("DS1052E", ""),
    ],
)
def test_a_file_without_a_signal_is_explained(name, form, tmp_path, outside_data):
    file = outside_data("oscilloscope").resolve() / f"{name}.csv"
    notebook = filled_in(f"file = {str(file)!r}\n{form}")
    with pytest.raises(CellExecutionError) as stop:
        refresh(notebook, tmp_path)
    assert "holds no photoacoustic signal" in stop.value.evalue, stop.value.evalue
    assert sum(map(chapters.figures, notebook.cells)) == 2
    assert not list(tmp_path.glob("results/*"))
    assert "RuntimeWarning" not in str(notebook)


@pytest.mark.parametrize(
    ("name", "form"),
    [("DS2072A-5", "n_layers, standoff, depth = 1, 0, 1e-3"), ("DS1102E-B", "")],
    ids=["a ramp from the flash on", "a square wave"],
)
def test_a_test_signal_that_could_be_sound_is_flagged(
    name, form, tmp_path, outside_data
):
    file = outside_data("oscilloscope").resolve() / f"{name}.csv"
    notebook = filled_in(f"file = {str(file)!r}\n{form}")
    refresh(notebook, tmp_path)
    assert "The layers do not fit" in printed(notebook.cells)
    assert np.all(saved(tmp_path, name, "layers")[9] == 1)


def test_pick_up_before_the_flash_does_not_stop_the_fit(tmp_path):
    path = tmp_path / "gel.csv"
    from_the_model(path, lambda z: 2e3 * gel(z), 6e-4, 2e-3)
    table = np.loadtxt(path)
    for start in 30, 170:
        table[start : start + 30, 1] += 0.02 * np.sin(np.arange(30))
    np.savetxt(path, table)
    form = "file, gain, depth, n_layers = 'gel.csv', 2e5, 6e-4, 1"
    layers, _ = run(form, tmp_path, "gel")
    assert layers[6] == pytest.approx(2e3, rel=0.02)


@pytest.mark.parametrize(
    "slip",
    [
        "pulse_width = 10",
        "pulse_width = 1e-6",
        "standoff = 2",
        "gain = 0",
        "delay_std = 5",
        "speed_std = 1",
        "aperture = 1",
        "results = None",
        "reading = 'mV'",
        "backing = medium",
        "window = (medium, 1e-4)",
    ],
)
def test_a_slip_in_the_form_is_named(slip, tmp_path):
    with pytest.raises(CellExecutionError) as stop:
        refresh(filled_in(slip), tmp_path)
    assert slip.split()[0] in stop.value.evalue
    assert "fired_at" not in stop.value.evalue


def test_records_of_one_name_keep_their_own_results(tmp_path):
    for day, mu in ("day1", 2e3), ("day2", 4e3):
        (tmp_path / day).mkdir()
        record(tmp_path / day / "NewFile1.csv", lambda z, mu=mu: mu * gel(z))
    for day in ("day1", "day2", "day1"):
        form = f"file, channel = '{day}/NewFile1.csv', 'CH2'\n{SET_UP}\ngain = -4e5"
        refresh(filled_in(form), tmp_path)
    assert len(list(tmp_path.glob("results/*"))) == 6
    for stem, day, mu in ("NewFile1", "day1", 2e3), ("NewFile1-2", "day2", 4e3):
        note = (tmp_path / f"results/{stem}-source.txt").read_text("utf-8")
        assert day in note and "CH2" in note
        assert saved(tmp_path, stem, "layers")[6] == pytest.approx(mu, rel=0.02)


def test_a_film_between_a_window_and_a_backing(tmp_path):
    glass = pa.Medium(5640, 0, density=2230)
    slabs = dict(window=[(glass, 1e-3)], backing=[glass])
    path = tmp_path / "film.csv"
    from_the_model(path, lambda z: np.full(z.size, 4e3), 3e-4, 1e-3, **slabs)
    form = """
file, gain, standoff, depth, n_layers = "film.csv", 2e5, 1e-3, 3e-4, 1
glass = pa.Medium(5640, 0, density=2230)
window, backing = [(glass, 1e-3)], [glass]"""
    layers, _ = run(form, tmp_path, "film")
    assert layers[[4, 6]] == pytest.approx([3e-4, 4e3], rel=0.02)


def test_the_form_watches_every_field_and_starts_from_a_typical_bench():
    first, form = [c for c in filled_in("").cells if c.cell_type == "code"][:2]
    values = {}
    exec(form.source, {"pa": pa}, values)
    assert sorted(first.source.split('"""')[1].split()) == sorted(values)
    assert min(values[f"{name}_std"] for name in ("gain", "delay", "speed")) > 0


@pytest.mark.parametrize("gain", [-4e5, None])
def test_a_dye_with_no_bottom(gain, tmp_path):
    record(tmp_path / "dye.csv", lambda z: 1e3 * (z > 1e-4), depth=3e-3)
    form = f"file, channel, gain = 'dye.csv', 1, {gain}\n{SET_UP}\ndepth = 1e-3"
    second = "profile" if gain else "deposit"
    layers, (z, profile, *_) = run(form, tmp_path, "dye", second)
    assert layers[6] == pytest.approx(1e3, rel=0.03)
    assert layers[5] == np.inf
    d = np.exp(-1e3 * z) * (z > 1e-4)
    truth = 1e3 if gain else d[z > 1.5e-4] / d.mean()
    assert profile[z > 1.5e-4] == pytest.approx(truth, rel=0.03)


def test_the_error_bars_cover_a_bench_that_is_a_little_off(tmp_path):
    """The gain, the speed and the delay are each off by the form's standard error."""
    record(tmp_path / "gel.csv", lambda z: 2e3 * gel(z))
    form = f"""file, channel, gain = 'gel.csv', 1, -4e5 * 1.03\n{SET_UP}
medium = pa.Medium(1.01 * medium.sound_speed, 0, medium.beta_over_cp)
standoff -= 5e-9 * 1482"""
    layers, (z, _, low, high, *_) = run(form, tmp_path, "gel")
    error = abs(layers[[0, 2, 4, 6]] - [1e-4, 5e-4, 4e-4, 2e3])
    assert error[0] > 1e-5
    assert np.all(error < 2 * layers[[1, 3, 5, 7]])
    truth = 2e3 * gel(z)
    assert np.mean(((low <= truth) & (truth <= high))[gel(z)]) > 0.9


def test_without_a_gain_a_gradient_is_not_drawn_as_a_uniform_layer(tmp_path):
    def mu(z):
        return 2e3 * gel(z) * (1 + (z - 3e-4) / 2e-3)

    record(tmp_path / "gel.csv", mu)
    form = f"file, channel = 'gel.csv', 1\n{SET_UP}"
    layers, (z, d, *_) = run(form, tmp_path, "gel", "deposit", may_warn=True)
    assert abs(layers[6] / 2e3 - 1) > 0.2
    truth = mu(z) * np.exp(-np.cumsum(mu(z)) * (z[1] - z[0]))
    inside = abs(z - 3e-4) < 1.8e-4
    assert d[inside] == pytest.approx(truth[inside] / truth.mean(), rel=0.04)
    assert "a gradient of 10%" in (tmp_path / "results/gel-source.txt").read_text()


def from_the_model(path, mu, depth, standoff, **where):
    """A trace of the package's own model, to test the form and not the acoustics."""
    i = pa.pulse(31, 10 / 2.355 / 2)
    fluence = 20 / (i.sum() * 2e-9)
    model = pa.Model.for_measurement(
        pa.Medium.water(), 2e-9, 2500, depth, fluence, standoff, t0=-5e-7, **where
    )
    y = model.simulate(mu(model.depth), i, noise_std=10.0, rng=0)
    np.savetxt(path, np.c_[-5.3e-7 + 2e-9 * np.arange(2500), y / 2e5])


def test_a_wide_sensor(tmp_path):
    where = dict(beam=pa.Beam.gaussian(2e-3), aperture=1e-3)
    from_the_model(tmp_path / "gel.csv", lambda z: 2e3 * gel(z), 6e-4, 2e-3, **where)
    form = """file, gain, depth, n_layers = "gel.csv", 2e5, 6e-4, 1
beam, aperture = pa.Beam.gaussian(2e-3), 1e-3"""
    layers, (z, mu, *_) = run(form, tmp_path, "gel")
    assert layers[6] == pytest.approx(2e3, rel=0.02)
    assert mu[abs(z - 3e-4) < 1.5e-4] == pytest.approx(2e3, rel=0.03)


@pytest.mark.parametrize("gain", [2e5, None])
@pytest.mark.parametrize("backing", ["free", "rigid", "glass"])
def test_a_cuvette_whose_backing_is_left_out(backing, gain, tmp_path):
    """A hard wall's echo passes for more dye below; a free face's cannot."""
    wall = pa.Medium(5640, 0, density=2230) if backing == "glass" else backing
    path = tmp_path / "cuvette.csv"
    from_the_model(path, lambda z: np.full(z.size, 500.0), 1e-3, 2e-3, backing=[wall])
    notebook = filled_in(f"file, gain, n_layers = 'cuvette.csv', {gain}, 1")
    refresh(notebook, tmp_path)
    assert sum(map(chapters.figures, notebook.cells)) == 3
    layers = saved(tmp_path, "cuvette", "layers")
    if backing == "free":
        assert "backing" in printed(notebook.cells)
        assert layers[9] == 1
    else:
        assert layers[6] == pytest.approx(500, rel=0.03)
        assert layers[5] == np.inf


def test_a_needless_layer_does_not_set_the_scale_of_the_figure(tmp_path):
    record(tmp_path / "gel.csv", lambda z: 2e3 * gel(z))
    form = f"file, channel, gain = 'gel.csv', 1, -4e5\n{SET_UP}\nn_layers = 2"
    notebook = filled_in(form)
    notebook.cells.append(nbformat.v4.new_code_cell("print(ax.get_ylim()[1])"))
    refresh(notebook, tmp_path)
    assert "do not need layer" in printed(notebook.cells)
    assert 20 < float(printed(notebook.cells[-1:])) < 40


def test_natural_entries_work_and_the_note_holds_the_form_and_the_methods(tmp_path):
    notebook = filled_in("window = backing = reading = None\nresults, gain = 'r2', 2e5")
    both = "print(stack.describe(), fit.describe(), sep='\\n\\n')"
    notebook.cells.append(nbformat.v4.new_code_cell(both))
    refresh(notebook, tmp_path)
    note = (tmp_path / "r2/example-source.txt").read_text("utf-8")
    assert printed(notebook.cells[-1:]) in note
    for line in "gain = 200000.0", "window = None", "delay_std = 5e-09", "n_layers = 2":
        assert line in note.splitlines()
    assert note.count("3.0% in the gain, 5 ns in the delay and 1.0% in the speed") == 2


@pytest.mark.parametrize(
    ("slip", "resume"),
    [
        ("reading = {'unti': 'mV'}", 0),
        ("reading = {unit: 'mV'}; n_layers = nothing", 0),
        ("reading = {'unit' 'mV'}", 0),
        ("", -2),
    ],
    ids=["wrong option", "error in the form", "syntax error", "steps skipped"],
)
def test_nothing_of_an_earlier_form_is_shown_or_saved(slip, resume, tmp_path):
    """One record, a second, and the first again, all in one kernel and past errors."""
    record(tmp_path / "a.csv", lambda z: 2e3 * gel(z))
    record(tmp_path / "b.csv", lambda z: 4e3 * gel(z))
    notebook = filled_in(f"channel, gain = 1, -4e5\n{SET_UP}")
    imports, form, *steps = (c for c in notebook.cells if c.cell_type == "code")

    def again(lines, steps):
        changed = nbformat.v4.new_code_cell(f"{form.source}\n{lines}")
        return [changed, *(nbformat.v4.new_code_cell(c.source) for c in steps)]

    good = again("file = 'a.csv'", steps) + again("file = 'b.csv'", steps)
    bad = again(f"file = 'a.csv'\n{slip}", steps[resume:])
    notebook.cells = [imports, *good, *bad]
    where = {"metadata": {"path": tmp_path}}
    NotebookClient(notebook, allow_errors=True, resources=where).execute()

    assert {o.output_type for cell in bad for o in cell.outputs} == {"error"}
    assert "run all" in bad[-1].outputs[0].evalue
    for stem, mu in ("a", 2e3), ("b", 4e3):
        assert saved(tmp_path, stem, "layers")[6] == pytest.approx(mu, rel=0.02)
