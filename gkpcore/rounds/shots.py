"""What a point does when it has several rounds: draw the histories of its numbered shots, and decode them."""

from typing import Any

import numpy as np

from gkpcore import _streams
from gkpcore._settings import size_at
from gkpcore.decoding.decoder import UNSURE
from gkpcore.rounds import decoders
from gkpcore.rounds.graph import graph_of
from gkpcore.rounds.history import History, Priors, misread_rate, read_checks
from gkpcore.surface import pauli_bits

Point = Any  # A `gkpcore.Point`, whose module builds on this one.
_QUBITS_AT_ONCE = 50_000


def require_possible(point: Point) -> None:
    """Refuse a point that cannot be run."""
    decoders.require_possible(point.outer_code, size_at(point.rounds, point.d), point.decoder, point.chi)


def history(point: Point, key: int, first: int, count: int) -> History:
    """Return `count` shots, numbered from `first`, from the stream of random numbers with this `key`."""
    n, rounds = point.outer_code.n, size_at(point.rounds, point.d)
    readings = (rounds - 1) * (n - 1)
    normals = _streams.normal_pairs(key, first, count, rounds * n + (readings + 1) // 2)
    of_modes, of_checks = np.split(normals, [rounds * n], axis=1)
    if point.error_model is None:
        _, errors, priors = point.shots_from(point.noise.shifts_from(of_modes.reshape(count, rounds, n, 2)))
    else:
        generators = [_streams.generator(key, shot) for shot in range(first, first + count)]
        drawn = [point.error_model.sample_many(point, n, generators) for _ in range(rounds)]
        labels, priors = (np.stack(part, axis=1) for part in zip(*drawn, strict=True))
        errors = pauli_bits(labels)
    if priors.ndim < 4:
        priors = np.broadcast_to(priors, (1, rounds, n, 4))
    of_checks = of_checks.reshape(count, -1)[:, :readings].reshape(count, rounds - 1, n - 1)
    misreads, check_priors = read_checks(point.check_sigma or point.sigma, of_checks, point.side_info)
    return History(errors, misreads, Priors(priors, check_priors))


def run(point: Point, key: int, first: int, count: int) -> bytes:
    """Return what `Point.run` does."""
    code, outcomes = point.outer_code, bytearray()
    batch = max(1, _QUBITS_AT_ONCE // (code.n * size_at(point.rounds, point.d)))
    for start in range(first, first + count, batch):
        shots = history(point, key, start, min(batch, first + count - start))
        cosets, unsure = decoders.decode(code, point.decoder, shots.readings(code), shots.priors)
        outcomes += ((cosets ^ shots.logical_class(code)) + UNSURE * unsure).astype(np.uint8).tobytes()
    return bytes(outcomes)


def detector_error_model(point: Point) -> Any:
    """Return what `Point.detector_error_model` does."""
    if point.error_model:
        raise ValueError(f"The error model {point.error_model.name!r} only draws shots, and lists no faults.")
    code, rounds = point.outer_code, size_at(point.rounds, point.d)
    decoders.require_possible(code, rounds, "auto", None)
    qubits = np.broadcast_to(point.noise.qubit_probabilities(code=code), (1, rounds, code.n, 4))
    checks = np.full((1, rounds - 1, code.n - 1), misread_rate(point.check_sigma or point.sigma))
    graph = graph_of(code, rounds)
    chances = graph.chances(Priors(qubits, checks))
    return graph.detector_error_model(chances, least=decoders.NEGLIGIBLE * chances.max() ** 2)
