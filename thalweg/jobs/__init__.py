"""Private: what the service and the worker share: specs, limits, settings, the store and the broker."""
