from benchmarks.soak import soak


def test_clients_at_once_each_get_their_own_repairs_and_leave_no_model(servers):
    outcome = soak(servers, 8, 4)
    assert outcome.faults == [] and len(outcome.resident_mb) == 8
