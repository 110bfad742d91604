"""The coordinator as a service for `lasrepair.serving` to run."""

import grpc

from lasrepair.coordinator.jobs.servicer import JobsServicer
from lasrepair.coordinator.options import Options
from lasrepair.coordinator.saved.servicer import SavedModelsServicer
from lasrepair.serving.limits import Limits
from lasrepair.serving.server import Service
from lasrepair.v1 import coordinator_pb2_grpc as rpc


class _Servicer(JobsServicer, SavedModelsServicer):
    pass


def coordinator_service(
    options: Options,
    instructor: grpc.Channel,
    corrector: grpc.Channel,
    limits: Limits | None = None,
) -> Service:
    servicer = _Servicer(options, instructor, corrector, limits or Limits())
    return Service(
        "lasrepair.v1.CoordinatorService",
        rpc.add_CoordinatorServiceServicer_to_server,
        servicer,
        start=servicer.start,
        drain=servicer.drain,
        close=servicer.close,
        trouble=servicer.trouble,
    )
