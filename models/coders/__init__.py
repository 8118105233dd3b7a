"""Reference models and decoders of the firmware's two coders. Each module defines its bytes."""

FORMAT_VERSION = 1


class CoderError(ValueError):
    """Samples that cannot be coded, or bytes that no coder wrote."""
