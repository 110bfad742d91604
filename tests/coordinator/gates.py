"""Holding a corrector at a chosen step, so that a fault lands exactly there.

The steps are "train" (the first Train), "retrain" (a later one) and "generate". Gates are files, so
they work across processes: `python -m tests.coordinator.gates` is `lasrepair serve` with the table
corrector behind the gates in the folder $GATES.
"""

import ctypes
import os
import time
from pathlib import Path

from benchmarks.harness.processes import wait_until
from benchmarks.harness.tables import shops


def retrained_shops(count=120):
    """So much of this table changes in the first iteration that the second trains again."""
    return shops(count, error_rate=0.3)


class Gates:
    def __init__(self, folder):
        self.folder = Path(folder)
        self.folder.mkdir(exist_ok=True)
        self._events = self.folder / "events"
        self._events.touch()

    def close(self, step):
        (self.folder / step).touch()

    def open(self, step):
        (self.folder / step).unlink()

    def hold_the_gil(self, seconds):
        """In the first Train, as native code may."""
        (self.folder / "gil").write_text(str(seconds))

    def reset(self):
        for step in "train", "retrain", "generate", "gil":
            (self.folder / step).unlink(missing_ok=True)
        self._events.write_text("")

    def events(self, name):
        """The process id at each time that `name` happened, such as "held train"."""
        lines = (line.rpartition(" ") for line in self._events.read_text().split("\n")[:-1])
        return [int(pid) for event, _, pid in lines if event == name]

    def wait_for(self, name):
        return wait_until(lambda: self.events(name))[0]

    def pass_through(self, step, progress):
        if step == "train" and (gil := self.folder / "gil").exists():
            ctypes.PyDLL(None).sleep(int(gil.read_text()))
        if (self.folder / step).exists():
            self._record(f"held {step}")
        try:
            while (self.folder / step).exists():
                progress(0.5)
                time.sleep(0.01)
        except Exception:
            self._record(f"cancelled {step}")
            raise
        self._record(step)

    def _record(self, event):
        with self._events.open("a") as file:
            file.write(f"{event} {os.getpid()}\n")


class GatedCorrector:
    def __init__(self, inner, gates):
        self._inner, self._gates = inner, gates

    def train(self, training, parent, progress):
        self._gates.pass_through("retrain" if parent else "train", progress)
        return GatedModel(
            self._inner.train(training, parent and parent.inner, progress), self._gates
        )

    def load(self, folder):
        return GatedModel(self._inner.load(folder), self._gates)


class GatedModel:
    def __init__(self, inner, gates):
        self.inner, self._gates = inner, gates
        self.top_k_logits, self.save = inner.top_k_logits, inner.save

    def generate(self, query, progress, **options):
        self._gates.pass_through("generate", progress)
        return self.inner.generate(query, progress, **options)


if __name__ == "__main__":
    from lasrepair.cli.serve import serve
    from lasrepair.corrector.table import corrector

    real, gates = corrector.TableCorrector, Gates(os.environ["GATES"])
    corrector.TableCorrector = lambda **options: GatedCorrector(real(**options), gates)
    serve()
