"""What a release exported still imports from the same place."""

from importlib import import_module

import pytest

RELEASED = {
    "lasrepair.client": (
        "AccessError CancelledError Client Credentials InputError Job LasRepairError NotFoundError "
        "PreconditionError Result SavedModel Scores ServerError Settings UnavailableError "
        "evaluate repair"
    ),
    "lasrepair.client.errors": (
        "AccessError CancelledError InputError LasRepairError NotFoundError PreconditionError "
        "ServerError UnavailableError"
    ),
    "lasrepair.client.files": (
        "FORMATS Changes Document Outputs ReadOptions open_batches open_table read_changes "
        "read_errors read_labels"
    ),
    "lasrepair.client.report": "notebook_html report_html",
}


@pytest.mark.parametrize("module", RELEASED)
def test_a_released_name_imports_from_where_it_was_released(module):
    found = import_module(module)
    assert [name for name in RELEASED[module].split() if not hasattr(found, name)] == []
