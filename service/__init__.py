"""Private: the HTTP API. Routes translate, thalweg.jobs decides and stores."""
