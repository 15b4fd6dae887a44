"""Redraws the README's picture: PYTHONPATH=tests .venv/bin/python -m browser.screenshot"""

import io
import tempfile
from pathlib import Path

from browser.visitor import Visitor, chromium
from PIL import Image
from support.servers import serve

PICTURE = Path(__file__).parents[2] / "docs" / "images" / "web.png"


def main():
    with tempfile.TemporaryDirectory() as folder, serve(folder) as server, chromium() as browser:
        user = Visitor(browser, server.url, width=1280, height=864, device_scale_factor=1.5).open()
        user.run("An inhibitor")
        user.dots()
        user.page.mouse.move(0, 0)
        picture = Image.open(io.BytesIO(user.page.screenshot())).convert("RGB")
    picture.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(PICTURE, optimize=True)


if __name__ == "__main__":
    main()
