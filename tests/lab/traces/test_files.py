"""read_trace on the kinds of file that instruments and programs write."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

import pa_ssm as pa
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
    table,
)

TEK_SIDE = [
    "Record Length,4.000000e+01,", "Sample Interval,2.500000e-09,", ",,", "Source,CH1,",
    'Vertical Units,V,', '"Trigger Point",8,"Samples"', "Yzero,0.000000e+00,",
]  # fmt: skip
LECROY = (
    "LECROYWR640Zi,63891,Waveform\nSegments,1,SegmentSize,40\n"
    "Segment,TrigTime,TimeSinceSegment1\n#1,25-Jan-2012 01:30:00,0\nTime,Ampl\n"
)
INFINIIUM = (
    "Revision:,0\nType:,interpolation\nStart:,0\nPoints:,40\nXInc:,2.5E-09\n"
    "XOrg:,-2.0E-08\nXUnits:,second\nYUnits:,Volt\nDate:,19 NOV 2025\n"
    "Time:,14:23:42\nData:,\n"
)
YOKOGAWA = (
    '"TraceName","CH1  ","CH2  "\n"VUnit","mV ","V  "\n"HResolution",2.5E-09,2.5E-09\n'
    '"HOffset",-2E-08,-2E-08\n"HUnit","s ","s "\n"DisplayPointNo.",1,1\n'
    '"Date","2001/02/03","2001/02/03"\n"Time","01:02:03.456","01:02:03.456"\n\n'
)
ONE_CHANNEL = {
    "rigol, index from 8": table(
        "{k8},{a:e},", "X,CH1,Start,Increment,\nSequence,Volt,-4e-08,2.5e-09\n"
    ),
    "rigol, values only": table("{a:e},,", "CH1V,t0 =-2.0e-08, tInc = 2.5e-09,\n"),
    "tektronix, beside": table("{side},{t:17.12f},{a:10.5f},", side=TEK_SIDE),
    "tektronix, beside, german": german(table("{side},{t:.5e},{a:g}", side=TEK_SIDE)),
    "infiniium": table("{t:.8E},{a:.5E}", INFINIIUM),
    "infiniium, values only": table("{a:.5E}", INFINIIUM),
    "lecroy": table("{t:.7e},{a:g}", LECROY),
    "lecroy, spaces": table("{t:.7e} {a:g}", LECROY.replace(",", " ")),
    "siglent": table(
        "{t:.11f},{a:.5f}",
        "Record Length,Analog:40\nSample Interval,CH1:0.0000000025\n"
        "Vertical Units,CH1:V,,\nHorizontal Scale, 0.00001\nSecond,Volt\n",
    ),
    "settings in comments": table("{a:g}", "# fs = 400 MS/s\n# t0 = -20 ns\n"),
    "settings in one comment": table("{ma:g}", "% t0=-2e-8 dt=2.5e-9\n% U (mV)\n"),
    "settings with units in keys": table(
        "{a:g}", "Start (us),-0.02\nSampling rate (MHz),400\n"
    ),
    "settings below keys": table("{k},{a:g}", "t0,dt\n-2e-8,2.5e-9\nIndex,Volt\n"),
    "german settings": german(table("{a:g}", "Start,-20,ns\nAbtastintervall,2.5,ns\n")),
    "units in settings": table(
        "{ns:g},{ma:g}", "Horizontal Units,ns\nVertical Units,mV\n"
    ),
    "units in cells": table("{ns:g} ns,{ma:g}mV", "Time,CH1 (mV)\n"),
    "numbers in the preamble": table("{t:g},{a:g}", "points,shots\n40,16\nTime,CH1\n"),
    "a count above the header": table("{t:g},{a:g}", "40\nx,y\n"),
    "time last": table("{ma:g},{ns:g}", "U / mV,t / ns\n"),
    "text columns": table("CH1,2024-05-01,{t:g},{a:g},ok", "src,day,t,v,note\n"),
    "footer": table("{t:g},{a:g}", "t,v\n", "\nMean,0.003\nEnd of file\n"),
    "a setting in mV above volts": table(
        "{a:g}", "dt,2.5e-9\nt0,-2e-8\nRange: 200 mV\nOffset (mV),3\n"
    ),
    "a comment below the header": table("{ns:g},{ma:g}", "t/ns,U/mV\n# run 7, dark\n"),
    "padded with NUL": table("{t:g},{a:g}", "Time\0\0,CH1\0\n", "\0\0\0"),
    "fortran": table("{t:16.6E}{a:16.6E}").replace("E", "D"),
    "renamed by R": table("{ns:g},{ma:g}", "Time..ns.,Voltage..mV.\n"),
    "renamed by MATLAB": table("{ns:g},{ma:g}", "Time_ns_,Voltage_mV_\n"),
    "a qualified unit": table("{ns:g},{ma:g}", "Time (ns),CH1 (mV AC)\n"),
    "french": german(table("{us:g},{ma:g}", "Temps (microsecondes),U (millivolts)\n")),
    "tags before the time": table("7,532,{t:g},{a:g}", "shot,wavelength_nm,time,u\n"),
    "labview, no times": table(
        "\t{a:.6f}",
        "LabVIEW Measurement\t\nWriter_Version\t2\nTime\t12:01:02\n\t\nChannels\t1\n"
        "Samples\t40\nDate\t2020/03/12\nX0\t-2.0E-8\nDelta_X\t2.5E-9\n"
        "***End_of_Header***\t\nX_Value\tVoltage_0\tComment\n",
    ),
    "labview, clock times": table(
        "12/03/2020 12:01:02.123\t{a:.6E}",
        "waveform\t[0]\nt0\t-2E-8\ndelta t\t2.5E-9\n\ntime\tY[0]\n",
    ),
    "a header on every page": table("{k}th,{t:g},{a:g}", "No,t,v\n").replace(
        "\n20th", "\nNo,t,v\n20th"
    ),
    "a subheading": table("{ns:g},{ma:g}", "Time (ns),Signal (mV)\n,averaged\n"),
    "two subheadings": table("{ns:g},{ma:g}", "t/ns,U/mV\nraw,raw\n,front\n"),
    "a first row without a time": table("{ns:g},{ma:g}", "t (ns),U (mV)\n,2.51\n"),
    "a unit and a remark": table("{ns:g},{ma:g}", 't [ns; rel],"CH1 (mV, avg 16)"\n'),
    "a unit before a remark": table("{ns:g},{ma:g}", "t/ns (rel),U/mV (front)\n"),
    "units inside names": table("{us:g},{ma:g}", "time_us_rel,Signal_mV_avg\n"),
    "cyrillic": table("{us:g},{ma:g}", '"Время, мкс","U, мВ"\n'),
    "wrapped cells": table("{us:g},{ma:g}", '"Time\n(us)","Mean\nsignal\n(mV)"\n'),
    "inches in the preamble": table("{ns:g},{ma:g}", '1" lens\n"t/ns","U/mV"\n'),
    "units in one line": table("{ns:g},{ma:g}", "# Units: ns, mV\nt,u\n"),
    "labview, millivolts": table(
        "\t{ma:.6f}",
        "Y_Unit_Label\tmV\t\nX0\t-2.0E-8\nDelta_X\t2.5E-9\nX_Value\tSensor\tComment\n",
    ),
    "unknown names": table("{t:g},{a:g}", "czas,sygnal\n"),
}
TWO_CHANNELS = {
    "plain": PLAIN,
    "no header": table("{t:g},{a:g},{b:g}"),
    "empty header cells": table("{t:g},{a:g},{b:g},", ",CH1,,\n"),
    "keysight": table(
        "{t:+.4E},{a:+.5E},{b:+.5E}",
        "x-axis,1,2\nsecond,Volt,Volt\n-22.5E-09,,\n",
        "+80.0E-09,,\n",
    ),
    "tektronix, above": table(
        "{t:.4e},{a:g},{b:g}",
        "Model,MSO54\n\nHorizontal Units,s\nSample Interval,2.5e-09\n"
        "Vertical Units,V,V\nLabel,,\nTIME,CH1,CH2\n",
    ),
    "tektronix, two blocks": table(
        "{side},{t:.5e},{a:g},,{side},{t:.5e},{b:g}", side=TEK_SIDE
    ),
    "picoscope": table(
        "{us:.8f},{ma:.8f},{b:.8f}", "Time,Channel A,Channel B\n(us),(mV),(V)\n\n"
    ),
    "picoscope, german": german(
        table("{us:.8f},{ma:.8f},{b:.8f}", "Zeit,Kanal A,Kanal B\n(µs),(mV),(V)\n\n")
    ),
    "rohde": table("{t:.7E},{a:.7E},{mb:.7E}", "in s,C1 in V,C2 in mV\n"),
    "hameg": table("{t:.5E},{a:.4E},{b:.4E}", "[s],CH1[V],CH2[V]\n"),
    "savetxt": table("{t:.18e} {a:.18e} {b:.18e}", "# time a b\n"),
    "savetxt, units": table("{ns:g} {ma:g} {b:g}", "# time (ns) a (mV) b (V)\n"),
    "savetxt, long names": table(
        "{ns:g} {ma:g} {b:g}", "# time [ns] sensor A [mV] diode B [V]\n"
    ),
    "savetxt, comma header": table("{ns:g} {ma:g} {b:g}", "# t_ns, a_mV, b_V\n"),
    "savetxt, lying": "\n".join(" ".join(map(str, x)) for x in (TIME, FIRST, SECOND)),
    "pandas": table("{k},{t},{a},{b}", ",time,a,b\n"),
    "pandas, twice": table("{k},{k8},{ns},{a},{b}", ",Unnamed: 0,t_ns,a,b\n"),
    "pandas, unnamed": table("{k},{t},{a},{b}", ",0,1,2\n"),
    "pandas, unnamed, no index": table("{t},{a},{b}", "0,1,2\n"),
    "r": table('"{k1}",{ns:g},{a:g},{b:g}', '"","time_ns","a","b"\n'),
    "matlab": table("   {t:.7e}  {a: .7e}  {b: .7e}"),
    "matlab table": table("{t:g},{a:g},{b:g}", "Var1,Var2,Var3\n"),
    "excel": table(
        "{t:.2E},{a:g},{b:g},,", "Run 7,,,,\n,,,,\nTime (s),A,B,,\n", ",,,,"
    ),
    "excel, german": "sep=;\n" + german(PLAIN),
    "excel, german, tabs": german(PLAIN).replace(";", "\t"),
    "german, spaces": german(PLAIN).replace(";", " "),
    "quoted decimal commas": "\n".join(
        '"' + line.replace(";", '","') + '"' for line in german(PLAIN).splitlines()
    ),
    "a time for each channel": table("{t:g},{a:g},{ns:g},{b:g}", "t1,a,t2 (ns),b\n"),
    "wavelengths as names": table("{ns:g},{a:g},{b:g}", "Time (ns),532,1064\n"),
    "capitals": table("{ns:g},{ma:g},{b:g}", "TIME (NS),CH1 (MV),CH2 (V)\n"),
    "padded": table("{t:g} ,\t{a:g} ,\t{b:g}", "t ,\ta ,\tb\n"),
    "double spaced": PLAIN.replace("\n", "\n\n"),
    "a unit for each column": table(
        "{t:g},{a:g},{mb:g}", "Vertical Units,V,mV\nTIME,CH1,CH2\n"
    ),
    "yokogawa": table("{t:g},{ma:g},{b:g},", YOKOGAWA),
    "yokogawa, no times": table("   ,{ma:g},{b:g},", YOKOGAWA),
    "typographic minus": PLAIN.replace("-", "−"),
}


@pytest.mark.parametrize("kind", ONE_CHANNEL)
def test_one_channel(read, kind):
    check(read(ONE_CHANNEL[kind]))
    check(read(ONE_CHANNEL[kind], dt=DT))
    with pytest.raises(ValueError, match="none of its 1 signal"):
        read(ONE_CHANNEL[kind], channel=1)
    with pytest.raises(ValueError, match="dt = 5 ns contradicts"):
        read(ONE_CHANNEL[kind], dt=2 * DT)


@pytest.mark.parametrize("kind", TWO_CHANNELS)
def test_two_channels(read, kind):
    check(read(TWO_CHANNELS[kind]))
    check(read(TWO_CHANNELS[kind], channel=1), SECOND)
    check(read(TWO_CHANNELS[kind], channel=None), [FIRST, SECOND])


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (TWO_CHANNELS["yokogawa"], "CH1"),
        (ONE_CHANNEL["tektronix, beside"], "CH1"),
        (table("{t:g},{a:g},", "Source,CH3,\nMode,Detail,\nWaveform Data,\n"), "CH3"),
        (table("{t:g},{a:g}", "Source,CH3\nTime,Sensor\n"), "Sensor"),
        (table("{t:g},{a:g}", "Source,CH3\nSecond,Value\n"), "CH3"),
        (table("{t:g},{a:g}", "t (s),λ532 (V)\n"), "λ532"),
    ],
)
def test_a_setting_is_not_taken_for_the_name(read, text, name):
    assert read(text).name == read(text, name).name == name


@pytest.mark.parametrize("shared", ["Value", "Voltage (V)", "Ampl"])
def test_a_shared_name_gives_way_to_the_sources(read, shared):
    head = f"Vertical Units,CH1:V, CH3:V,,\nSource,CH1,CH3\nSecond,{shared},{shared}\n"
    text = table("{t:g},{a:g},{b:g}", head)
    assert read(text, None).name == ("CH1", "CH3")
    assert read(text, 1).name == "CH3"
    check(read(text, "CH3"), SECOND)


def test_a_subheading_selects_its_column(read):
    text = table("{ns:g},{ma:g},{mb:g}", "t (ns),U (mV),U (mV)\n,front,back\n")
    check(read(text, "back"), SECOND)


def test_a_batch_in_the_order_asked_for(read):
    batch = read(PLAIN, ["CH2", 0])
    check(batch, [SECOND, FIRST])
    assert batch.name == ("CH2", "CH1")
    check(read(PLAIN, [1]), [SECOND])
    with pytest.raises(ValueError, match="'a' and 'b' are not sampled at the same"):
        read(table("{t:g},{a:g},{k8},{b:g}", "t1,a,t2 (ns),b\n"), None)


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\r\n", "\r", "\r\r\n"])
def test_encodings(read, encoding, newline):
    text = TWO_CHANNELS["picoscope, german"].replace("\n", newline)
    check(read(text.encode(encoding)))


@pytest.mark.parametrize(
    "text",
    [
        table("{a:g}"),
        table("{a:g}", "Voltage\n"),
        table("{a:g},{b:g}", "CH1,CH2\n"),
        table("{k},{a:g}"),
        table("{k1},{a:g}", "Sample,CH1\n"),
        table("{k},{a:g}", "Time,CH1\n"),
        german(table("{a:g}")),
        german(table("{ma:.2f}", "U (mV)\n")),
        ",".join(map(str, FIRST)),
    ],
)
def test_without_times_dt_is_needed(read, text):
    check(read(text, dt=DT), t0=0)
    with pytest.raises(ValueError, match=r"lines? \d.*pass dt"):
        read(text)


def test_dt_settles_a_missing_time_unit(read):
    check(read(table("{ns:g},{a:g}", "time,v\n"), dt=DT))


@pytest.mark.parametrize(
    ("kind", "name"),
    [("plain", "CH2"), ("plain", "ch 2"), ("keysight", "2"), ("rohde", "C2"),
     ("rohde", "C2 in mV"), ("picoscope", "Channel B"), ("savetxt", "b")],
)  # fmt: skip
def test_channel_by_name(read, kind, name):
    check(read(TWO_CHANNELS[kind], channel=name), SECOND)


def test_a_channel_may_end_early(read):
    lines = PLAIN.splitlines()
    text = "\n".join(lines[:11] + [x.rpartition(",")[0] + "," for x in lines[11:]])
    check(read(text))
    check(read(text, "CH2"), SECOND[:10])


def test_a_ramp_and_a_constant_are_signals(read):
    text = table("{t:g},{k},0", "t,a,b\n")
    check(read(text), np.arange(N))
    check(read(text, 1), np.zeros(N))
    check(read(table("{k},{a:g}", "CH1,CH2\n"), dt=DT), np.arange(N), t0=0)


def test_a_spoiled_channel_keeps_its_place(read):
    lines = PLAIN.splitlines()
    lines[5:] = [",OVER,".join(line.split(",")[::2]) for line in lines[5:]]
    check(read("\n".join(lines), 1), SECOND)
    with pytest.raises(ValueError, match="line 6"):
        read("\n".join(lines))


@pytest.mark.parametrize(
    "cell", ["1.234,5", "1,234.5", "1'234.5", "1\xa0234,5", "1\u202f234,5"]
)
def test_thousands_separators(read, cell):
    text = f"t (ns)\tU (mV)\n0\t{cell}\n2\t-{cell}\n4\t7\n"
    assert_allclose(read(text).values, [1.2345, -1.2345, 0.007])


def edited(line, *new, text=PLAIN):
    lines = text.splitlines()
    lines[line - 1 : line] = new
    return "\n".join(lines)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (edited(12), "gap.*line 12"),
        (edited(3), "gap.*line 3"),
        (edited(40), "gap.*line 40"),
        (edited(12, "5e-9,1,1", "5e-9,1,1"), "repeats.*line 13"),
        (edited(12, "5.5e-9,1,1"), "uneven.*line 12"),
        (PLAIN + PLAIN, "backwards.*line 43"),
        (edited(12, "5e-6,1,1"), "backwards.*line 13(?!.*sort).*one unit"),
        ("\n".join(PLAIN.splitlines()[:0:-1]), "backwards.*sort the rows"),
        (table("{t:g},-0.5\n{t:g},{a:g}", "t,v\n"), "line 2.*peak-detect"),
        (edited(12, "5e-9,,1"), "line 12.*missing"),
        (edited(12, "5e-9,∞,1"), "line 12.*not a finite"),
        (edited(12, "5e-9,NaN,1"), "line 12.*not a finite"),
        (edited(2, "-2e-8,over,1"), "line 2.*not a finite"),
        (edited(12, "oops,1,1"), "time at line 12"),
        (edited(12, "5e-9,0,5,1"), "line 12.*more numbers"),
        (edited(12, "", text=table("{a:g}")), "before line 13"),
        (edited(1, "Time (div),A,B"), "'div'.*no known unit"),
        (edited(1, "Frequency (Hz),A,B"), "spectrum"),
        (table("{t:.7f},{a:g}", "t,v\n"), r"line \d+.*too coarse"),
        (table("{us:.4f},{a:.5f}").replace(".", ","), "line 1.*commas both"),
        ("12,345\n13,127\n11,873\n12,112\n", "line 1.*decimal="),
        ("1,234\t12\n987\t13\n1,100\t11\n", "line 1.*thousands"),
        (table("{a:g}", "# dt = 1 ns\n# fs = 2 GHz\n"), "line 1.*line 2"),
        (table("{t:g}", "Time (s)\n"), "no signal"),
        ("t,v\n0,1\n", "only sample"),
        ("t,v\n", "no table"),
        ("", "no table"),
        (b"PK\x03\x04\0\0", "save the sheet as CSV"),
        (b"MATLAB 7.3 MAT-file".ljust(600, b"\0"), "-v7"),
        (bytes(range(256)), "binary"),
    ],
    ids=lambda value: value if len(value) < 30 and isinstance(value, str) else "",
)
def test_refusals_name_the_line_and_the_cause(read, text, message):
    with pytest.raises(ValueError, match=rf"Cannot read scope\.csv: .*{message}"):
        read(text)


def test_decimal_settles_what_is_ambiguous(read):
    text = "12,345\n13,127\n11,873\n"
    assert read(text, dt=1, decimal=",").values.tolist() == [12.345, 13.127, 11.873]
    assert read(text, 1, dt=1, decimal=".").values.tolist() == [345, 127, 873]
    text = "1,234\t12\n987\t13\n"
    assert read(text, dt=1, decimal=".").values.tolist() == [1234, 987]


@pytest.mark.parametrize(
    "bad",
    [{"channel": -1}, {"channel": 0.5}, {"channel": []}, {"channel": "Time"},
     {"dt": 0}, {"dt": np.nan}, {"dt": "1e-9"}, {"decimal": ";"},
     {"unit": "ns"}, {"unit": 1e-3}, {"time_unit": "mV"}, {"time_column": 3},
     {"time_column": "when"}, {"time_column": True}, {"skip_rows": -1},
     {"skip_rows": 99}, {"delimiter": ""}, {"delimiter": "tab"}, {"sheet": 0}],
)  # fmt: skip
def test_bad_arguments(read, bad):
    with pytest.raises(ValueError, match=f"{next(iter(bad))} = "):
        read(PLAIN, **bad)


def test_bad_paths(tmp_path):
    with pytest.raises(FileNotFoundError):
        pa.read_trace(tmp_path / "absent.csv")
    for path in (tmp_path, 3, None):
        with pytest.raises(ValueError, match="path = "):
            pa.read_trace(path)


@pytest.mark.parametrize(
    ("name", "size", "t0", "dt", "skip"),
    [("DS2072A-5", 1400, -2.52e-6, 1e-8, 2), ("DS1102E-B", 600, -6e-6, 2e-8, 2),
     ("DS1052E", 8192, 0, 2e-9, 16)],
)  # fmt: skip
def test_real_exports(outside_data, name, size, t0, dt, skip):
    path = outside_data("oscilloscope") / f"{name}.csv"
    trace = pa.read_trace(path)
    assert (trace.values.size, trace.t0, trace.dt) == (size, t0, dt)
    column = np.loadtxt(path, delimiter=",", skiprows=skip, usecols=1, max_rows=size)
    assert_array_equal(trace.values, column)


def test_two_real_columns_of_one_name(outside_data):
    path = outside_data("oscilloscope") / "DS1052E.csv"
    assert pa.read_trace(path, "CH 2").values[0] == 9.92
    with pytest.raises(ValueError, match="several"):
        pa.read_trace(path, "Voltage (V)")


def test_numpy_files(tmp_path):
    path, both = tmp_path / "a.npy", np.array([TIME, FIRST, SECOND])
    fields = np.rec.fromarrays([FIRST * 1e3, TIME * 1e9], names="u_mV,time_ns")
    for array in (both, both.T, fields):
        np.save(path, array)
        check(pa.read_trace(path))
    np.save(path, both.astype(np.float32))
    assert (pa.read_trace(path).dt, pa.read_trace(path).t0) == (DT, T0)
    np.save(path, both[1:])
    check(pa.read_trace(path, 1, dt=DT), SECOND, t0=0)
    np.savez(tmp_path / "a.npz", y=FIRST, dt=DT, t0=T0)
    check(pa.read_trace(tmp_path / "a.npz"))
    for array, message in [
        (FIRST, "pass dt"), (FIRST * 1j, "complex"), (np.ones((2, 3, 4)), "shape"),
        (np.array([]), "no array"), (np.array([1, np.nan, 0]), "sample 1"),
    ]:  # fmt: skip
        np.save(path, array)
        with pytest.raises(ValueError, match=message):
            pa.read_trace(path)


@pytest.mark.parametrize(
    ("variables", "version"),
    [
        ({"v": FIRST, "t": TIME, "wavelengths": [532, 1064], "note": "run 7"}, "5"),
        ({"sensor_data": np.tile(FIRST, (2 * N, 1)), "t_array": TIME}, "5"),
        ({"data": np.c_[TIME, FIRST]}, "5"),
        ({"y": FIRST, "x": TIME, "photo": np.ones((4, 4, 3))}, "5"),
        ({"shot": {"y": FIRST, "fs": 4e8, "t0": T0}}, "5"),
        ({"A": FIRST, "Tinterval": DT, "Tstart": T0, "Length": N}, "4"),
        ({"Channel_1": {"Data": np.round(FIRST / 2.5e-4).astype(np.int16), "XInc": DT,
                        "XOrg": T0, "YInc": 2.5e-4, "YOrg": 0.0}}, "5"),
    ],
)  # fmt: skip
def test_matlab_files(tmp_path, variables, version):
    savemat(tmp_path / "a.mat", variables, format=version)
    check(pa.read_trace(tmp_path / "a.mat"))


class LeavesAMark:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_nothing_is_unpickled(tmp_path):
    mark = tmp_path / "mark"
    objects = np.array([LeavesAMark(mark)] * 3, dtype=object)
    np.save(tmp_path / "a.npy", objects)
    np.savez(tmp_path / "b.npz", y=objects)
    for name in ("c.npy", "d.csv", "e.mat"):
        (tmp_path / name).write_bytes(pickle.dumps(objects))
    for path in list(tmp_path.iterdir()):
        with pytest.raises(ValueError, match="Cannot read"):
            pa.read_trace(path, dt=DT)
    assert not mark.exists()
    np.load(tmp_path / "a.npy", allow_pickle=True)
    assert mark.exists()
