"""What else a file holds that bears on its trace: it is used, or it is named."""

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from openpyxl.chart import LineChart
from scipy.io import savemat

import pa_ssm as pa
from pa_ssm.lab.traces import lines
from tests.support.tables import (
    DT,
    FIRST,
    PLAIN,
    SECOND,
    T0,
    TIME,
    N,
    check,
    german,
    save_73,
    table,
)  # fmt: skip

COUNTS = "".join(f"{count:.0f},\n" for count in FIRST / 2.5e-4)
ROWS = table("\t{a:.6f}\t{b:.6f}")


def segment(**changed):
    """The header of two channels, as LabVIEW writes it."""
    keys = dict(
        Channels="2\t", Samples=f"{N}\t{N}", Time="14:20:40.7\t14:20:40.7",
        Y_Unit_Label="Volts\tVolts", X_Dimension="Time\tTime", X0=f"{T0}\t{T0}",
        Delta_X=f"{DT}\t{DT}",
    )  # fmt: skip
    lines = "".join(f"{key}\t{value}\t\n" for key, value in (keys | changed).items())
    return f"\t\n{lines}***End_of_Header***\t\t\t\nX_Value\tPA\tDiode\tComment\n"


def labview(**changed):
    top = "LabVIEW Measurement\t\nWriter_Version\t2\n***End_of_Header***\t\n"
    return top + segment(**changed) + ROWS


@pytest.mark.parametrize(
    "scale",
    ["Vertical Units,V,\nVertical Scale,2E-02,", "YMULT,8e-4", "YInc:,8e-4",
     "# Volts/div = 0.02", "VResolution,8e-4"],
)  # fmt: skip
def test_counts_beside_a_scale(read, scale):
    head = f"{scale}\nSampling Period,2.5E-09,\nWaveform Data,\n"
    with pytest.raises(ValueError, match="unit='counts'"):
        read(head + COUNTS)
    for unit in ("counts", "V"):
        trace = read(head + COUNTS, unit=unit)
        check(trace, np.round(FIRST / 2.5e-4), t0=0)
        assert trace.unit == unit
    check(read(table("{a:g},", head)), t0=0)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("#\tTime (ns)\tU (mV)", "{k1}\t{ns:g}\t{ma:g}"),
        ("#\tTime (ns)\tU (mV)\tNote", "{k1}\t{ns:g}\t{ma:g}"),
        ("# ;Time (ns);U (mV)", "{k1};{ns:g};{ma:g}"),
        ("#,Time (ns),U (mV)", "{k1},{ns:g},{ma:g}"),
        ('"time_ns","U_mV"', '"{k1}",{ns:g},{ma:g}'),  # R's write.table
        ("#\tTime (ns)\tU (mV)", "{ns:g}\t{ma:g}"),  # a comment after all
    ],
)
def test_numbered_rows(read, header, row):
    trace = read(table(row, header + "\n"), None)
    check(trace, [FIRST])
    assert trace.name == ("U",)


def test_whole_nanoseconds_are_no_row_numbers(read):
    trace = read(table("{k},{a:g},{b:g}", "t (ns),U (V)\n"), None)
    assert trace.dt == 1e-9
    assert_allclose(trace.values, [FIRST, SECOND])


@pytest.mark.parametrize("spelling", [str, lambda text: text.replace(".", ",")])
def test_each_labview_channel_has_its_own_step_start_and_unit(read, spelling):
    text = spelling(
        labview(Delta_X=f"{DT}\t4e-9", X0=f"{T0}\t-5e-7", Y_Unit_Label="mV\tPa")
    )
    check(read(text), FIRST / 1000)
    second = read(text, 1)
    assert (second.dt, second.t0, second.name) == (4e-9, -5e-7, "Diode")
    assert_allclose(second.values, SECOND)
    with pytest.raises(ValueError, match="not sampled at the same times"):
        read(text, None)
    check(read(labview(Y_Unit_Label="Pa\tmV"), None), [FIRST, SECOND / 1000])
    assert read(labview(Y_Unit_Label="mV\tkPa"), None).unit == ("V", "kPa")
    with pytest.raises(ValueError, match="'dB' may be a unit"):
        read(labview(Y_Unit_Label="mV\tdB"), 1)


def test_steps_that_belong_to_no_column_must_agree(read):
    with pytest.raises(ValueError, match=r"gives dt = 1e-09.*gives dt = 4e-09"):
        read(table("{a:g},{b:g}", "Sample Interval,1e-9,4e-9\nCH1,CH2\n"), 1)


def test_a_setting_is_in_the_unit_of_its_axis(read):
    steps = dict(Delta_X="2.5e-6\t2.5e-6", X0="-2e-5\t-2e-5")
    check(read(labview(X_Unit_Label="ms\tms", **steps)))


@pytest.mark.parametrize(
    "said", [{"X_Dimension": "Frequency\tFrequency"}, {"X_Unit_Label": "Hz\tHz"}]
)
def test_a_spectrum_is_refused(read, said):
    with pytest.raises(ValueError, match="is a spectrum"):
        read(labview(Delta_X="1e5\t1e5", **said))


@pytest.mark.parametrize(
    "text",
    [
        labview() + ROWS,
        labview() + segment(Time="14:20:41.7\t14:20:41.7") + ROWS,
        labview() + segment() + ROWS,
        "".join(table("{a:g}", f"#Frame,{k},of,3\n") for k in (1, 2, 3)),
        "".join(table("{k}\t{a:g}", f"#Wavelength:\n{k}\n") for k in (700, 750)),
        "".join(table("{t:g},{a:g}", f"Shot {k}\nt,v\n") for k in (1, 2)),
    ],
    ids=range(6),
)
def test_several_records_are_refused_as_such(read, text):
    with pytest.raises(ValueError, match=r"(several|second) record") as error:
        read(text, dt=DT)
    assert "record again" not in str(error.value)


def test_a_source_names_its_channel_whatever_the_mode(read):
    text = table("{side},{t:g},{a:g},", side=["Points,40,", "Source,Average CH2,"])
    check(read(text, "CH2"))
    assert read(text).name == "CH2"


@pytest.mark.parametrize("time", ["", "n/a", "#DIV/0!", "about 0"])
def test_a_first_row_without_its_time_is_named(read, time):
    trace = read(table("{t:g},{a:g}", f"t (s),U (V)\n{time},0.5\n"))
    check(trace)
    assert trace.assumed == (f"no sample in line 2 ('{time},0.5')",)


def test_a_git_lfs_pointer(read):
    with pytest.raises(ValueError, match="Git LFS pointer"):
        read("version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 123\n")


@pytest.fixture(params=["7", "7.3"])
def matlab(request, tmp_path):
    def write_and_read(variables, *args):
        path = tmp_path / "a.mat"
        if request.param == "7":
            savemat(path, {"shot": variables})
            return pa.read_trace(path, *args)
        stored = {}
        for name, value in variables.items():
            family = "logical" if np.asarray(value).dtype == bool else "double"
            if np.iscomplexobj(value):
                value = np.rec.fromarrays([value.real, value.imag], names="real,imag")
            stored[f"shot/{name}"] = family, value
        return pa.read_trace(save_73(path, stored), *args)

    return write_and_read


def test_fields_keep_their_order_and_a_mask_is_no_channel(matlab):
    trace = matlab(dict(gate=TIME > 0, t=TIME, signal=FIRST, diode=SECOND), None)
    check(trace, [FIRST, SECOND])
    assert trace.name == ("signal", "diode")


def test_a_short_vector_is_not_taken_for_a_scan(matlab):
    scan = np.ones((N, 4, 3))
    for others in ({"speeds": [1480, 1500, 1520], "fs": 4e8}, {"t": TIME}):
        with pytest.raises(ValueError, match=r"'shot.scan'.* shape \(40, 4, 3\)"):
            matlab(others | {"scan": scan})
    trace = matlab({"t": TIME, "scan": scan, "y": FIRST})
    check(trace)
    assert "shot.scan" in repr(trace)


def test_a_short_vector_is_not_taken_for_a_cell_array(tmp_path):
    shots = np.empty(2, object)
    shots[:] = FIRST, SECOND
    savemat(tmp_path / "a.mat", {"speeds": [1480, 1500], "fs": 4e8, "shots": shots})
    with pytest.raises(ValueError, match=r"shots\{1\}"):
        pa.read_trace(tmp_path / "a.mat")


def test_a_named_vector_is_read_whatever_stands_beside_it(matlab):
    spectrum = np.fft.fft(FIRST, 64)
    check(matlab({"t": TIME, "y": FIRST, "Y": spectrum}, "y"))
    check(matlab({"Y": spectrum, "f": np.ones(64), "y": FIRST, "dt": DT}, "y"), t0=0)


@pytest.mark.parametrize("row", ["{a:g}", "{k},{a:g}", "{k1},{a:g}"])
@pytest.mark.parametrize(
    "stated",
    ["Pretrigger samples,8", "# pre-trigger = 20 ns", "PreTrigger (us),0.02",
     "Pretrigger: 8 samples", "Pre-Trigger Points,8\nTrigger Delay,0.0",
     "Pretrigger (samples),8", "Pretrigger samples,Mode\n8,fast"],
)  # fmt: skip
def test_a_pretrigger_moves_the_start(read, stated, row):
    names = "n,U (V)" if "," in row else "U (V)"
    trace = read(table(row, f"Sample Interval,2.5e-9\n{stated}\n{names}\n"))
    check(trace)
    assert_allclose(trace.pressure(1.0), FIRST[8:] - FIRST[:8].mean())


def test_a_pretrigger_is_not_applied_twice(read, matlab):
    check(matlab({"p": FIRST, "fs": 4e8, "preTriggerSamples": 8}))
    head = "Sample Interval,2.5e-9\nPretrigger samples,8\n"
    numbered = "".join(f"{k - 8},{x}\n" for k, x in enumerate(FIRST))
    for text in (PLAIN, f"n,U\n{numbered}", table("{a:g}", "t0,-2e-8\n")):
        trace = read(head + text)
        check(trace)
        assert not trace.delay


@pytest.mark.parametrize("row", ["{a:g}", "{k},{a:g}"])
@pytest.mark.parametrize(
    "stated",
    ["Trigger Delay,1e-7", "Trigger Point,8", "Pretrigger,8", "Pretrigger = 20 %",
     "Horizontal Position,-0.00000002", "# Verzögerung: 0,02 µs",
     "Delay,Shots\n2e-8,16",
     "Pretrigger samples,8\nDelay,1e-8", "X0,0\nPretrigger samples,8"],
)  # fmt: skip
def test_a_delay_leaves_the_flash_unknown(read, stated, row):
    names = "n,U (V)" if "," in row else "U (V)"
    trace = read(table(row, f"{stated}\n{names}\n"), dt=DT)
    check(trace, t0=0)
    with pytest.raises(ValueError, match="flash is unknown; pass fired_at"):
        trace.pressure(1.0)
    assert_allclose(trace.pressure(1.0, 8 * DT), FIRST[8:] - FIRST[:8].mean())


def test_a_delay_beside_times_from_zero_and_in_matlab(matlab, read):
    assert read(table("{k},{a:g}", "Delay,2e-8\nt (ns),U\n")).delay == "Delay,2e-8"
    assert not read("Delay,2e-8\n" + PLAIN).delay
    assert "tDelay = 4e-05" in repr(matlab({"p": FIRST, "fs": 4e8, "tDelay": 4e-5}))
    assert not matlab({"p": FIRST, "fs": 4e8, "tDelay": 0.0}).delay


@pytest.mark.parametrize(
    "stated",
    ["Delay,0.000E+00", "Trigger Time,14:02:11", "Trigger Time,25-Jan-2012",
     "TrigTime,01.02.2024", "Pretrigger samples,0", "Trigger Level,0.5",
     "Segment,TrigTime,TimeSinceSegment1"],
)  # fmt: skip
def test_what_is_no_delay(read, stated):
    trace = read(table("{a:g}", f"{stated}\nU (V)\n"), dt=DT)
    assert (trace.t0, trace.delay) == (0, "")


def saved(book, rows, path):
    for row in rows:
        book.worksheets[0].append(row)
    book.save(path)
    return path


def test_formulas_without_values_keep_their_column(tmp_path):
    rows = [(t, f"=C{k + 2}*10", FIRST[k]) for k, t in enumerate(TIME)]
    path = saved(
        openpyxl.Workbook(), [("t", "tenfold", "raw"), *rows], tmp_path / "a.xlsx"
    )
    check(pa.read_trace(path, 1))
    with pytest.raises(ValueError, match=r"line 2.*cell B2 on have no stored value"):
        pa.read_trace(path)


def test_a_workbook_that_was_saved_on_its_chart(tmp_path):
    book = openpyxl.Workbook()
    book.create_chartsheet(index=0).add_chart(LineChart())
    rows = [("#", "t (s)", "U (V)"), *zip(range(1, N + 1), TIME, FIRST, strict=True)]
    check(pa.read_trace(saved(book, rows, tmp_path / "a.xlsx")))


def test_an_encoding_can_be_named(read, tmp_path):
    raw = table("{us:g};{ma:g}", "Время, мкс;Датчик, мВ\n").encode("cp1251")
    check(read(raw, "Датчик", encoding="cp1251"))
    for bad in ("utf-8", "no such thing", "hex", 8):
        with pytest.raises(ValueError, match="encoding = "):
            read(raw, encoding=bad)
    np.save(tmp_path / "a.npy", [TIME, FIRST])
    with pytest.raises(ValueError, match="encoding = 'utf-8' is for other files"):
        pa.read_trace(tmp_path / "a.npy", encoding="utf-8")


@settings(max_examples=150)
@given(
    st.sampled_from(["t (µs)", "Δt (μs)", "Zeit [µs]", "Время, мкс", "时间 (µs)", "t"]),
    st.sampled_from(["U (µV)", "λ532 (mV)", "Größe (mV)", "U (μV)", "20 °C ± 1", "U"]),
    st.sampled_from([PLAIN, german(PLAIN), PLAIN.replace("-", "−"), "x\n1,,,,\n" * 9]),
    st.integers(3, N),
    st.sampled_from(["utf-8", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]),
)
def test_units_and_numbers_survive_every_encoding(time, signal, body, size, encoding):
    rows = body.splitlines()[1:size]
    raw = "\n".join([f"{time};{signal}", *rows]).encode(encoding, "replace")
    found, right = (lines.lines_of(lines.decode(raw, x)) for x in (None, encoding))
    assert found == right
