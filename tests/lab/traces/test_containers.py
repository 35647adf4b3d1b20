"""Workbooks, MATLAB's objects and its version 7.3, and the cost of large files."""

import struct
import sys
import tracemalloc

import numpy as np
import openpyxl
import pytest
from scipy import sparse
from scipy.io import savemat

import pa_ssm as pa
from pa_ssm.lab.traces import lines, text
from tests.support.tables import DT, FIRST, SECOND, T0, TIME, check, save_73


@pytest.mark.parametrize(
    "variables",
    [
        {"t": ("double", TIME), "v": ("double", FIRST), "a": ("char", [65] * 40)},
        {"data": ("double", np.c_[TIME, FIRST]), "#refs#/a": ("double", np.ones(99))},
        {"s/y": ("double", FIRST), "s/dt": ("double", DT), "s/t0": ("double", T0),
         "s/when": ("datetime", np.ones(99, np.uint32))},
    ],
)  # fmt: skip
def test_matlab_73(tmp_path, variables):
    check(pa.read_trace(save_73(tmp_path / "a.mat", variables), None), [FIRST])


def test_matlab_objects_are_passed_over(tmp_path):
    def element(kind, body):
        return struct.pack("<II", kind, len(body)) + body + bytes(-len(body) % 8)

    def array(family, *parts):
        return element(14, element(6, struct.pack("<II", family, 0)) + b"".join(parts))

    shape, values = element(5, struct.pack("<ii", 6, 1)), element(6, bytes(24))
    path = tmp_path / "a.mat"
    savemat(path, {"y": FIRST, "t": TIME})
    with path.open("ab") as file:
        for words in ([b"note", b"MCOS", b"string"], [b"when", b"MCOS", b"datetime"]):
            names = [element(1, word) for word in words]
            file.write(array(17, *names, array(13, shape, element(1, b""), values)))
    check(pa.read_trace(path))


@pytest.fixture
def workbook(tmp_path):
    book = openpyxl.Workbook()
    for page, values in [(book.active, FIRST), (book.create_sheet("dye"), SECOND)]:
        for row in [["Run 7"], [], [None, "Time\n(ns)", "Signal (mV)"]]:
            page.append(row)
        for t, value in zip(TIME * 1e9, values * 1e3, strict=True):
            page.append([None, float(t), float(value)])
    book.save(tmp_path / "a.xlsx")
    return tmp_path / "a.xlsx"


def test_a_workbook(workbook):
    check(pa.read_trace(workbook))
    assert pa.read_trace(workbook).assumed == ("sheet 'Sheet'",)
    for key in (1, "dye"):
        check(pa.read_trace(workbook, sheet=key), SECOND)
    with pytest.raises(ValueError, match=r"one of \['Sheet', 'dye'\]"):
        pa.read_trace(workbook, sheet=2)
    book = openpyxl.load_workbook(workbook)
    book.active["C17"] = "#DIV/0!"
    book.save(workbook)
    with pytest.raises(ValueError, match="line 17"):
        pa.read_trace(workbook)
    workbook.write_bytes(workbook.read_bytes()[:900])
    with pytest.raises(ValueError, match="not a readable workbook"):
        pa.read_trace(workbook)


def test_a_missing_library_is_named(workbook, monkeypatch):
    matlab = save_73(workbook.with_suffix(".mat"), {"y": ("double", FIRST)})
    for path, module in [(workbook, "openpyxl"), (matlab, "h5py")]:
        monkeypatch.setitem(sys.modules, module, None)
        monkeypatch.setattr(sys, "executable", "/my envs/bin/python")
        advice = f'`"/my envs/bin/python" -m pip install {module}`'
        with pytest.raises(ValueError, match=f"needs {module}.*{advice}"):
            pa.read_trace(path)


def test_a_sheet_of_notes_is_passed_over(workbook):
    book = openpyxl.load_workbook(workbook)
    notes = book.create_sheet("notes", 0)
    for row in [["dye, second shot"], ["energy (mJ)", 5], ["gain", 3]]:
        notes.append(row)
    book.active = 0
    book.save(workbook)
    with pytest.raises(ValueError, match=r"pass sheet, one of \['Sheet', 'dye'\]"):
        pa.read_trace(workbook, dt=DT)
    book.remove(book["Sheet"])
    book.save(workbook)
    check(pa.read_trace(workbook, dt=DT), SECOND)


@pytest.mark.parametrize(
    "other",
    [
        {"Data": 1.0, "YInc": 1.0, "YOrg": 0.0},
        {"Data": "none", "YInc": 1.0, "YOrg": 0.0},
        {"Data": np.arange(3), "YInc": "auto", "YOrg": 0.0},
        {"Data": np.arange(3), "YInc": [1.0, 2.0], "YOrg": {"a": 1}},
        {"empty": np.empty(0), "cells": np.array([["a", 1], [2, "b"]], object)},
        np.array([(1.0, "a"), (2.0, "b")], [("gain", object), ("name", object)]),
        sparse.eye(50, format="csc"),
    ],
)
def test_no_other_variable_spoils_a_matlab_file(tmp_path, other):
    savemat(tmp_path / "a.mat", {"t": TIME, "y": FIRST, "scope": other})
    check(pa.read_trace(tmp_path / "a.mat", None), [FIRST])


def test_unsigned_counts_are_scaled(tmp_path):
    counts = np.round(FIRST / 2.5e-4 + 400).astype(np.uint16)
    channel = dict(Data=counts, XInc=DT, XOrg=T0, YInc=2.5e-4, YOrg=-0.1)
    savemat(tmp_path / "a.mat", {"Channel_1": channel})
    trace = pa.read_trace(tmp_path / "a.mat")
    assert trace.unit == "V"
    np.testing.assert_allclose(trace.values, FIRST, atol=1e-15)


LARGE = {
    "digits": lambda: "1\n7\n" * 20_000,
    "integers": lambda: "".join(f"{k},{k % 97}\n" for k in range(30_000)),
    "rounded times": lambda: (
        "t/µs;U 😀\n" + "".join(f"{k / 1e3:.3f};{k % 97}.5\n" for k in range(30_000))
    ),
    "many channels": lambda: ("10;" * 300 + "1,5\n") * 300,
    "more channels": lambda: ("10," * 1500 + "1\n") * 12,
    "long lines": lambda: ("11,72," * 8000 + "1\n") * 2,
    "a long line under comments": lambda: "#\n" * 500 + "11 72 " * 12_000,
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", LARGE)
def test_the_memory_estimate_is_an_upper_bound(tmp_path, monkeypatch, kind):
    path, raw = tmp_path / "a.csv", LARGE[kind]().encode()
    path.write_bytes(raw)
    lines.decode(raw, None)  # chardet loads its tables once, as an import would
    tracemalloc.start()
    time_column = False if kind == "more channels" else None
    pa.read_trace(path, None, dt=1e-9, time_column=time_column)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < text.bytes_needed(raw) < 12 * peak
    monkeypatch.setenv("PA_SSM_MAX_GB", str(peak / 1e9))
    with pytest.raises(ValueError, match="would need about"):
        pa.read_trace(path, None, dt=1e-9)


def test_a_compressed_file_is_judged_by_its_contents(tmp_path, monkeypatch):
    np.savez_compressed(tmp_path / "a.npz", y=np.zeros(10**6))
    monkeypatch.setenv("PA_SSM_MAX_GB", "0.005")
    with pytest.raises(ValueError, match="would need about"):
        pa.read_trace(tmp_path / "a.npz", dt=DT)
