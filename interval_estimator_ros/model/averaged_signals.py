"""Gathers samples into unbroken runs, bridges short gaps, and feeds the runs to the filter."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from ..core.rounding import EPS, HUGE, Array
from ..settings.definitions import Settings
from .averaged_form import AveragedForm, drift_share
from .averaging import Lags, Row, RowFilter, stride
from .interpolation import longest_bridge
from .ranges import Range

# The filter is fixed from the period. Wait for a first idea of it, but with a limit on memory.
_LEAST_SEEN, _MAX_WAITING = 32, 4096
# Beyond this time, in samples, the filter's pole cannot be told from 1.
_MAX_TIME = 1e12


class AveragedSignals:
    """Takes y(k) with the newest inputs that x(k) needs, and gives averaged rows.

    `interpolation_errors` bounds how far lost outputs are from their line; see `interpolation.py`.
    """

    def __init__(
        self, form: AveragedForm, settings: Settings, interpolation_errors: Callable[[Array], Array]
    ) -> None:
        self._interpolation_errors = interpolation_errors
        self._form, self._time, self._drift = form, settings.average_time, settings.average_drift
        # The plant may have dropped an input that is too old, so it is not between its neighbours.
        self._inputs_expire = bool(settings.max_input_age)
        structure = form.structure
        self._signals = len(structure.nb) + 1
        # A record is (inputs.., output, their errors.., 1, 0). The run is one flat list of them.
        self._width = 2 * self._signals + 2
        self._exact = (0.0,) * self._signals + (1.0, 0.0)
        self._depth = max(1, structure.na, *(back for _, back in structure.recent_taps))
        self.stride, self.row_share = 1, 1.0
        """From one row to the next: the samples, and their share of the averaging time."""
        output, constant = self._signals - 1, 2 * self._signals
        lags = [output - (lag + 1) * self._width for lag in range(structure.na)]
        taps = [index - back * self._width for index, back in structure.recent_taps]
        self._values = [*lags, *taps, *[constant] * structure.offset, output]
        """Where the values of x(k) and then y(k) stand, from the start of record k."""
        self._seen = 0
        self._run: list[float] = []
        self.interrupt()

    @property
    def pending(self) -> int:
        """The number of samples since the last row that `next_row` gave."""
        return len(self._run) // self._width - self._depth

    def interrupt(self) -> None:
        """End the run: the next sample does not follow the last."""
        self._run.clear()
        self._missing = 0
        self._filter: RowFilter | None = None
        self._needed = (self._depth + 1) * self._width

    def add(
        self, output: float, inputs: Sequence[float], errors: Sequence[float] | None, period: Range
    ) -> bool:
        """Take the next sample, with NaN for what is not known. Return whether a row may be due."""
        run = self._run
        self._seen += 1
        size = math.hypot(output, *inputs, *errors) if errors else math.hypot(output, *inputs)
        run += inputs
        run.append(output)
        run += (*errors, 1.0, 0.0) if errors else self._exact
        if not size <= HUGE:
            self._missing += 1
            too_long = self._missing > longest_bridge(self._time / period[1])
            too_long |= self._inputs_expire and math.isnan(sum(inputs))
            if too_long or self._missing * self._width == len(run) or self.pending > _MAX_WAITING:
                self.interrupt()
            return False
        if self._missing:
            self._bridge()
        return len(run) >= self._needed

    def next_row(self, bound: float, period: Range) -> Row | None:
        """Return a row, or None when there are no more. `bound` is average.bound."""
        row = None
        if self._filter is None:
            self._start_filter(bound, period)
        while row is None and self._filter and len(self._run) >= self._needed:
            block = np.array(self._run[: self._needed]).take(self._places)
            del self._run[: self.stride * self._width]
            row = self._filter.add(block, bound)
        return row

    def _start_filter(self, bound: float, period: Range) -> None:
        # Round up: a bound that holds for one averaging time holds for every longer one.
        time = max(self._time / period[0], 1.0) if period[0] else math.inf
        drift = drift_share(self._drift, period[1], 1)
        # Parameters that change faster than the filter forgets leave nothing to average.
        possible = time < _MAX_TIME and drift * time < 0.5
        if possible and self._seen >= min(max(time, _LEAST_SEEN), _MAX_WAITING):
            # With drift every sample is costly, so fewer rows would save little.
            self.stride = stride(time) if drift else stride(time, period[0])
            self.row_share = self.stride / time
            lags = Lags(self._form.structure.na, time, self.stride)
            self._filter = RowFilter(self._form, lags, drift, bound)
            self._needed = (self._depth + self.stride) * self._width
            self._places = self._block_places()
        elif self.pending > _MAX_WAITING:
            self.interrupt()

    def _block_places(self) -> Array:
        """Return where each entry of the filter's block stands in the run."""
        signals, values = self._signals, self._values
        errors = [place + (1 if place == 2 * signals else signals) for place in values]
        starts = (self._depth + np.arange(self.stride)) * self._width
        return np.array([values, errors])[:, None, :] + starts[:, None]  # type: ignore[no-any-return]

    def _bridge(self) -> None:
        """Fill in the gap before the last record.

        An output is taken from a straight line, and an input to be between its neighbours.
        """
        run, width, signals = self._run, self._width, self._signals
        first = len(run) - (self._missing + 2) * width
        self._missing = 0
        for signal in range(signals):
            places = range(first + signal, len(run), width)
            known = [at for at in places if math.hypot(run[at], run[at + signals]) <= HUGE]
            for before, after in pairwise(known):
                start, change = run[before], run[after] - run[before]
                error = max(run[before + signals], run[after + signals])
                error += 4 * EPS * (abs(start) + abs(change) + error)
                for place in range(before + width, after, width):
                    if signal == signals - 1:
                        run[place] = start + change * ((place - before) / (after - before))
                        run[place + signals] = error
                    else:
                        run[place] = start + 0.5 * change
                        run[place + signals] = error + 0.5 * abs(change)
                if signal == signals - 1 and after > before + width:
                    self._allow_for_interpolation(range(before + width - signal, after, width))

    def _allow_for_interpolation(self, records: range) -> None:
        """Take where the records of lost outputs start, and the one after them."""
        run, width = self._run, self._width
        places = ([record + each for each in self._values] for record in records)
        # What came before the run is taken to be like its first record.
        gap = np.array([[run[max(at, at % width)] for at in line] for line in places])
        for record, error in zip(
            records[:-1], self._interpolation_errors(gap).tolist(), strict=True
        ):
            run[record + 2 * self._signals - 1] += error
