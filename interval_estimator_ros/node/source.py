"""What one estimator takes from one topic."""

from ..logs.bag.decoding import SignalReader, Stored
from ..settings.errors import InputError
from ..signals.messages import message_class
from ..signals.topics import Topics
from ..timing.intake import Intake
from .guard import Guard
from .subscriptions import Arrival, SharedTopic


class Source:
    """Listens to `topic`, which is the one at `index` in `topics`, and feeds the sampler."""

    def __init__(
        self, topic: SharedTopic, topics: Topics, index: int, sampler: Intake, guard: Guard
    ) -> None:
        self.topic = topic
        self.messages = 0
        self._topics, self._index, self._sampler, self._guard = topics, index, sampler, guard
        self._problems = {"": ""}  # by type; with no type yet, there is no problem
        self._read = SignalReader(topics).content
        topic.listeners.append(self)

    @property
    def problem(self) -> str:
        """Why the signals cannot be read from what is published now, or nothing."""
        return self.problem_with(self.topic.kind)

    def problem_with(self, kind: str) -> str:
        """See `Listener`."""
        if kind not in self._problems:
            self._problems[kind] = ""
            with self._guard:
                try:
                    self._topics.read(self._index, message_class(kind)())
                except InputError as error:
                    self._refuse(kind, error)
        return self._problems[kind]

    def take(self, message: Stored, arrival: Arrival) -> None:
        """See `Listener`."""
        if self._guard.failure:
            return
        with self._guard:
            try:
                values, stamp = self._read(self._index, message)
            except InputError as error:  # such as a wrong field in an array, which begins empty
                self._refuse(self.topic.kind, error)
                return
            self.messages += 1
            queued, received, published, sequence = arrival
            if queued:
                self._sampler.fall_behind()
            self._sampler.take(self._index, values, stamp, received, published, sequence)

    def interrupt(self) -> None:
        """See `Listener`."""
        if not self._guard.failure:
            with self._guard:
                self._sampler.interrupt(self._index)

    def _refuse(self, kind: str, error: InputError) -> None:
        self._problems[kind] = f"{error} ({self.topic.name} carries {kind})"
