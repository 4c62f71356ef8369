"""From a PDF image's samples and colour space to the pixels of a page."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pikepdf

from docscan.formats import icc, samples
from docscan.formats.damage import SURPLUS, Decoded
from docscan.formats.pdf.reading import decoding
from docscan.formats.pdf.reading.document import damage

_CHANNELS = {"/DeviceGray": 1, "/CalGray": 1, "/DeviceRGB": 3, "/CalRGB": 3, "/DeviceCMYK": 4}
_STORED_CHANNELS = _CHANNELS | {"/Lab": 3, "/Indexed": 1, "/Separation": 1, "None": 1}
_PALETTE_ENTRIES = 256


@dataclass(frozen=True)
class Space:
    """A PDF colour space that docscan can convert without a renderer."""

    channels: int  # 1 for grey, 3 for RGB and 4 for CMYK; with a palette, those of its entries
    profile: Any = None  # the ICC profile's stream
    palette: Any = None  # the string or stream that holds its colours
    calibration: Any = None  # the dictionary of a CalGray or CalRGB space


def size_of(image: Any) -> tuple[int, int]:
    return int(image.Width), int(image.Height)


def with_masks(image: Any) -> list[Any]:
    masks = (image.get(key) for key in ("/Mask", "/SMask"))
    return [image, *(mask for mask in masks if isinstance(mask, pikepdf.Stream))]


def is_bilevel(image: Any) -> bool:
    """Whether an image has only black and white, and no mask."""
    if image.get("/ImageMask"):
        return True
    is_one_plane = image.get("/BitsPerComponent") == 1 and len(with_masks(image)) == 1
    if not is_one_plane or not (space := colour_space(image)):
        return False
    if space.palette is not None:
        return samples.from_palette(np.zeros(1, np.uint8), _palette(space)).dtype == bool
    return space.channels == 1 and all(limit in (0, 1) for limit in image.get("/Decode", []))


def colour_space(image: Any) -> Space | None:
    """Return an image's colour space, or None if only a renderer can convert it, as for Lab and spot inks."""
    if image.get("/ImageMask"):
        return Space(1)
    steps = decoding.filters(image)
    if steps and steps[-1][1].get("/ColorTransform") == 0:
        return None
    if "/ColorSpace" not in image and decoding.coding(image) == "jpeg2000":
        return Space(0)  # the JPEG 2000 data states its own channels
    return _space(image.get("/ColorSpace"))


def plain_channels(value: Any) -> int | None:
    """Return the number of channels of a grey, RGB or CMYK colour space, or None for any other."""
    space = _space(value)
    return space.channels if space and space.palette is None else None


def _space(value: Any) -> Space | None:
    family, *details = value if isinstance(value, pikepdf.Array) else [value]
    if family == "/ICCBased":
        channels = int(details[0].N)
        return Space(channels, details[0]) if channels in _CHANNELS.values() else None
    if family == "/Indexed":
        base = _space(details[0])
        return base and replace(base, palette=details[2])
    if family in ("/CalGray", "/CalRGB") and details and isinstance(details[0], pikepdf.Dictionary):
        return Space(_CHANNELS[str(family)], calibration=details[0])
    return Space(_CHANNELS[str(family)]) if str(family) in _CHANNELS else None


def check_image(image: Any) -> tuple[str, ...]:
    """Raise if an image in any colour space lacks pixels, and return any notices."""
    notices = decoding.decode(image, (channels := _stored_channels(image)) or 1).notices
    return tuple(notice for notice in notices if channels or notice != SURPLUS)


def _stored_channels(image: Any) -> int | None:
    """Return the samples in a pixel, or None for an inline image whose colour space is only named."""
    value = image.get("/ColorSpace")
    family, *details = value if isinstance(value, pikepdf.Array) else [value]
    if family == "/ICCBased":
        return int(details[0].N)
    return len(details[0]) if family == "/DeviceN" else _STORED_CHANNELS.get(str(family))


def image_pixels(image: Any, catalogue: Any) -> tuple[Decoded, icc.Stated]:
    """Bilevel, grey or RGB pixels, and what the PDF says of their colours."""
    space = colour_space(image)
    assert space is not None
    channels = space.channels if space.palette is None else 1
    stored, bits, notices = decoding.decode(image, channels)
    stream = _output_inks(catalogue) if space.channels == 4 and space.profile is None else space.profile
    profile = None if stream is None else stream.read_bytes()
    pixels = _interpret(stored, bits, channels, image, space, profile)
    return Decoded(pixels, bits, notices), profile or _calibration(space.calibration)


def _output_inks(catalogue: Any) -> Any:
    """The stream of the CMYK profile that the PDF is meant to be printed with, if it names one."""
    intents = catalogue.get("/OutputIntents")
    for intent in intents if isinstance(intents, pikepdf.Array) else ():
        stream = intent.get("/DestOutputProfile") if isinstance(intent, pikepdf.Dictionary) else None
        if isinstance(stream, pikepdf.Stream) and stream.get("/N") == 4:
            return stream
    return None


def _calibration(stated: Any) -> icc.Calibration | None:
    """Convert a CalGray or CalRGB dictionary. As in viewers, a missing gamma or matrix is that of sRGB."""

    def numbers(key: str) -> np.ndarray:
        value = stated.get(key, pikepdf.Array())
        return np.array([float(each) for each in (value if isinstance(value, pikepdf.Array) else [value])])

    if stated is None:
        return None
    primaries = numbers("/Matrix")
    if primaries.size != 9 or not (colours := primaries.reshape(3, 3)).sum(axis=1).all():
        return icc.Calibration.of_tags((), (), numbers("/Gamma").tolist(), ())
    colours = np.vstack([colours.sum(axis=0), colours])  # X, Y and Z of white, red, green and blue
    points = (colours[:, :2] / colours.sum(axis=1, keepdims=True)).ravel().tolist()
    return icc.Calibration.of_tags(points[:2], points[2:], numbers("/Gamma").tolist(), ())


def _interpret(
    stored: np.ndarray, bits: int, channels: int, image: Any, space: Space, profile: bytes | None
) -> np.ndarray:
    if decoding.coding(image) == "jpeg2000":  # which may have alpha last, to be ignored
        stored = stored[..., : channels or (1 if stored.shape[2] < 3 else 3)]
    elif stored.shape[2] != channels and decoding.coding(image) != "jpeg":
        raise damage("an image does not fit its colour space")
    top = 2**bits - 1
    ranges = np.array([float(limit) for limit in image.get("/Decode", [])]).reshape(-1, 2)
    if space.palette is not None:
        first, last = ranges[0] if len(ranges) else (0, top)
        indices = np.rint(np.linspace(first, last, top + 1)).astype(int)
        palette = _palette(space, profile)
        return samples.from_palette(stored[..., 0], palette[indices.clip(0, len(palette) - 1)])
    if bits == 1 and stored.shape[2] == 1:
        greys = _levels(ranges[0] if len(ranges) else (0, 1), top)
        return samples.from_palette(stored[..., 0], np.stack([greys] * 3, axis=1))
    if (ranges == (0, 1)).all():
        levels = samples.to_levels(np.ascontiguousarray(stored), top)
    else:
        planes = np.moveaxis(stored, 2, 0)
        levels = np.dstack([_levels(ranges[number], top)[plane] for number, plane in enumerate(planes)])
    return _without_inks(levels, profile)


def _levels(limits: Any, top: int) -> np.ndarray:
    """Return a lookup table from the samples 0 to `top` to levels, for one range of a Decode array."""
    return np.rint(np.linspace(limits[0], limits[1], top + 1).clip(0, 1) * samples.WHITE).astype(np.uint8)


def _without_inks(levels: np.ndarray, profile: bytes | None) -> np.ndarray:
    if levels.shape[2] == 1:
        return levels[..., 0]
    return samples.from_inks(levels, profile) if levels.shape[2] == 4 else levels


def _palette(space: Space, profile: bytes | None = None) -> np.ndarray:
    """Return the palette, as a row of RGB for each entry."""
    data = space.palette.read_bytes() if isinstance(space.palette, pikepdf.Stream) else bytes(space.palette)
    count = min(len(data) // space.channels, _PALETTE_ENTRIES)
    entries = np.frombuffer(data, np.uint8, count * space.channels).reshape(1, count, space.channels)
    return np.broadcast_to(_without_inks(entries, profile).reshape(count, -1), (count, 3))
