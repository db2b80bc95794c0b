# One image for every service. From the project's root: docker build -f deploy/Dockerfile -t scalix .
ARG BASE=docker.io/library/debian:bookworm-slim
FROM ${BASE}

# Debian withdraws a version as soon as it has a fix for it, so a pin would break the build.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends ca-certificates python3 python3-venv \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --user-group --home-dir /tmp --no-log-init scalix \
    && install --directory --owner scalix --group scalix /data /models /var/cache/scalix \
    && python3 -m venv /opt/scalix

# Sessions run side by side, so a thread pool in each would only contend.
ENV PATH=/opt/scalix/launcher:/opt/scalix/bin:$PATH \
    SCALIX_DATA=/data \
    SCALIX_CACHE=/var/cache/scalix \
    HF_HOME=/var/cache/scalix/huggingface \
    OMP_NUM_THREADS=1 \
    OPENBLAS_NUM_THREADS=1

# The dependencies come first, so that a change of code does not install them again.
WORKDIR /usr/src/scalix
COPY pyproject.toml constraints.txt ./
RUN python -c "import tomllib; project = tomllib.load(open('pyproject.toml', 'rb'))['project']; \
print(*project['dependencies'], *project['optional-dependencies']['triton'], sep='\n')" >requirements.txt \
    && pip install --no-cache-dir --constraint constraints.txt --requirement requirements.txt

COPY . ./
RUN pip install --no-cache-dir --no-deps . \
    && install -D deploy/launcher.sh /opt/scalix/launcher/scalix

# The kernels, for each family of CPUs that the launcher chooses among, and that this one can run.
WORKDIR /data
RUN cpus=generic; \
    case "$(ld.so --help)" in *"x86-64-v3 (supported"*) cpus="generic x86-64-v3" ;; esac; \
    for cpu in $cpus; do \
        NUMBA_CPU_NAME=$cpu NUMBA_CPU_FEATURES='' NUMBA_CACHE_DIR=/opt/scalix/kernels/$cpu \
            python -c "from scalix.loading import warm_up; warm_up()" || exit; \
    done

# The built-in network in both 8-bit forms, so that a container needs no download on any CPU.
USER 10001:10001
RUN python -c "from scalix_depth.model import Precision, load_model; \
load_model(None, Precision.INT8); load_model(None, Precision.UINT8)"

EXPOSE 7450
CMD ["scalix", "serve", "all", "--listen", "0.0.0.0:7450"]
