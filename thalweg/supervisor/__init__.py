"""Private: `thalweg serve`, which runs the API, a worker and a private Valkey as its children."""
