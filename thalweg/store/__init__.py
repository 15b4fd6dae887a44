"""Private: the only code that builds SQL. Each function is one transaction.

A job's legal moves, each an update conditional on the state before it:

    queued  -> running                          leases.claim
    queued  -> cancelled                        jobs.cancel, studies.cancel
    running -> finished, cancelled, failed      leases.finish, leases.fail
    running -> queued, cancelled, failed        leases.release, leases.reap_expired
"""
