"""A board's pictures, made small and harmless."""

import base64
import io
import re
from xml.parsers import expat

from PIL import Image, ImageOps

from sidelong_proto.scenes import PICTURE_LIMIT

_SIDE_PX = 192
_MOST_PIXELS = 16_000_000
_FORMATS = ("PNG", "JPEG", "GIF", "WEBP", "BMP")
_ACTIVE_ELEMENTS = {"script", "foreignobject", "iframe", "embed", "object", "handler"}
_LOCAL = ("#", "data:image/png", "data:image/jpeg")
_FETCHES = re.compile(r"@import|url\(\s*['\"]?(?![#'\"\s]|data:)", re.IGNORECASE)


def _data_url(media_type: str, content: bytes) -> str:
    return f"data:image/{media_type};base64,{base64.b64encode(content).decode()}"


def _check_svg(content: bytes) -> None:
    """The pages draw pictures as images, which can neither run nor fetch. Other apps may not."""
    names = []

    def element(name: str, attributes: dict[str, str]) -> None:
        names.append(name.rpartition(":")[2].lower())
        links = [value for key, value in attributes.items() if key.endswith("href")]
        if (
            names[-1] in _ACTIVE_ELEMENTS
            or any(key.lower().startswith("on") for key in attributes)
            or any(not link.startswith(_LOCAL) for link in links)
            or attributes.get("attributeName", "").endswith("href")
        ):
            raise ValueError("holds script or links")

    parser = expat.ParserCreate()
    parser.StartElementHandler = element
    parser.Parse(content, True)
    if names[0] != "svg":
        raise ValueError("is no picture")
    if _FETCHES.search(content.decode(errors="replace")):
        raise ValueError("holds script or links")


def tame(content: bytes) -> tuple[str, int]:
    """The picture as a `data:` URL, and how many pixels were read for it.

    The ValueError for a picture that cannot be used completes the sentence "It ...".
    """
    if content.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
        if len(url := _data_url("svg+xml", content)) > PICTURE_LIMIT:
            raise ValueError("is too large")
        try:
            _check_svg(content)
        except (expat.ExpatError, LookupError):
            raise ValueError("is damaged") from None
        return url, 0
    small = io.BytesIO()
    try:
        with Image.open(io.BytesIO(content), formats=_FORMATS) as image:
            if (pixels := image.width * image.height) <= _MOST_PIXELS:
                image.thumbnail((_SIDE_PX, _SIDE_PX))
                ImageOps.exif_transpose(image).convert("RGBA").save(small, "PNG")
    except (Image.DecompressionBombError, Image.DecompressionBombWarning):
        raise ValueError("is too large") from None
    except (OSError, SyntaxError, ValueError, EOFError):
        raise ValueError("is damaged, or of an unknown type") from None
    if pixels > _MOST_PIXELS:
        raise ValueError("is too large")
    return _data_url("png", small.getvalue()), pixels
