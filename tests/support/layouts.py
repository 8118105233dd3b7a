"""One ECG in the layouts that loggers, carts and spreadsheets write. They also seed the fuzzer."""

import base64
import datetime
import json

import numpy as np
import pytest
from scipy.io import savemat

from isoline import synthetic_ecg

FS, SECONDS = 250, 12
START = datetime.datetime(2026, 1, 5, 23, 59, 55)


def ecg_uv(fs=FS):
    ecg = synthetic_ecg(SECONDS, min(fs, 2000))
    return np.round(
        1000 * np.interp(np.arange(SECONDS * fs) / fs, np.arange(len(ecg.signal_mv)) / ecg.fs, ecg.signal_mv)
    ).astype(int)


UV = ecg_uv()
TIME = np.arange(len(UV)) / FS
BREATH = np.round(400 * np.sin(1.5 * TIME)).astype(int)
PULSE = np.round(500 * (1.2 * TIME % 1) ** 1.5 * np.exp(-6 * (1.2 * TIME % 1)) * 20).astype(int)
EVEN, UNEVEN = np.arange(0, len(UV), 20), np.cumsum([0, *np.resize([17, 23, 20, 14, 26], 149)])


def packets(starts=EVEN):
    """Each packet's stamp in ms, and its samples."""
    return [(4 * int(at), part.tolist()) for at, part in zip(starts, np.split(UV, starts[1:]), strict=True)]


def lines(*parts):
    return "".join(f"{line}\n" for part in parts for line in ([part] if isinstance(part, str) else part))


def joined(values, separator=","):
    return separator.join(map(str, values))


def date(seconds):
    return str(START + datetime.timedelta(seconds=float(seconds)))


def arrivals(size, jitter_s, spacing_s=1e-3, seed=1):
    """When a computer gets each sample, in bursts of `size`."""
    rows = np.arange(len(UV))
    late = np.random.default_rng(seed).uniform(0, jitter_s, len(UV))[rows // size]
    return np.maximum.accumulate((rows // size + 1) * size / FS + late + rows % size * spacing_s)


def stamped(times_s, lost=()):
    return lines(
        "timestamp,ecg_uV",
        (f"{date(t)},{v}" for i, (t, v) in enumerate(zip(times_s, UV, strict=True)) if i not in lost),
    )


def chatty(rows, *messages):
    return [
        f"{row}\n{messages[at // 97 % len(messages)]}" if at % 97 == 2 else row for at, row in enumerate(rows)
    ]


def watch(rate, lead, unit="µV", mark="."):
    return lines("名,例", "v,1.90", rate, "", "", lead, f"ед,{unit}", "", (f"{v}{mark}100" for v in UV))


def aecg(body="", digits=UV):
    return f"""<?xml version="1.0"?>{body}<h:AnnotatedECG xmlns:h="urn:hl7-org:v3"><h:component><h:series>
    <h:code code="RHYTHM"/><h:component><h:sequenceSet>
    <h:component><h:sequence>
    <h:code code="TIME_RELATIVE"/>
    <h:value><h:head value="0" unit="s"/><h:increment value="4" unit="ms"/></h:value>
    </h:sequence></h:component>
    <h:component><h:sequence><h:code code="MDC_ECG_LEAD_AVF"/><h:value><h:origin value="0.1" unit="mV"/>
    <h:scale value="0.5" unit="uV"/><h:digits>{joined(2 * (digits - 100), chr(10))}</h:digits>
    </h:value></h:sequence>
    </h:component></h:sequenceSet></h:component><h:derivation><h:derivedSeries/></h:derivation></h:series>
    </h:component></h:AnnotatedECG>"""


def muse(count=3000):
    def waveform(kind, values, count):
        return f"""<Waveform><WaveformType>{kind}</WaveformType><SampleBase>25</SampleBase>
        <SampleExponent>1</SampleExponent><LeadData><LeadSampleCountTotal>{count}</LeadSampleCountTotal>
        <LeadAmplitudeUnitsPerBit>0,5</LeadAmplitudeUnitsPerBit><LeadAmplitudeUnits>MICROVOLTS</LeadAmplitudeUnits>
        <LeadID>I</LeadID><WaveFormData>{base64.encodebytes((2 * values).astype("<i2").tobytes()).decode()}
        </WaveFormData></LeadData></Waveform>"""

    body = waveform("Median", UV[:300], 300) + waveform("Rhythm", UV, count)
    return f'<?xml version="1.0"?><!DOCTYPE RestingECG SYSTEM "restecg.dtd"><RestingECG>{body}</RestingECG>'


def write_sheet(path, time=lambda t: t):
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    book.create_sheet("Notes").append(["made on", 2026])
    sheet = book.create_sheet("Run 1")
    for row in [
        ["Bench test"],
        [],
        [None, "Time", "ECG (mV)"],
        *([None, time(t), v / 1000] for t, v in zip(TIME.tolist(), UV.tolist(), strict=True)),
    ]:
        sheet.append(row)
    book.save(path)


def write_mat_7_3(path):
    h5py = pytest.importorskip("h5py", reason="needs the extra 'matlab'")
    with h5py.File(path, "w", userblock_size=512) as file:

        def text(name, value):
            file[name] = np.array([[ord(c)] for c in value], dtype="<u2")
            file[name].attrs["MATLAB_class"] = np.bytes_("char")
            return file[name].ref

        others = [BREATH, *[PULSE] * 4]
        file.create_dataset("rec/data", data=np.stack([*others, UV]).astype(float), compression="gzip")
        file["rec/fs"] = [[float(FS)]]
        text("rec/units", "uV")
        labels = [[text(f"#refs#/{at}", label)] for at, label in enumerate([*"abcde", "ECG"])]
        file.create_dataset("rec/labels", data=labels, dtype=h5py.ref_dtype).attrs["MATLAB_class"] = (
            np.bytes_("cell")
        )
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def write_dicom(path):
    pydicom = pytest.importorskip("pydicom", reason="needs the extra 'dicom'")
    file = pydicom.dcmread(pydicom.examples.get_path("waveform"))
    group = file.WaveformSequence[0]
    group.SamplingFrequency, group.NumberOfWaveformSamples = FS, len(UV)
    group.WaveformData = np.repeat(4 * (UV - 50), 12).astype("<i2").tobytes()
    lead = group.ChannelDefinitionSequence[0]
    lead.ChannelSensitivity, lead.ChannelSensitivityCorrectionFactor, lead.ChannelBaseline = 0.5, 0.5, 50
    file.save_as(path)


def wfdb(record_line, file="r.dat"):
    def write(path):
        UV.astype("<i2").tofile(path.with_name("r.dat"))
        path.write_text(f"{record_line}\n{file} 16 1000/mV 16 0 0 0 0 II\n")

    return write


def mat(**variables):
    return lambda path: savemat(path, variables)


def cell(*items):
    return np.array(items, dtype=object)


MICROVOLTS, COUNTS = {"unit": "uV"}, {"fs": FS, "gain": 1000}
TITLES = joined(f"ecg{at}_uV" for at in range(20))
# The file's name, its content or what writes it, the options, and words of the note that it must bring.
LAYOUTS = {
    "packets.csv": (lines(f"time_ms,{TITLES}", (joined([t, *p]) for t, p in packets())), {}, "packet of 20"),
    "packets of two.csv": (
        lines("t_ms,a_uV,b_uV", (joined([t, *p]) for t, p in packets(np.arange(0, 3000, 2)))),
        {},
        "packet of 2",
    ),
    "packets with sorted titles.csv": (
        lines(
            joined(["t_ms", *(f"s{at}_uV" for at in sorted(range(20), key=str))]),
            (joined([t, *(p[at] for at in sorted(range(20), key=str))]) for t, p in packets()),
        ),
        {},
        "packet of 20",
    ),
    "packets under one title.csv": (
        lines("time_ms,ecg_uV", (joined([t, *p]) for t, p in packets())),
        {},
        "packet of 20",
    ),
    "packets newest first.csv": (
        lines(joined([t, *p[::-1]]) for t, p in packets()),
        MICROVOLTS,
        "packet of 20",
    ),
    "packets without titles.csv": (
        lines(joined([t // 80 % 256, t, *p, 87]) for t, p in packets()),
        MICROVOLTS,
        "packet of 20",
    ),
    "packets without stamps.txt": (lines(joined(p, " ") for _, p in packets()), COUNTS, "packet of 20"),
    "packets with a short last.csv": (
        lines(joined([t, *p]) for t, p in packets(np.arange(0, 3000, 73))),
        MICROVOLTS,
        "packet of 73",
    ),
    "packets of any size.csv": (lines("ms,uV", (joined([t, *p]) for t, p in packets(UNEVEN))), {}, "packets"),
    "packets wider than a table.csv": (
        lines(joined([t, *p]) for t, p in packets(np.arange(0, 3000, 600))),
        MICROVOLTS,
        "packets",
    ),
    "packets as they arrive.csv": (
        lines(f"time,{TITLES}", (joined([date(t / 1e3 + t % 7 / 300), *p]) for t, p in packets())),
        {},
        "bursts or jitter",
    ),
    "packets of two leads.csv": (
        lines(joined([t, *p, *(v // 2 for v in p)]) for t, p in packets()),
        MICROVOLTS,
        "packet of 20",
    ),
    "packets of two leads in turn.csv": (
        lines(joined([t, *(x for v in p for x in (v, v // 2))]) for t, p in packets()),
        MICROVOLTS,
        "packet of 20",
    ),
    "packets with spare columns.csv": (
        lines(f"time_ms,{TITLES},ecg20_uV,ecg21_uV", (joined([t, *p, "", ""]) for t, p in packets())),
        {},
        "2 column(s) beside",
    ),
    "packets and a rare heart rate.csv": (
        lines(f"time_ms,{TITLES},hr", (joined([t, *p, "" if t % 800 else 72]) for t, p in packets())),
        {},
        "packet of 20",
    ),
    "packets after a colon.txt": (
        lines(f"{t}:{joined(p)}" for t, p in packets()),
        MICROVOLTS,
        "packet of 20",
    ),
    "packets with labels.txt": (lines(f"t={t} ecg={joined(p)}" for t, p in packets()), MICROVOLTS, "packets"),
    "packets whose timer wraps.csv": (
        lines(joined([(t + 60_000) % 2**16, *p]) for t, p in packets()),
        MICROVOLTS,
        "packet of 20",
    ),
    "a stamp for each packet.csv": (
        lines("time_ms,ecg_uV", (f"{'' if at % 10 else 4 * at},{v}" for at, v in enumerate(UV))),
        {},
        "bursts",
    ),
    "list of texts.csv": (lines("fs,ecg_uV", f'250,"{[str(v) for v in UV]}"'), {}, ""),
    "list of NumPy's numbers.csv": (
        lines("fs,ecg_uV", '250,"[' + joined(map("np.int64({})".format, UV)) + ']"'),
        {},
        "",
    ),
    "list in a cell.csv": (lines("date,frequency,signal_uV", f'{date(0)},250,"[{joined(UV)}]"'), {}, ""),
    "list without brackets.csv": (lines("id;fs;signal_uV", f'7;250;"{joined(UV, " ")}"'), {}, ""),
    "lists of two recordings.csv": (
        lines(
            "date,frequency,signal_uV", (f'{date(s)},250,"{v.tolist()}"' for s, v in [(0, UV), (900, -UV)])
        ),
        {},
        "of its own",
    ),
    "lists of leads.csv": (
        lines("lead,fs,uV", f'Resp,250,"{BREATH.tolist()}"', f'II,250,"{UV.tolist()}"'),
        {},
        "",
    ),
    "lists of packets.csv": (
        lines("time_ms,ecg_uV", (f"{t},{p}" for t, p in packets(UNEVEN))),
        {},
        "packets",
    ),
    "lists with semicolons.csv": (
        lines("time_ms,ecg_uV", (f"{t},{joined(p, ';')}" for t, p in packets())),
        {},
        "packets",
    ),
    "short lists.csv": (
        lines("time_ms,ecg_uV", (f"{t},{joined(p, ';')}" for t, p in packets(np.arange(0, 3000, 3)))),
        {},
        "packets",
    ),
    "printed packets.txt": (lines("connected", (str(p) for _, p in packets())), COUNTS, "packets"),
    "printed rows.txt": (lines(f"({t}, {v})" for t, v in zip(TIME, UV, strict=True)), MICROVOLTS, ""),
    "packets.json": (
        json.dumps({"data": [{"ecg": {"Timestamp": t, "Samples": p}} for t, p in packets()]}),
        MICROVOLTS,
        "packets",
    ),
    "packets under their stamps.json": (
        json.dumps({1_767_000_000_000 + t: p for t, p in packets()}),
        MICROVOLTS,
        "packets",
    ),
    "packets among status.json": (
        json.dumps(
            [
                x
                for t, p in packets()
                for x in [{"t": t, "uV": p}, {"t": t + 1, "bat": 80}][: 1 + (t % 7 == 3)]
            ]
        ),
        {},
        "packets",
    ),
    "pairs.json": (json.dumps(packets()), MICROVOLTS, "packets"),
    "two sensors.json": (
        json.dumps(
            [
                x
                for t, p in packets(UNEVEN)
                for x in ({"acc": {"t": t + 1, "x": p * 2}}, {"ecg": {"t": t, "uV": p}})
            ],
            indent=1,
        ),
        {},
        "packets",
    ),
    "lists.json": (
        json.dumps(
            {"meta": {"samplingRate": FS, "unit": "uV"}, "beats": [1, 2], "I": UV.tolist(), "II": UV.tolist()}
        ),
        {},
        "",
    ),
    "records.json": (
        json.dumps([{"time": date(t), "ecg_uV": v} for t, v in zip(TIME, UV.tolist(), strict=True)]),
        {},
        "",
    ),
    "rows.json": (json.dumps(np.column_stack([TIME, UV / 1000]).tolist()), {}, ""),
    "a list for each lead.json": (json.dumps([BREATH.tolist(), UV.tolist()]), COUNTS, "clear beats"),
    "named leads.json": (
        json.dumps(
            {
                "fs": FS,
                "leads": [
                    {"name": "Resp", "unit": "mV", "data": BREATH.tolist()},
                    {"name": "II", "unit": "uV", "data": UV.tolist()},
                ],
            }
        ),
        {},
        "",
    ),
    "pandas.json": (json.dumps({"t": dict(enumerate(TIME)), "ecg_mV": dict(enumerate(UV / 1000))}), {}, ""),
    "log.jsonl": (
        lines(
            "boot",
            chatty((json.dumps({"ts": t, "samples": p}) for t, p in packets()), "battery 9%"),
            '{"ts": 9',
        ),
        MICROVOLTS,
        "4 line(s)",
    ),
    "bursts.csv": (stamped(arrivals(10, 0.012)), {}, "bursts"),
    "long bursts.csv": (stamped(arrivals(50, 0.03, 1e-5)), {}, "bursts"),
    "bursts without jitter.csv": (stamped(arrivals(25, 0)), {}, "bursts"),
    "bursts and --fs.csv": (stamped(arrivals(16, 0.01)), {"fs": FS}, "bursts"),
    "bursts with one stamp.csv": (stamped(arrivals(8, 0.04, 0)), {}, "bursts"),
    "bursts with a stall.csv": (
        stamped(np.maximum(arrivals(10, 0.01), (5.5 + TIME / 1e3) * (TIME > 4))),
        {},
        "bursts",
    ),
    "a coarse clock.csv": (stamped(np.ceil(TIME * 64) / 64), {}, "bursts"),
    "whole seconds.csv": (stamped(np.floor(TIME + 0.3)), {}, "bursts"),
    "dated back from arrival.csv": (
        stamped(TIME + np.random.default_rng(2).uniform(0, 0.03, 150).repeat(20)),
        {},
        "bursts",
    ),
    "status.txt": (
        lines(
            "boot v2.1",
            "battery ok",
            chatty(UV, "battery 98%", "OK", "V=3.9", "[INFO] 3 sent, 0 lost", "-------"),
        ),
        COUNTS,
        "31 line(s)",
    ),
    "status after every sample.txt": (lines(f"{v}\nHR: 72 bpm" for v in UV), COUNTS, "2,999 line(s)"),
    "status among rows.csv": (
        lines(
            "ms,uV",
            chatty(
                map(joined, zip(4 * np.arange(3000), UV, strict=True)), "BAT,87", "rssi -60", "9,link is up"
            ),
        ),
        {},
        "31 line(s)",
    ),
    "status after stamps.txt": (
        lines(
            f"{date(t)[11:23]} -> {row}"
            for t, rows in zip(
                arrivals(9, 0.01, 0), chatty(map(str, UV), "battery 98%", "ready"), strict=True
            )
            for row in rows.split("\n")
        ),
        {"gain": 1000},
        "31 line(s)",
    ),
    "status among labels.txt": (lines(chatty((f"ecg:{v}" for v in UV), "battery:87")), COUNTS, "31 line(s)"),
    "status like values.csv": (
        lines(
            '{"bat": 87}',
            "72 bpm",
            "millis,adc",
            chatty(
                map(joined, zip(4 * np.arange(3000), UV, strict=True)),
                "3.7V",
                "...",
                "B87",
                "ets Jun 8 2016 00:22:57",
            ),
        ),
        {"gain": 1000},
        "31 line(s)",
    ),
    "status after letters.txt": (lines(chatty((f"S{v}" for v in UV), "B72", "Q833")), COUNTS, "31 line(s)"),
    "cut off at both ends.csv": (
        lines("96,7", map(joined, zip(500_000 + 4 * np.arange(3000), UV, strict=True))) + "5120",
        MICROVOLTS,
        "line 1 seems cut off",
    ),
    "a remark in a row.csv": (
        lines("t,uV", (f"{t},{v}" + (",,cough" if t == 2 else "") for t, v in zip(TIME, UV, strict=True))),
        {},
        "",
    ),
    "a form feed between pages.txt": (
        lines("t uV", chatty((f"{t} {v}" for t, v in zip(TIME, UV, strict=True)), "\f")),
        {},
        "",
    ),
    "tagged rows.txt": (lines(chatty((f"ECG,{v}" for v in UV), "BAT,87")), COUNTS, "31 line(s)"),
    **{
        f"gain {at}.txt": (lines("Sample rate: 250 Hz", line, 2 * UV), {}, "2000 per mV")
        for at, line in enumerate(
            [
                "Gain: 2000 counts/mV",
                "# ADC gain (adu/mV),2000",
                "counts_per_mv=2000",
                "Scale: 0,5 µV/LSB",
                "1 LSB = 500 nV",
                "1 mV = 2000 counts",
                "Ganancia: 2000 cuentas/mV",
            ]
        )
    },
    "unsigned 24 bits.txt": (lines(20 * UV % 2**24), {"fs": FS, "gain": 20_000}, "24-bit two's"),
    "unsigned 16 bits.txt": (lines(f"0x{v % 2**16:04X}" for v in UV), COUNTS, "16-bit two's"),
    "hexadecimal.txt": (
        lines(f"{20 * v % 2**24:06X}" for v in UV),
        {"fs": FS, "gain": 20_000},
        "24-bit two's",
    ),
    "watch in Chinese.csv": (watch("采样速率,250赫兹", "导联,导联I"), {}, "sample rate"),
    "watch in Russian.csv": (watch('Частота,"250,0 Гц"', "Отведение,I", "мкВ", ","), {}, ""),
    "watch saved by a spreadsheet.csv": (
        watch("率,250赫兹", "导联,I").replace("100\n", "100,\n"),
        {},
        "sample rate",
    ),
    "watch in Hebrew.csv": (watch("קצב,\u200f250 הרץ", "ליד,I", "\u200eµV"), {}, "sample rate"),
    "watch in French.csv": (watch("Fréquence,250,000 hertz", "Dérivation,Dérivation I", mark=","), {}, ""),
    "unnamed channels.csv": (
        lines("t,a,b,c,d", map(joined, zip(TIME, BREATH, PULSE, TIME % 1 < 0.1, UV, strict=True)))
        .replace("True", "900")
        .replace("False", "0"),
        MICROVOLTS,
        "d is used",
    ),
    "labelled struct.mat": (
        mat(
            rec={"data": np.column_stack([BREATH, UV]) / 1e3, "fs": FS, "channel_labels": cell("Resp", "ECG")}
        ),
        {},
        "lead ECG",
    ),
    "struct for each.mat": (
        mat(
            ch=cell(
                {"name": "Resp", "fs": 125, "data": BREATH[::2]},
                {"name": "II", "fs": FS, "unit": "uV", "data": UV},
            )
        ),
        {},
        "lead II",
    ),
    "biopac.mat": (
        mat(
            data=np.column_stack([BREATH, UV]),
            isi=4,
            isi_units="ms",
            labels=["RSP ", "ECG"],
            units=["V", "uV"],
        ),
        {},
        "lead ECG",
    ),
    "a struct called s.mat": (mat(s={"data": UV, "fs": FS, "units": "uV"}), {}, ""),
    "unlabelled.mat": (mat(x=np.stack([TIME, PULSE, UV]), info={"units": "uV"}), {}, "clear beats"),
    "version 7.3.mat": (write_mat_7_3, {}, "lead ECG"),
    "sheet.xlsx": (write_sheet, {}, "'Run 1' is read"),
    "sheet with dates.xlsx": (
        lambda path: write_sheet(path, lambda t: START + datetime.timedelta(seconds=t)),
        {},
        "",
    ),
    "aecg.xml": (aecg(), {}, "lead aVF"),
    "muse.xml": (muse().encode("utf-16"), {}, "lead I"),
    "waveform.dcm": (write_dicom, {}, "MEDIAN BEAT"),
    "iso date.hea": (wfdb("r 1 250 3000 2020-05-12 12:33:59"), {}, "12 May 2020"),
    "bare year.hea": (wfdb("r 1 250 3000 10:00:00 1989"), {}, "ignored"),
    "short year.hea": (wfdb("r 1 250 3000 10:00:00 25/4/89"), {}, "ignored"),
    "suffix.hea": (wfdb("r.dat 1 250 3000"), {}, "suffix"),
    "folder.hea": (wfdb("mitdb/100 1 250 3000", "../data/r.dat"), {}, "own folder"),
    "no length.hea": (wfdb("r 1 250 0"), {}, "length of 0"),
}
