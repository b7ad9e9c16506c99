"""The sampling grid: that of `even_grid`, or an `Envelope` where the times stray too far for it.

Within an envelope, an output is held until it or a later one is early enough to rule out a loss.
One that leaves the envelope is held until enough others show where the envelope now lies.
"""

import math
from bisect import bisect_left
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from itertools import takewhile

from .envelope import LEAST_WIDTH, MARGIN, PROOF, WINDOWS, Envelope, first_envelope, latest_envelope
from .even_grid import EvenGrid, Output
from .period import LOOK_AHEAD, Fit

# A wider envelope has another period if that differs by this share.
_ANOTHER_ENVELOPE = 0.02
# A grid gives way to an envelope only if that explains so many of its seeming losses.
_UPSETS = 3


class Grid(EvenGrid):
    """If nobody waits for them, it may `look_ahead` over many outputs before it places any."""

    def __init__(self, wanted_period: int, look_ahead: bool = False, exact: bool = False) -> None:
        super().__init__(wanted_period, exact)
        self.input_stamps: Callable[[], Iterable[Sequence[int]]] = tuple
        """Gives the stamps of each input that is on the outputs' clock."""
        self._envelope: Envelope | None = None
        self._found: Envelope | None = None  # by the latest fit
        self._upsets = deque[int](maxlen=_UPSETS)  # when outputs last seemed to be lost
        self._times = deque[int](maxlen=WINDOWS[0])
        self._ahead: list[Output] | None = [] if look_ahead and not exact else None

    def add(self, output: Output) -> None:
        """Take the next output. Times must not go back, unless it is not `linked` to any."""
        if self._ahead is not None:
            self._ahead.append(output)
            if len(self._ahead) == LOOK_AHEAD:
                self._stop_looking_ahead()
        elif output.linked:
            if output.error:  # a loss that is known is no rounding
                self._times.clear()
            self._times.append(output.time)
            EvenGrid.add(self, output)
        else:
            self.ready.append(output)

    def flush(self, ended: bool) -> None:
        """See `EvenGrid`."""
        if ended:
            self._stop_looking_ahead()
        super().flush(ended)

    def _take(self, output: Output) -> None:
        if self._envelope:
            output.place = self._newest = self._newest + 1
            self.held.append(output)
            self._take_in_envelope(self._envelope, output)
        else:
            EvenGrid._take(self, output)

    def _fit(self, times: Sequence[int], final: bool) -> Fit | None:
        envelope = self._found = self._believed(latest_envelope(times, self._newest))
        return Fit(envelope.period, envelope.width) if envelope else super()._fit(times, final)

    def _believed(self, envelope: Envelope | None) -> Envelope | None:
        return (
            None if envelope and any(map(envelope.hides_losses, self.input_stamps())) else envelope
        )

    def _adopt(self, fit: Fit) -> Fit:
        envelope, held = self._found, self.held
        if self._envelope:
            self._envelope, self.blur, self.usual = None, 0.0, 0.0
        if not envelope:
            return super()._adopt(fit)
        # Losses among the held outputs have made the envelope later than it was for the first.
        early = min(envelope.late(each.place, each.time) for each in held[: envelope.to_settle])
        envelope.move(envelope.period * min(math.floor(early / envelope.period + MARGIN), 0))
        self._enter(envelope)
        return fit._replace(first_late=max(envelope.late(held[0].place, held[0].time), 0.0))

    def _unchecked(self, fit: Fit, known: float) -> int:
        if known or not (envelope := self._envelope):
            return super()._unchecked(fit, known)
        # A loss may hide before the first that is on time.
        lates = (envelope.late(each.place, each.time) for each in self.held)
        return next((i for i, late in enumerate(lates) if late <= PROOF * envelope.period), 0)

    def _stop_looking_ahead(self) -> None:
        outputs, self._ahead = self._ahead or [], None
        times = [each.time for each in takewhile(lambda e: e.linked, outputs)]
        if envelope := self._believed(first_envelope(times)):
            self._begin(0.0, envelope.period)
            self._enter(envelope)
            first, self._newest = outputs.pop(0), 1
            first.place, first.linked, first.late = 1, False, envelope.late(1, first.time)
            self.held = [first]
            self._hand_on(1)
        for each in outputs:
            self.add(each)

    def _take_in_envelope(self, envelope: Envelope, output: Output) -> None:
        late = output.late = envelope.late(output.place, output.time)
        self._undercut = self._undercut or not envelope.holds(late)
        if not self._undercut:
            if late <= PROOF * self.period:
                self._accept_in_envelope(envelope)
            return
        settled = self.held[-envelope.to_settle :]
        shifts = envelope.shifts([each.late for each in settled])
        if shifts and len(settled) == envelope.to_settle:
            self._settle_in_envelope(envelope, *shifts)

    def _settle_in_envelope(self, envelope: Envelope, least: float, most: float) -> None:
        """The envelope has moved by between these. Place the held outputs if that tells."""
        held, period = self.held, self.period
        counts = range(max(math.ceil(least / period), 0), math.floor(most / period) + 1)
        lost = counts[0] if counts else max(round((least + most) / 2 / period), 0)
        lost *= most > (PROOF + MARGIN / 2) * period
        shift = 0.0 if counts else (least + most) / 2 - lost * period
        if (lost or shift) and self._widens():
            return
        if (
            -shift > envelope.width + period
        ):  # no delay is made up for by so much: the rate has risen
            return
        lates = [each.late - lost * period - shift for each in held]
        if lates[-1] > PROOF * period:  # another loss may be under way
            return
        envelope.move(shift)
        self._mean.runs += bool(shift)
        if lost:
            # All are lost before the first output that would be out of the envelope with one fewer.
            start = max(
                (i + 1 for i, late in enumerate(lates) if not envelope.holds(late)), default=0
            )
            sure = (i for i in range(start, len(held)) if not envelope.holds(lates[i] + period))
            self._skip(lost, next(sure, len(held) - 1), len(counts) == 1)
        for each in held:
            each.late = envelope.late(each.place, each.time)
        self._accept_in_envelope(envelope)

    def _accept_in_envelope(self, envelope: Envelope) -> None:
        held, mean, last = self.held, self._mean, self._last
        self._enter(envelope)
        if not held:
            return
        mean.time += held[-1].time - last.time
        mean.steps += held[-1].place - last.place
        mean.worst = max(mean.worst, (envelope.width + envelope.period) / 4)
        self._doubt_a_stall(max(each.late for each in held))
        for each in held:
            if envelope.holds(each.late):
                envelope.add(each.place, each.time)
        self._hand_on(len(held))
        if mean.steps >= mean.due:
            mean.review()
            self._bounds = mean.bounds(self.stride)
        if envelope.width < MARGIN * LEAST_WIDTH * self.period:  # the times have become even
            self._envelope, self.blur, self._phase = None, 0.0, 0.0

    def _enter(self, envelope: Envelope) -> None:
        self._envelope, self._undercut = envelope, False
        self.period, self._tolerance = envelope.period, MARGIN * envelope.period
        self.usual = self.blur = envelope.width

    def _widens(self) -> bool:
        """Go on with an envelope that holds the held outputs and many before, if there is one."""
        held, known = self.held, self._mean.value or self.period
        times, upsets = list(self._times), self._upsets
        if not times or held[-1].time != times[-1] or held[0].time in upsets:
            return False
        upsets.append(held[0].time)
        if len(upsets) < _UPSETS or upsets[0] <= times[0]:
            return False
        envelope = latest_envelope(
            times, self._newest, len(times) - bisect_left(times, upsets[0]) + 1
        )
        envelope = self._believed(envelope)
        if not (
            envelope and all(envelope.holds(envelope.late(each.place, each.time)) for each in held)
        ):
            return False
        if abs(envelope.period - known) > _ANOTHER_ENVELOPE * known:
            self._begin(known, envelope.period)
        self._enter(envelope)
        self._take_again()
        return True
