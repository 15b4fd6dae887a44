FROM python:3.11-slim AS build
WORKDIR /source
RUN python -m venv /opt/thalweg
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY thalweg thalweg
COPY service service
COPY worker worker
COPY migrations migrations
RUN /opt/thalweg/bin/pip install --no-cache-dir -c constraints.txt .

FROM python:3.11-slim
RUN useradd --create-home --uid 10001 thalweg
COPY --from=build /opt/thalweg /opt/thalweg
ENV PATH=/opt/thalweg/bin:$PATH PYTHONUNBUFFERED=1
USER 10001
WORKDIR /home/thalweg
EXPOSE 8000
# Alone, the image runs the whole service. It refuses to start without THALWEG_API_KEYS.
CMD ["thalweg", "serve", "--host", "0.0.0.0", "--data-dir", "/home/thalweg/data"]
