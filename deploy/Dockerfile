# From the top of the repository: docker build -f deploy/Dockerfile -t stepstress .

FROM python:3.11-slim AS build
COPY . /source
RUN python -m venv /opt/stepstress \
    && /opt/stepstress/bin/pip install --no-cache-dir "/source[modbus]"

FROM python:3.11-slim
RUN useradd --uid 10001 --groups dialout --create-home --home-dir /var/lib/stepstress stepstress
COPY --from=build /opt/stepstress /opt/stepstress
ENV PATH=/opt/stepstress/bin:$PATH
USER stepstress
WORKDIR /var/lib/stepstress
VOLUME /var/lib/stepstress
EXPOSE 8470
HEALTHCHECK --start-period=60s \
    CMD ["python", "-c", "import urllib.request as u; u.urlopen('http://127.0.0.1:8470/healthz', timeout=20)"]
ENTRYPOINT ["stepstress"]
# This address is refused unless STEPSTRESS_TOKEN is set.
CMD ["serve", "--host", "0.0.0.0"]
