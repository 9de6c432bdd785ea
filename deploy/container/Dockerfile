# From the top of the repository: docker build -f deploy/container/Dockerfile -t stoker:0.1.0 .
FROM python:3.11.13-slim-bookworm AS build
WORKDIR /source
COPY pyproject.toml requirements.txt README.md ./
COPY config config
COPY controller controller
COPY drivers drivers
COPY plant_models plant_models
RUN python -m venv /opt/stoker && /opt/stoker/bin/pip install --no-cache-dir --constraint requirements.txt .

FROM python:3.11.13-slim-bookworm
RUN groupadd --gid 10001 stoker \
    && useradd --uid 10001 --gid stoker --home-dir /var/lib/stoker --shell /usr/sbin/nologin stoker \
    && install -d -o stoker -g stoker -m 0700 /var/lib/stoker
COPY --from=build /opt/stoker /opt/stoker
ENV PATH=/opt/stoker/bin:$PATH OPENBLAS_NUM_THREADS=1
USER 10001:10001
WORKDIR /var/lib/stoker
VOLUME /var/lib/stoker
EXPOSE 8480
HEALTHCHECK --interval=15s --timeout=5s --start-period=60s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8480, timeout=4); c.request('GET', '/healthz'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["stoker"]
# Every address of the container. Who can reach it is settled by how the port is published.
CMD ["run", "/etc/stoker/site.yaml", "--state-dir", "/var/lib/stoker", "--listen", "0.0.0.0:8480"]
