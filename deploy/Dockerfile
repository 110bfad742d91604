# One target for each image. Build from the repository's root:
#   docker build -f deploy/Dockerfile --target coordinator -t lasrepair/coordinator:0.1.0 .

FROM python:3.11-slim-bookworm AS runtime
RUN useradd --uid 10001 --create-home lasrepair && install -d -o lasrepair /data
COPY deploy/healthcheck.py /usr/local/bin/healthcheck.py
ENV LASREPAIR_DATA_DIR=/data LASREPAIR_HEALTH_LISTEN=0.0.0.0:8081 LASREPAIR_METRICS_LISTEN=0.0.0.0:9090
HEALTHCHECK --interval=10s --start-period=60s CMD ["python", "/usr/local/bin/healthcheck.py"]
ENTRYPOINT ["lasrepair", "serve"]

FROM runtime AS instructor
RUN --mount=target=/source pip install --no-cache-dir "/source[tracing]"
USER 10001
ENV LASREPAIR_LISTEN=0.0.0.0:50052
EXPOSE 50052 8081 9090
CMD ["instructor"]

FROM runtime AS coordinator
RUN --mount=target=/source pip install --no-cache-dir "/source[postgres,tracing]"
USER 10001
ENV LASREPAIR_LISTEN=0.0.0.0:50051
EXPOSE 50051 8081 9090
CMD ["coordinator"]

FROM runtime AS corrector
RUN --mount=target=/source pip install --no-cache-dir "/source[s3,tracing]"
USER 10001
ENV LASREPAIR_LISTEN=0.0.0.0:50053
EXPOSE 50053 8081 9090
CMD ["corrector"]

# PyPI's torch brings CUDA's libraries with it, and the container runtime adds the driver.
FROM runtime AS corrector-cuda
RUN --mount=target=/source pip install --no-cache-dir "/source[transformer-gpu,s3,tracing]"
USER 10001
ENV LASREPAIR_LISTEN=0.0.0.0:50053 HF_HOME=/data/huggingface NVIDIA_DRIVER_CAPABILITIES=compute,utility
# GKE mounts the driver here, and does not tell the loader.
ENV LD_LIBRARY_PATH=/usr/local/nvidia/lib64
# Otherwise torch sends some operations to Triton, which needs a C compiler.
ENV TORCH_DISABLE_NATIVE_JIT=1
EXPOSE 50053 8081 9090
CMD ["corrector"]
