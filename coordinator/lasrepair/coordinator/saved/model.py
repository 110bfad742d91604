"""Repairing rows with a saved model. Nothing is trained, and each row is repaired on its own."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lasrepair.coordinator.changes import Changes, list_changes
from lasrepair.coordinator.flags import Flags, needs_screen
from lasrepair.coordinator.peers.calls import Calls
from lasrepair.coordinator.peers.corrector import RemoteCorrector, Report
from lasrepair.coordinator.peers.screen import SavedScreen
from lasrepair.coordinator.predictions import Predictions
from lasrepair.serving.errors import InvalidInputError
from lasrepair.serving.rules import Rules
from lasrepair.v1.coordinator_pb2 import SavedModel
from lasrepair.v1.corrector_pb2 import CorrectorSettings, TrainHeader
from lasrepair.v1.snapshot import Labels, Snapshot
from lasrepair.v1.suspects import Suspects
from lasrepair.v1.table import Cells, Ints, Table

_NAMES_SHOWN = 5


@dataclass(frozen=True)
class Detector:
    names: tuple[str, ...]
    rules: Rules
    screen: SavedScreen

    @staticmethod
    def of(data: bytes) -> "Detector":
        from lasrepair.serving.stored_detector import unpack  # Importing pydantic is slow.

        heading, _ = unpack(data)
        return Detector(heading.names, heading.rules, SavedScreen(data))


@dataclass(frozen=True)
class Model:
    description: SavedModel
    corrector_model: str
    detector: Detector

    def repair(
        self,
        calls: Calls,
        given: Snapshot,
        *,
        detect_errors: bool,
        fill_blanks: bool,
        min_confidence: float | None,
        report: Report = lambda stage, done: None,
    ) -> Changes:
        order = column_order(self.description, given.table.names)
        table = _reordered(given, order)
        fill_blanks = fill_blanks or self.detector.rules.fill_blanks
        rules, suspects = replace(self.detector.rules, fill_blanks=fill_blanks), Suspects()
        if needs_screen(table, detect_errors=detect_errors, fill_blanks=fill_blanks):
            suspects = self.detector.screen.find(
                calls, self.corrector_model, table, fill_blanks=fill_blanks
            )
        flags = Flags.of(table, rules, suspects, detect_errors=detect_errors)
        header = TrainHeader(settings=CorrectorSettings(name=self.description.corrector))
        predictions = self._predict(RemoteCorrector(calls, header, report), flags)
        changes = list_changes(flags, predictions, min_confidence)
        return Changes.joined(replace(changes, columns=order[changes.columns]))

    def check(self, calls: Calls) -> None:
        """Has a corrector load the detector, and raises if it cannot."""
        empty = Snapshot(Table.from_rows(self.detector.names, []))
        self.detector.screen.find(calls, self.corrector_model, empty, fill_blanks=False)

    def _predict(self, corrector: RemoteCorrector, flags: Flags) -> Predictions:
        """The screen's own answers stand in the rows where the corrector could not alter them."""
        table, rows = flags.snapshot, flags.rows_for_a_corrector
        if (asked := np.isin(table.pending.rows, rows)).all():
            return self._generate(corrector, table)
        if not len(rows):
            return flags.predictions()
        kept = flags.found[~np.isin(flags.found.rows, rows)]
        generated = self._generate(corrector, table.take(rows))
        order = np.argsort(np.argsort(asked, kind="stable"))
        return Predictions(
            table.pending,
            np.concatenate([kept.values, generated.values])[order],
            np.concatenate([kept.confidences, generated.confidences])[order],
            np.concatenate([kept.reasons, generated.reasons])[order],
        )

    def _generate(self, corrector: RemoteCorrector, table: Snapshot) -> Predictions:
        """A row with several pending cells is repaired again, with the first repairs as context."""
        first, _ = corrector.generate(self.corrector_model, table)
        rows, counts = np.unique(first.cells.rows, return_counts=True)
        if (again := np.repeat(counts > 1, counts)).any():
            crowded = replace(table, repairs=first.repairs()).take(rows[counts > 1])
            second, _ = corrector.generate(self.corrector_model, crowded)
            first.values[again] = second.values
            first.confidences[again] = second.confidences
            first.reasons[again] = second.reasons
        return first


def column_order(model: SavedModel, names: Sequence[str]) -> Ints:
    """Where in `names` each of the model's columns is."""
    places, known = {name: place for place, name in enumerate(names)}, set(model.columns)
    missing = [name for name in model.columns if name not in places]
    unknown = [name for name in names if name not in known]
    if missing or unknown:
        faults = [
            f"{verb} {', '.join(map(repr, some[:_NAMES_SHOWN]))}"
            + (f" and {len(some) - _NAMES_SHOWN} more" if some[_NAMES_SHOWN:] else "")
            for verb, some in (("lacks", missing), ("adds", unknown))
            if some
        ]
        raise InvalidInputError(
            f"the table's columns are not those of model {model.name!r}: it "
            f"{' and '.join(faults)}; rename the columns, or fit a model on these"
        )
    return np.array([places[name] for name in model.columns])


def _reordered(given: Snapshot, order: Ints) -> Snapshot:
    names, columns, places = given.table.names, given.table.columns, np.argsort(order)

    def moved(cells: Cells) -> tuple[Cells, Ints]:
        ranks = np.lexsort((places[cells.columns], cells.rows))
        return Cells(cells.rows, places[cells.columns])[ranks], ranks

    labelled, ranks = moved(given.labels.cells)
    flagged, order_of_flags = moved(given.flagged)
    chances = given.flag_probabilities
    return Snapshot(
        Table(tuple(names[j] for j in order), tuple(columns[j] for j in order)),
        flagged,
        Labels(labelled, given.labels.values[ranks]),
        flag_probabilities=None if chances is None else chances[order_of_flags],
    )
