# The daemon as a container image: docker build -f Containerfile -t retakt .
# See docs/guides/operating.md. config/containers/compose.yaml adds Mosquitto, Prometheus and Grafana.
FROM python:3.13-slim AS build
COPY . /source
RUN python -m venv /opt/retakt && /opt/retakt/bin/pip install --no-cache-dir /source

FROM python:3.13-slim
COPY --from=build /opt/retakt /opt/retakt
RUN useradd --uid 8437 --no-create-home retakt && install -d -o retakt /var/lib/retakt /var/cache/retakt
USER retakt
# The engine is compiled at the first start, because its machine code is for the processor that runs it.
ENV PATH=/opt/retakt/bin:$PATH \
    RETAKT_CONFIG=/etc/retakt/retakt.toml \
    RETAKT_DB=/var/lib/retakt/retakt.db \
    RETAKT_CACHE_DIR=/var/cache/retakt \
    RETAKT_HTTP=0.0.0.0:8437
WORKDIR /var/lib/retakt
VOLUME ["/var/lib/retakt", "/var/cache/retakt"]
EXPOSE 8437
HEALTHCHECK --start-period=10m \
    CMD ["python", "-c", "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8437/healthz', timeout=5)"]
ENTRYPOINT ["retakt"]
CMD ["run"]
