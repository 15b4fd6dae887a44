"""Private: what a long-lived process needs: its settings, logs, port and broker."""
