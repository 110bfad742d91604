"""The gRPC contract, its generated stubs, and the table encoding that both ends of it share."""
