"""The node under load over real DDS: cost against a bare node, rate, drift, an arm and more."""

import argparse
import contextlib
import math
import signal
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
from interval_estimator_ros.msg import ParameterInterval
from sensor_msgs.msg import JointState

import checkout
from node_arm import arm, motors
from node_whole_arm import whole_arm
from support.plants import drifting_example, paper_example
from support.ros import DEPTH, Rig, stamped, time_of
from support.streams import settings

JOINTS = ["joint", "elbow", "wrist"]
# The most that each parameter changes in a sample, and the samples in one swing of its drift.
DRIFT, SWING = 1e-4, 3000


class Load:
    """Publishes a simulated run in real time, and tallies one node's answers."""

    def __init__(self, rig, process, node, prefix, run, depth=DEPTH):
        self.rig, self.process = rig, psutil.Process(process.pid)
        self.u, self.y = run.u.tolist(), run.y.tolist()
        self._theta, self._numbers = run.theta, {}
        self.sent = self.answered = self.used = self.wrong = self.alarms = 0
        self.latencies, self._sent_at = [], {}
        self._answers = rig.node.create_subscription(
            ParameterInterval, f"{node}/interval", self._tally, DEPTH
        )
        self._inputs, self._outputs = (
            rig.publisher(JointState, prefix + topic, depth=depth) for topic in "uy"
        )
        rig.wait_until(time.monotonic() + 1.5)  # for the node's publisher to match

    def _tally(self, message, info):
        self.answered += 1
        self.used += message.status == message.STATUS_OK
        self.alarms += message.status > message.STATUS_OK
        # Without stamps the sample is not known, but then the parameters are constant.
        theta = self._theta[self._numbers.pop(time_of(message), 0)].tolist()
        ends = zip(message.parameters, theta, strict=True)
        self.wrong += not all(each.lower <= true <= each.upper for each, true in ends)
        if sent := self._sent_at.pop(time_of(message), None):
            self.latencies.append((info["source_timestamp"] - sent) / 1e3)

    def play(self, seconds, rate=1000, mishaps=None, stamps=True, every=lambda elapsed: None):
        """Return by how many seconds the last answer missed the schedule."""
        start, origin = time.monotonic(), time.time_ns()
        for step in range(round(seconds * rate)):
            self._collect()
            if (early := start + step / rate - time.monotonic()) > 0:
                time.sleep(early)
            every(step / rate)
            self._send(origin + step * 10**9 // rate if stamps else 0, mishaps)
        answered = -1
        while answered < self.answered < self.sent:
            answered, patience = self.answered, time.monotonic() + 6.0
            while self.answered == answered and time.monotonic() < patience:
                time.sleep(0.001)
                self._collect()
        return max(time.monotonic() - start - seconds, 0.0)

    def _collect(self):
        """Take the answers directly. An executor would cost more than the node under test."""
        while taken := self._answers.handle.take_message(ParameterInterval, False):
            self._tally(*taken)

    def _send(self, stamp, mishaps):
        u, y, names = [self.u[self.sent], 0.0, 0.0], [self.y[self.sent], 0.0, 0.0], JOINTS
        self.sent += 1
        lost = False
        if mishaps:
            lost = mishaps.random() < 0.01
            for values in (u, y):
                values[0] = math.nan if mishaps.random() < 0.005 else values[0]
            order = mishaps.permutation(3)
            u, y, names = ([each[i] for i in order] for each in (u, y, names))
        self._inputs.publish(stamped(JointState(name=names, effort=u), stamp))
        if not lost:
            output = stamped(JointState(name=names, position=y), stamp)
            self._numbers[stamp], self._sent_at[stamp] = self.sent - 1, time.time_ns()
            self._outputs.publish(output)

    def cpu(self):
        return sum(self.process.cpu_times()[:2])


@contextlib.contextmanager
def estimator(run, depth=DEPTH, **settings):
    with tempfile.TemporaryDirectory() as folder, contextlib.closing(Rig(Path(folder))) as rig:
        process = rig.start(node="/unheard", **settings)  # Load listens, and keeps no messages
        yield Load(rig, process, "/interval_estimator", "", run, depth)


def cost(seconds):
    """Both nodes run throughout, and get the load by turns, a second at a time."""
    run = paper_example(0, seconds * 1000 + 1000)
    with estimator(run) as ours:
        process = ours.rig.run(sys.executable, checkout.ROOT / "benchmarks" / "bare_node.py")
        bare = Load(ours.rig, process, "/bare", "bare_", run)
        cpu = {ours: 0.0, bare: 0.0}
        for turn in range(seconds + 1):
            for load in cpu:
                before = load.cpu()
                load.play(1)
                cpu[load] += (load.cpu() - before) * bool(turn)
                if not turn:  # warming up
                    load.latencies.clear()
    print("| At 1 kHz | Estimator | Bare node | Ratio |\n|---|---|---|---|")
    for name, figure in (
        ("CPU for each sample", lambda load: cpu[load] * 1e6 / len(load.latencies)),
        ("Median latency", lambda load: np.median(load.latencies)),
        ("99th-percentile latency", lambda load: np.percentile(load.latencies, 99)),
    ):
        one, other = figure(ours), figure(bare)
        print(f"| {name} | {one:.0f} µs | {other:.0f} µs | {one / other:.2f} |")


def rate(seconds):
    """A rate is held if every sample is answered, and the last within 0.1 s of its schedule."""
    print("| Rate | Seconds | Sent | Answered | Used | Late by |\n|---|---|---|---|---|---|")
    for hertz in range(1000, 20_000, 500):
        duration = seconds if hertz == 1000 else min(seconds, 10)
        with estimator(paper_example(0, duration * hertz)) as load:
            late = load.play(duration, hertz)
        figures = (hertz, duration, load.sent, load.answered, load.used, f"{late:.3f} s")
        print("| " + " | ".join(map(str, figures)) + " |", flush=True)
        if load.answered < load.sent or late > 0.1:
            return


def beside(seconds, other):
    """This node and another checkout's get the same load by turns, and then ever higher rates."""
    with tempfile.TemporaryDirectory() as folder, contextlib.closing(Rig(Path(folder))) as rig:
        run, loads = paper_example(0, 1000 * seconds + 600_000), []
        for name, root in (("here", checkout.ROOT), ("other", other)):
            signals = {"output": f"{name}_y.position[joint]", "inputs": [f"{name}_u.effort[joint]"]}
            options = ["--params-file", rig.config(settings(**signals)), "-r", f"__node:={name}"]
            program = checkout.ROOT / "benchmarks" / "other_node.py"
            process = rig.run(sys.executable, program, root, "--ros-args", *options)
            loads.append(Load(rig, process, f"/{name}", f"{name}_", run))
        cpu = np.zeros(2)
        for turn in range(seconds + 1):
            for index, load in enumerate(loads):
                before = load.cpu()
                load.play(1)
                cpu[index] += (load.cpu() - before) * bool(turn)
                if not turn:
                    load.latencies.clear()
        latencies = np.array([np.median(load.latencies) for load in loads])
        highest = np.full(2, np.nan)
        for hertz in range(1500, 20_000, 250):
            held = [_holds(load, hertz) for load in loads]
            highest[np.flatnonzero(held)] = hertz
            if not any(held):
                break
    print("| | This node | The other | Ratio |\n|---|---|---|---|")
    for name, unit, (one, other) in (
        ("CPU for each sample at 1 kHz", "µs", cpu * 1e3 / seconds),
        ("Median latency at 1 kHz", "µs", latencies),
        ("Highest rate", "Hz", highest),
    ):
        print(f"| {name} | {one:.0f} {unit} | {other:.0f} {unit} | {one / other:.2f} |")


def _holds(load, hertz, seconds=3):
    before = load.sent - load.answered
    return load.play(seconds, hertz) <= 0.1 and load.sent - load.answered <= before


def drift(seconds):
    """Four parameters that drift, at 1 kHz."""
    run = drifting_example(0, seconds * 1000, np.full(4, DRIFT), SWING)
    with estimator(run, drift__bound=DRIFT) as load:
        before = load.cpu()
        late = load.play(seconds)
        cpu = f"{(load.cpu() - before) / load.sent * 1e6:.0f} µs"
    figures = (load.sent, load.answered, load.used, load.wrong, load.alarms, f"{late:.3f} s", cpu)
    print("| Sent | Answered | Used | Wrong | Alarms | Late by | CPU for each sample |")
    print("|---|---|---|---|---|---|---|\n| " + " | ".join(map(str, figures)) + " |")


def memory(seconds):
    print("| Seconds at 1 kHz | Resident memory | Answered |\n|---|---|---|")
    with estimator(paper_example(0, seconds * 10_000)) as load:

        def note(elapsed):
            if elapsed % seconds == 0 or load.sent == seconds * 10_000 - 1:
                size = load.process.memory_info().rss / 1e6
                print(f"| {elapsed:.0f} | {size:.1f} MB | {load.answered} |", flush=True)

        load.play(seconds * 10, every=note)


def mishaps(_):
    """1% of outputs lost, 0.5% of each signal NaN, shuffled joints, and the node stopped once."""
    print("| Stamps | Stopped for | Samples | Used | Wrong | Alarms |\n|---|---|---|---|---|---|")
    for stamps, stop in ((True, 0.3), (True, 5.0), (False, 0.3), (False, 5.0)):
        with estimator(paper_example(0, 20_000), depth=10) as load:
            signals = {5.0: signal.SIGSTOP, 5.0 + stop: signal.SIGCONT}

            def interfere(elapsed, load=load, signals=signals):
                if elapsed in signals:
                    load.process.send_signal(signals[elapsed])

            load.play(20, mishaps=np.random.default_rng(0), stamps=stamps, every=interfere)
        used = f"{load.used / load.sent:.1%}"
        figures = ("yes" if stamps else "no", f"{stop} s", load.sent, used, load.wrong, load.alarms)
        print("| " + " | ".join(map(str, figures)) + " |", flush=True)


def main():
    parts = {
        part.__name__: part for part in (cost, rate, drift, arm, motors, whole_arm, memory, mishaps)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, action="append", help="default: all")
    parser.add_argument("--seconds", type=int, default=60, help="memory takes ten times as long")
    parser.add_argument("--beside", type=Path, help="only compare with a checkout of a release")
    arguments = parser.parse_args()
    if arguments.beside:
        beside(arguments.seconds, arguments.beside)
        return
    for name in arguments.only or parts:
        psutil.cpu_times_percent()
        parts[name](arguments.seconds)
        stolen = psutil.cpu_times_percent().steal
        print(f"\nThe hypervisor took {stolen:.0f}% of the CPU time meanwhile.\n", flush=True)


if __name__ == "__main__":
    main()
