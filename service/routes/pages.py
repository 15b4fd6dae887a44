"""The web page and its files."""

from pathlib import Path

from fastapi import APIRouter, HTTPException, Response

_FOLDER = Path(__file__).parent.parent / "web"
# Spelled out, because the system's own table can be wrong, and a browser refuses a script of the wrong type.
_MEDIA_TYPES = {
    ".html": "text/html",
    ".js": "text/javascript",
    ".mjs": "text/javascript",
    ".css": "text/css",
    ".csv": "text/csv",
    ".json": "application/json",
    ".svg": "image/svg+xml",
    ".png": "image/png",
    ".ico": "image/x-icon",
    ".woff2": "font/woff2",
}
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' blob: data:; font-src 'self'; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)

router = APIRouter(include_in_schema=False)


@router.api_route("/", methods=["GET", "HEAD"])
def get_page() -> Response:
    return get_file("index.html")


@router.api_route("/web/{name}", methods=["GET", "HEAD"])
def get_file(name: str) -> Response:
    # Choosing from the folder's listing means that no name can lead outside it.
    for path in _FOLDER.glob("*"):
        if path.name == name and path.suffix in _MEDIA_TYPES:
            return Response(
                path.read_bytes(),
                media_type=_MEDIA_TYPES[path.suffix],
                headers={"Content-Security-Policy": _POLICY},
            )
    raise HTTPException(404)
