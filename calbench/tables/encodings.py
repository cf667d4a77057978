"""The encoding of a file that an instrument or a spreadsheet wrote."""

_UNICODE = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
_CODE_PAGES = ("cp1252", "cp1251", "gb18030")


def encoding_of(data: bytes) -> str | None:
    """Return the name of the likeliest encoding, or None if this is no text."""
    import chardet

    # A logger that lost its power leaves a run of zero bytes, which would pass for binary data.
    content = (data[:10_000] if data.isascii() else data).rstrip(b"\0\x1a").replace(bytes(4), b"")
    offered = (*_UNICODE, *_CODE_PAGES)
    return chardet.detect(content, max_bytes=len(data), include_encodings=offered, compat_names=False)[
        "encoding"
    ]
