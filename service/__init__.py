"""Private: the HTTP API. Routes translate, thalweg.specs decides, and thalweg.store keeps."""
