# docker build --tag wodnik:0.1.0 .
# docker run --volume ./site:/site:ro --volume wodnik:/data wodnik:0.1.0

# The full image has a compiler, for platforms on which a dependency has no wheel.
FROM python:3.11-bookworm AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY connectors connectors
COPY service service
# With Dask, so that the workers of a search run the very same code as the twin.
RUN python -m venv --without-pip /opt/wodnik \
    && python -m pip --python /opt/wodnik install --no-cache-dir --constraint constraints.txt '.[dask]'

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --user-group --no-create-home --home-dir /tmp wodnik \
    && install --directory --owner wodnik --group wodnik /data
COPY --from=build /opt/wodnik /opt/wodnik
# Only /data and /tmp are written to. On the volume, Numba's cache outlives the container.
ENV PATH=/opt/wodnik/bin:$PATH \
    NUMBA_CACHE_DIR=/data/numba \
    OPENBLAS_NUM_THREADS=1 \
    PYTHONUNBUFFERED=1
USER 10001:10001
VOLUME /data
WORKDIR /data
EXPOSE 8080
ENTRYPOINT ["wodnik"]
CMD ["run", "/site/site.toml", "--data-dir", "/data", "--log", "json"]
