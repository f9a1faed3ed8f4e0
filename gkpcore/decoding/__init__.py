"""Decoders for the surface code, all behind `Decoder`."""

from gkpcore.decoding.decoder import Decoder, Decoding, DecodingError, Weighing

__all__ = ["Decoder", "Decoding", "DecodingError", "Weighing"]
