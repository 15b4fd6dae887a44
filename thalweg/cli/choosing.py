"""The choice between running in this process and on a server. Only the chosen side is imported."""

from thalweg.cli.runners import Runner


def open_runner(url: str | None, api_key: str | None) -> Runner:
    if url:
        from thalweg.cli.remote import RemoteRunner

        return RemoteRunner(url, api_key)
    from thalweg.cli.local import LocalRunner

    return LocalRunner()
