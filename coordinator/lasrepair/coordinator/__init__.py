"""The coordinator service: jobs, detection, the EM loop and its confidence weights."""
