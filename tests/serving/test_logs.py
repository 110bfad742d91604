import json
import subprocess
import sys

SCRIPT = """
import logging
from lasrepair.serving.caller import Caller, acting_for
from lasrepair.serving.logs import configure_logs
from lasrepair.serving.status import status_of

configure_logs("corrector", level="debug", as_json=True)
logging.getLogger("library").info("a request with a private cell")
with acting_for(Caller("ann", "job-1")):
    try:
        float("a private cell")
    except ValueError as error:
        status_of(error)
"""


def test_a_failure_is_logged_with_its_place_and_job_but_not_its_text():
    log = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True).stderr
    record = json.loads(log)
    assert (record["job_id"], record["owner"], record["level"]) == ("job-1", "ann", "error")
    assert record["exception"].startswith("ValueError at <string>:11")
    assert "private" not in log
