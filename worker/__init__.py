"""Private: the Celery worker. `main` starts it, `keeper` guards its leases, and `slot` runs the jobs."""
