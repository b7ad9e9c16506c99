"""All that the panel ever sends: a reset, an expected range, and questions about the settings."""

import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.client import Client
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.task import Future
from std_srvs.srv import Trigger

from ...panel.state import EstimatorState
from ...settings.definitions import EXPECT
from ...settings.models import ARX

# Anyone may change a range, and the node may be started again with others, so they are read again.
_READ_SECONDS = 1.0
# A node that is behind with its samples still answers well within this.
_PATIENCE_SECONDS = 10.0


class _Call(NamedTuple):
    client: Client
    future: Future
    deadline: float
    on_answer: Callable[[Any], None]


class Requests:
    """Calls one estimator's services without waiting, and writes the answers into its state."""

    def __init__(self, node: Node, state: EstimatorState) -> None:
        self._node, self._state = node, state
        self._get = node.create_client(GetParameters, f"{state.name}/get_parameters")
        self._set = node.create_client(SetParameters, f"{state.name}/set_parameters")
        self._reset = node.create_client(Trigger, f"{state.name}/reset")
        self.pending: list[_Call] = []
        self._read_at = -math.inf

    def read_settings(self) -> None:
        """Ask for the model's type and the ranges, if that is due."""
        newest, now = self._state.history.newest, time.monotonic()
        if not newest or now < self._read_at + _READ_SECONDS or not self._get.service_is_ready():
            return
        self._read_at, names = now, (*newest.parameters, *newest.derived)

        def on_type(answer: Any) -> None:
            self._state.model = answer.values[0].string_value if answer.values else ARX

        def on_ranges(answer: Any) -> None:
            ranges = (tuple(value.double_array_value) for value in answer.values)
            self._state.ranges = {k: ends for k, ends in zip(names, ranges, strict=False) if ends}

        # One unknown name empties an answer, and a node that has only ARX has no model.type.
        self._call(self._get, GetParameters.Request(names=["model.type"]), on_type)
        self._call(self._get, GetParameters.Request(names=[EXPECT + k for k in names]), on_ranges)

    def reset(self) -> None:
        """Call ~/reset."""

        def on_answer(answer: Any) -> None:
            self._state.answer = f"{'Reset' if answer.success else 'Not reset'}: {answer.message}."

        self._ask(self._reset, Trigger.Request(), on_answer)

    def expect(self, quantity: str, ends: tuple[float, ...]) -> None:
        """Set expect.QUANTITY."""

        def on_answer(answer: Any) -> None:
            (result,), self._read_at = answer.results, -math.inf
            done = f"{EXPECT}{quantity} is changed in the running node, but not in its YAML file."
            self._state.answer = done if result.successful else f"Refused: {result.reason}."

        parameter = Parameter(EXPECT + quantity, value=list(ends) or "").to_parameter_msg()
        self._ask(self._set, SetParameters.Request(parameters=[parameter]), on_answer)

    def collect(self) -> None:
        """Take the answers that the node's executor has received, and give up on late ones."""
        calls, self.pending = self.pending, []
        for call in calls:
            if call.future.done():
                call.on_answer(call.future.result())
            elif time.monotonic() < call.deadline:
                self.pending.append(call)
            else:
                call.client.remove_pending_request(call.future)
                if call.client is not self._get:
                    self._state.answer = "The estimator has not answered."

    def close(self) -> None:
        """Drop the clients."""
        for client in (self._get, self._set, self._reset):
            self._node.destroy_client(client)

    def _ask(self, client: Client, request: Any, on_answer: Callable[[Any], None]) -> None:
        """A request of the user's is sent now or never, so that it cannot act by surprise."""
        if client.service_is_ready():
            self._state.answer = "Waiting for the estimator's answer."
            self._call(client, request, on_answer)
        else:
            self._state.answer = f"Nothing was sent, since {client.srv_name} cannot be reached."

    def _call(self, client: Client, request: Any, on_answer: Callable[[Any], None]) -> None:
        deadline = time.monotonic() + _PATIENCE_SECONDS
        self.pending.append(_Call(client, client.call_async(request), deadline, on_answer))
