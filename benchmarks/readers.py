"""Reading speed beside pandas and, if it is installed, ObsPy: ``make bench``."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import quakebayes as qb

ROWS, EVENTS = 1_000_000, 2000


def race(label: str, ours, theirs) -> None:
    """Processor time: the best of five turns each, taken alternately."""
    seconds = np.empty((5, 2))
    for turn, side in np.ndindex(5, 2):
        began = time.process_time()
        (ours, theirs)[side]()
        seconds[turn, side] = time.process_time() - began
    mine, peer = seconds.min(axis=0)
    print(f"{label}: {mine:.2f} s against {peer:.2f} s, ratio {mine / peer:.3f}", flush=True)


def main(folder: Path) -> None:
    rng = np.random.default_rng(0)
    stamps = np.datetime_as_string(np.sort(rng.integers(1e12, 1.6e12, ROWS)).astype("M8[ms]"))
    ranges = {"latitude": (30, 45), "longitude": (130, 145), "depth": (0, 90), "mag": (0, 5)}
    table = pd.DataFrame({name: rng.uniform(*ends, ROWS).round(3) for name, ends in ranges.items()})
    table.insert(0, "time", np.char.add(stamps, "Z"))
    csv, jma, xml = (folder / name for name in ("events.csv", "events.jma", "events.xml"))
    table.to_csv(csv, index=False)
    digits = table["time"].str.replace(r"\D", "", regex=True).str.slice(0, 16)
    tail = " 010 353000 020 1391500 030 553 04023V   511   3100SOME PLACE               12K\n"
    jma.write_text("".join(("J" + digits + tail).tolist()))

    def pandas() -> pd.DataFrame:
        return pd.read_csv(csv, parse_dates=["time"], date_format="ISO8601")

    race("A million CSV rows, against pandas", lambda: qb.read_catalog(csv), pandas)
    race("A million JMA records, against pandas on the CSV", lambda: qb.read_catalog(jma), pandas)
    try:
        import obspy
    except ImportError:
        print("QuakeML: install ObsPy to compare.")
        return
    events = "".join(
        f'<event publicID="smi:x/e{n}"><origin publicID="smi:x/o{n}"><time><value>{t}</value>'
        f"</time><latitude><value>{y}</value></latitude><longitude><value>{x}</value></longitude>"
        f"<depth><value>{z * 1000:.0f}</value></depth></origin>"
        f'<magnitude publicID="smi:x/m{n}"><mag><value>{m}</value></mag></magnitude></event>\n'
        for n, t, y, x, z, m in table[:EVENTS].itertuples()
    )
    xml.write_text(
        '<q:quakeml xmlns="http://quakeml.org/xmlns/bed/1.2" '
        'xmlns:q="http://quakeml.org/xmlns/quakeml/1.2">'
        f'<eventParameters publicID="smi:x/all">{events}</eventParameters></q:quakeml>'
    )
    label = f"{EVENTS:,} QuakeML events, against ObsPy"
    race(label, lambda: qb.read_catalog(xml), lambda: obspy.read_events(xml, "QUAKEML"))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
