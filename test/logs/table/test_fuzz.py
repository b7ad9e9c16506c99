"""Whatever is done to a table, only an InputError may come out of the reader.

TABLE_FUZZ_RUNS sets how many mangled tables are tried.
"""

import os
import random
from contextlib import ExitStack
from types import SimpleNamespace

from interval_estimator_ros.logs.opening import open_recording
from interval_estimator_ros.logs.recording import TimeOptions
from interval_estimator_ros.runs.playback import readings
from interval_estimator_ros.settings.errors import InputError

PIECES = [
    *",;\t |\"'\n\r#%.-+e:/()[]_\0\x1a\u2212\u00a0\ufeff\u0663\u00b2\x85",
    *("", "\n\n", ",,", "nan", "inf", "1e999", "1e-320", "9" * 500, "1,234", "1.234,5", "true"),
    *("time", "__time", "t", "u", "y", "(ms)", "2024-02-30 25:61:61", "10:00:00", "1" + "0" * 18),
]
OPTIONS = [(), (), (), (0.1,), (None, "1"), (None, None, "ms")]
HEADERS = ["time,u,y", "__time,u,y", "t (ms),u,y\ns,V,m", "Title\n\n,u,y", "0,1,2", ""]


def mangled(rng):
    sparse, step = rng.random() < 0.3, rng.choice([1, 0.01, 1e-12, 1e17, -1])
    lines = [rng.choice(HEADERS)]
    for k in range(rng.choice([1, 2, 5, 12])):
        cells = [str(k * step), f"{rng.gauss(0, 900):.3f}", f"{rng.random():.2e}"]
        if sparse:
            cells[1 + k % 2] = ""
        lines.append(",".join(cells))
    text = ("\n".join(lines) + "\n").replace(",", rng.choice(",,;\t "))
    for _ in range(rng.choice([0, 1, 1, 2, 4, 12])):
        start = rng.randrange(len(text) + 1)
        if rng.random() < 0.15:
            text = text.replace(rng.choice(".,\n0"), rng.choice(PIECES))
        else:
            text = text[:start] + rng.choice(PIECES) + text[start + rng.choice([0, 1, 7]) :]
    data = text.encode(rng.choice(["utf-8"] * 4 + ["utf-16", "utf-32", "cp1252"]), "replace")
    return data[: rng.randrange(len(data) + 1)] if rng.random() < 0.15 else data


def values_read(path, rng):
    table = open_recording(path, TimeOptions(*rng.choice(OPTIONS)), ExitStack())
    table.listing()
    signals = rng.choice([["u", "y"], ["u", "y"], ["2", "3"], ["1"], ["sign(u)", "time"]])
    feed = table.feed(signals)
    settings, count = SimpleNamespace(sources=signals, inputs=signals[:-1], hold_inputs=False), 0
    messages = readings(feed)
    if feed.empty_inputs:
        messages = map(feed.completer(settings), messages)
    for topic, time, values, _ in messages:
        assert type(time) is int
        assert [type(each) for each in values] == [float] * len(feed.routes[topic])
        count += 1
    return count


def test_only_clear_errors_come_out(tmp_path):
    path, runs = tmp_path / "table.csv", int(os.environ.get("TABLE_FUZZ_RUNS", "1500"))
    read, errors = 0, []
    for seed in range(runs):
        rng = random.Random(seed)
        path.write_bytes(mangled(rng))
        try:
            read += values_read(path, rng) > 0
        except InputError as error:
            errors.append(str(error))
    assert all(each.startswith(str(path)) and "\n" not in each for each in errors)
    assert min(read, len(errors)) > runs / 10
