# From the root of the checkout: docker build --file deploy/Dockerfile --tag negawatt .
FROM python:3.11-slim AS build
RUN python -m venv /opt/negawatt
COPY requirements.txt /source/
RUN /opt/negawatt/bin/pip install --no-cache-dir --no-deps --requirement /source/requirements.txt
COPY . /source
RUN /opt/negawatt/bin/pip install --no-cache-dir --no-deps /source

FROM python:3.11-slim
COPY --from=build /opt/negawatt /opt/negawatt
RUN useradd --uid 10001 --create-home negawatt
USER 10001
ENV PATH=/opt/negawatt/bin:$PATH PYTHONUNBUFFERED=1
EXPOSE 8000
ENTRYPOINT ["negawatt"]
CMD ["web", "--host", "0.0.0.0"]
