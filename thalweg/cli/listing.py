"""`thalweg methods` and `thalweg problems`: the names that the other commands take."""

from thalweg.cli.options import AsJson
from thalweg.cli.terminal import print_json, say


def methods(as_json: AsJson = False) -> None:
    """List the methods."""
    from thalweg.analysis.text import aligned
    from thalweg.solver import describe_methods

    items = describe_methods()
    if as_json:
        return print_json({"items": items})
    rows = [(item["name"], item["family"], ", ".join(o["name"] for o in item["options"])) for item in items]
    say("\n".join(aligned([("name", "family", "options"), *rows], left=3)))


def problems(as_json: AsJson = False) -> None:
    """List the catalogue's problems."""
    from thalweg.analysis.text import aligned
    from thalweg.catalogue.lookup import describe_problems

    items = describe_problems()
    if as_json:
        return print_json({"items": items})
    rows = [(item["name"], item["suite"], item["sizes"]["rule"]) for item in items]
    say("\n".join(aligned([("name", "suite", "n"), *rows], left=3)))
