"""A wiring picture, made safe to show: decoded, scaled down and written anew."""

import io
import warnings

from PIL import Image, ImageOps

from processing.errors import InputError

_MOST_PIXELS = 60e6
_LONGEST_SIDE = 1800


def as_jpeg(content: bytes, name: str) -> bytes:
    """Returns the picture as an upright JPEG of at most 1800 pixels a side. A file that is no picture is refused."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            image = Image.open(io.BytesIO(content), formats=["PNG", "JPEG", "GIF", "WEBP", "BMP"])
            if image.width * image.height > _MOST_PIXELS:
                raise InputError("The picture has over 60 million pixels.", remedy="Scale it down.", file=name)
            upright = ImageOps.exif_transpose(image).convert("RGBA")
    except InputError:
        raise
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        raise InputError("It is no readable picture.", remedy="Save it as PNG or JPEG.", file=name) from error
    upright.thumbnail((_LONGEST_SIDE, _LONGEST_SIDE))
    flat = Image.alpha_composite(Image.new("RGBA", upright.size, "white"), upright).convert("RGB")
    buffer = io.BytesIO()
    flat.save(buffer, "JPEG", quality=90)
    return buffer.getvalue()
