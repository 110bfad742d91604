"""A service whose one unary RPC does what a test tells it to."""

from lasrepair.serving.caller import current_caller
from lasrepair.serving.server import Service
from lasrepair.v1 import coordinator_pb2 as pb
from lasrepair.v1 import coordinator_pb2_grpc as stubs

NAME = "lasrepair.v1.CoordinatorService"


def service(action=lambda: current_caller().owner, **hooks):
    class Servicer(stubs.CoordinatorServiceServicer):
        def GetJob(self, request, context):
            return pb.GetJobResponse(job={"id": action()})

    return Service(NAME, stubs.add_CoordinatorServiceServicer_to_server, Servicer(), **hooks)


def call(channel, metadata=None):
    stub = stubs.CoordinatorServiceStub(channel)
    return stub.GetJob(pb.GetJobRequest(), timeout=120, metadata=metadata).job.id
