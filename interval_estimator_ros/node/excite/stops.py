"""Notes every signal that the process can survive, so that none ends it while a machine moves."""

import os
import signal

_WORDS = {
    signal.SIGINT.value: "Ctrl-C was pressed",
    signal.SIGTERM.value: "it was told to end",
    signal.SIGHUP.value: "its terminal was closed",
    signal.SIGTSTP.value: "it was told to pause",
}
# Any other signal would end or suspend the process, and so leave its last command in force.
_HARMLESS = ("CHLD", "CONT", "URG", "WINCH", "PIPE", "XFSZ", "TTIN", "TTOU")
_FATAL = ("KILL", "STOP", "SEGV", "BUS", "FPE", "ILL", "TRAP", "SYS", "ABRT")


class Stops:
    """Notes the signals, and the end of the parent, such as `ros2 run`, which passes none on."""

    def __init__(self) -> None:
        self.signal, self.count, self._parent = 0, 0, os.getppid()
        for number in signal.valid_signals() - {
            signal.Signals[f"SIG{e}"] for e in _HARMLESS + _FATAL
        }:
            signal.signal(number, self._note)
        signal.signal(signal.SIGTTOU, signal.SIG_IGN)

    def __call__(self) -> str:
        """Return why the process should end, or nothing."""
        if self.signal:
            return _WORDS.get(self.signal, f"it got signal {self.signal}")
        return "" if os.getppid() == self._parent else "the program that started it has ended"

    def _note(self, number: int, _: object) -> None:
        self.signal, self.count = self.signal or number, self.count + 1
