"""What read_trace assumes, what it refuses to guess, and which keyword settles it."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import pa_ssm as pa
from tests.support.tables import DT, FIRST, PLAIN, SECOND, check, table

#: A noisy pulse of 50 mV, with five decimals.
PULSE = np.round(
    0.05 * np.exp(-(((np.arange(200) - 100) / 9) ** 2))
    + np.random.default_rng(0).normal(0, 2e-4, 200),
    5,
)


def column(values, spelling=".5f"):
    return "".join(f"{x:{spelling}}\n" for x in values)


@pytest.mark.parametrize(
    "header",
    ["t (s),U (毫伏)", "t (s),U [milivoltios]", "t (s),CH1 (mV/div)",
     "t (s),CH1_200mV", "t (s),Diode_UV", "t (s),U_MV_avg", 't (s),"U, ìÂ"',
     "t (s),U_mV_or_uV_x", "# All voltages in mV\nt (s),U"],
)  # fmt: skip
def test_what_may_be_a_unit_is_refused(read, header):
    text = table("{t:g},{ma:g}", header + "\n")
    with pytest.raises(ValueError, match=r"may be a unit.*unit="):
        read(text)
    check(read(text, unit="mV"))
    check(read(text, unit="V"), 1e3 * FIRST)


@pytest.mark.parametrize(
    "label",
    ["CH1 (raw)", "Sensor (front)", "CH1 (AC)", "Signal (532 nm)", "US_signal",
     "Peter's probe", "Voltage", "CH1 (2)", "mean of 16", "rms", "Channel A", "PA"],
)  # fmt: skip
def test_an_ordinary_label_holds_no_unit(read, label):
    trace = read(table("{t:g},{a:g}", f"Time (s),{label}\n"))
    check(trace)
    assert (trace.unit, trace.assumed) == ("V", ("values in V",))


@pytest.mark.parametrize(
    ("header", "unit"),
    [("t (s),pressure (a.u.)", "a.u."), ("t (s),p [arb. units]", "arb. units"),
     ("t (s),p (kPa)", "kPa"), ("t (s),p_kPa", "kPa"), ("t,U\ns,mW", "mW"),
     ("t (s),CH1 (counts)", "counts"), ("t (s),Counts", "Counts"),
     ("Vertical Units,mA\nt (s),CH1", "mA"),
     ("Vertical Units,mV\nt (s),CH1 (LSB)", "LSB")],
)  # fmt: skip
def test_another_unit_is_kept_and_not_called_volts(read, header, unit):
    trace = read(table("{t:g},{a:g}", header + "\n"))
    check(trace)
    assert trace.unit == unit
    assert "V" not in repr(trace)


def test_whole_numbers_without_a_unit_are_counts(read):
    text = "t (ns),CH1,CH2 (mV)\n0,127,3\n2,178,5\n4,130,4\n"
    assert repr(read(text)).endswith("178 counts; assumed: values in counts)")
    assert read(text, None).unit == ("counts", "V")
    assert read(text, unit="V").unit == "V"


@pytest.mark.parametrize(
    "header",
    ["time_milisec_rel,U (V)", '"Âðåìÿ, ìêñ",U (V)', "Time,U (V)",
     "Sample Interval,0.0025\nTime,U (V)", "Sample Interval,1e-9\nTime,U (V)"],
)  # fmt: skip
def test_times_in_an_unknown_unit_are_refused(read, header):
    text = table("{us:g},{a:g}", header + "\n")
    with pytest.raises(ValueError, match="time_unit="):
        read(text)
    check(read(text, time_unit="µs"))
    check(read(text, dt=DT))


@pytest.mark.parametrize(
    "text",
    [
        table("{a:g}", "Sample Interval,2.5\nStart,-20\n"),
        table("{a:g}", "Sample Interval,2.5,ns\nStart,-20\n"),
        table("{a:g}", "fs = 0.4\nt0 = -20\n"),
        table("{k},{a:g}", "X,CH1,Start,Increment\nSequence,Volt,-20,2.5\n"),
    ],
    ids=range(4),
)
def test_settings_in_an_unknown_unit_are_refused(read, text):
    with pytest.raises(ValueError, match=r"line \d has no unit.*time_unit="):
        read(text)
    check(read(text, time_unit="ns"))


@pytest.mark.parametrize(
    ("header", "values", "spelling"),
    [
        ("200\n4.e-09\n120\n.25\n", PULSE, ".5f"),
        ("4e-9\n", PULSE, ".5f"),  # of no remarkable size
        ("2.5\n", PULSE, "g"),  # of no remarkable spelling
        ("4.000e-09\n1.000e+03\n", PULSE, ".3e"),
        ("200\n", np.round(4e3 * PULSE) + 128.0, ".0f"),  # only their number
        ("run 7\n200\n", PULSE, ".5f"),
        ("0\n", PULSE + 0.5, ".5f"),  # pandas' name for a lone column
        ("0\n", PULSE, ""),
    ],
    ids=range(8),
)
def test_a_header_of_bare_numbers_is_refused(read, header, values, spelling):
    body, skip = column(values, spelling), header.count("\n")
    with pytest.raises(ValueError, match=f"line {skip} .*skip_rows"):
        read(header + body, dt=DT)
    right = np.array(body.split(), float)
    check(read(header + body, dt=DT, skip_rows=skip), right, t0=0)
    check(read(body, dt=DT), right, t0=0)


def test_pandas_header_that_continues_the_times(read):
    rows = "".join(f"{(k + 1) * DT:g},{x}\n" for k, x in enumerate(PULSE))
    with pytest.raises(ValueError, match=r"line 1 .*skip_rows"):
        read("0,1\n" + rows)
    check(read("0,1\n" + rows, skip_rows=1), PULSE, t0=DT)
    for text, skip in [("0,1\n", 0), ("t,v\n0,1\n", None)]:
        check(read(text + rows, skip_rows=skip), [1, *PULSE], t0=0)


@pytest.mark.parametrize(
    "values",
    [np.maximum(PULSE - 1e-3, 0), np.exp(-np.arange(99) / 2), np.eye(99)[1],
     np.pad(pa.pulse(9, 1.5), (0, 90)), np.cos(np.arange(99) / 3)],
    ids=range(5),
)  # fmt: skip
def test_a_clean_signal_has_no_header(read, values):
    assert_allclose(read(column(values, ".9g"), dt=DT).values, values, rtol=1e-8)


@settings(max_examples=60)
@given(st.integers(0, 10**6), st.sampled_from(["g", ".6f", ".4e", ""]))
def test_noise_has_no_header(tmp_path_factory, seed, spelling):
    rng = np.random.default_rng(seed)
    text = column(rng.normal(rng.choice([0, 0.5]), 0.01, 300), spelling)
    path = tmp_path_factory.mktemp("noise") / "a.csv"
    path.write_text(text)
    assert_array_equal(pa.read_trace(path, dt=DT).values, np.loadtxt(path))


def test_a_wide_table_without_times_or_names_is_refused(read):
    scan = PULSE[:160] * np.arange(1, 13)[:, None]
    text = "".join(",".join(map(str, row)) + "\n" for row in scan + SECOND[:12, None])
    with pytest.raises(ValueError, match=r"12 rows of 160.*time_column=False"):
        read(text, dt=DT)
    assert read(text, None, DT, time_column=False).values.shape == (160, 12)


def test_the_repr_says_what_was_assumed(read):
    assert "assumed" not in repr(read(table("{t:g},{a:g}", "t (s),U (V)\n")))
    assert repr(read(table("{ns:g},{a:g}"), dt=DT)).endswith(
        "; assumed: times in ns, times from column 0, values in V)"
    )
    assert read(table("{a:g}", "U (V)\n"), dt=DT).assumed == ("a start at 0 s",)
    told = read(table("{t:g},{a:g}"), time_column=0, time_unit="s", unit="V")
    assert told.assumed == ()


def test_units_overrule_the_header(read):
    text = table("{ns:g},{ma:g}", "t (div),U (V)\n")
    check(read(text, time_unit="ns", unit="mV"))
    assert read(table("{k},{a:g}"), time_unit="ns").dt == 1e-9
    with pytest.raises(ValueError, match="own unit; leave unit out"):
        read(table("{t:g},{ma:g} mV"), unit="mV")
    with pytest.raises(ValueError, match="no time column was found"):
        read(table("{a:g}"), dt=DT, time_unit="ns")


def test_time_column_overrules_the_guess(read):
    text = table("{a:g},{t:g},{b:g}", "a,when,b\n")
    for key in (1, "when"):
        check(read(text, None, time_column=key), [FIRST, SECOND])
    text = table("{k},{ns:g},{t:g},{a:g}", "n,Time (ns),corrected,a\n")
    check(read(text, time_column="corrected"))
    ramp = read(table("{k8},{a:g}"), None, DT, time_column=False)
    check(ramp, [np.arange(40) + 8, FIRST], t0=0)


def test_skip_rows_and_delimiter_overrule_the_guess(read):
    text = "1,2,3\n4,5,6\n" * 30 + PLAIN
    check(read(text, skip_rows=60))
    with pytest.raises(ValueError, match="line 102"):
        read(text + "1,1,1\n", skip_rows=60)
    check(read(PLAIN.replace(",", ":"), 1, delimiter=":"), SECOND)


@pytest.mark.parametrize("row", ["{t:.4e},{a:.4e}", "{t:.4e},{a:.5f},{b:.5f}"])
def test_a_file_cut_anywhere_in_its_last_line_gives_no_wrong_sample(read, row):
    text = table(row, "t,a" + ",b" * ("b" in row) + "\n").rstrip()
    check(read(text))
    for lost in range(1, len(text.rpartition("\n")[2].partition(",")[2]) + 1):
        with pytest.warns(pa.ReliabilityWarning, match=r"line 41.*cut short"):
            check(read(text[:-lost]), FIRST[:-1])


def test_a_cut_exponent_shows_among_numbers_of_any_length(read):
    text = "".join(f"{k * DT:g},{x:g}\n" for k, x in enumerate(PULSE)) + "5e-07,1.5e-05"
    check(read(text), [*PULSE, 1.5e-5], t0=0)
    for lost in (1, 4, 6):
        with pytest.warns(pa.ReliabilityWarning, match=r"line 201.*cut short"):
            check(read(text[:-lost]), PULSE, t0=0)


def test_measured_traces_are_read_without_a_warning(outside_data):
    paths = sorted(outside_data("hydrogel").glob("*.csv"))
    assert paths
    for path in paths:
        time, values = np.loadtxt(path, delimiter=",", skiprows=1).T
        trace = pa.read_trace(path)
        assert_array_equal(trace.values, values)
        assert_allclose(trace.time, time, rtol=0, atol=0.02 * trace.dt)
