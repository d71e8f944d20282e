"""Metropolis steps in each sequence's own values, given the shared ones.

A sequence can often be read as very regular with some irregular intervals and missed events, or as
less regular with none. The first reading is a narrow mode. A sequence that mixes slowly gets
*landmarks*, which are some of its earlier draws, and jumps are proposed to the places near them.
"""

import math
from typing import NamedTuple

import numpy as np

from quakebayes.common.arrays import Floats
from quakebayes.common.compilation import compiled
from quakebayes.recurrence.gibbs import frames
from quakebayes.recurrence.gibbs.frames import Frame
from quakebayes.recurrence.gibbs.likelihood import (
    T_R,
    Listing,
    Triple,
    common_of,
    decays,
    log_span,
    terms,
)
from quakebayes.recurrence.record import Index

_WIDER = 1.25  # than the frame, which follows the narrowest parts of a posterior
# The constants of a Student t law with four degrees of freedom, and of a normal law, in 3-D.
_STUDENT = math.gamma(3.5) / (4 * math.pi) ** 1.5 / _WIDER**3
_NORMAL = (2 * math.pi) ** -1.5
# Landmarks lie at these quantiles of the aperiodicity, so that a rare narrow mode has some.
_LEVELS = np.append(np.geomspace(0.001, 0.2, 16), np.linspace(0.26, 0.96, 8))
LANDMARKS = len(_LEVELS)


class Proposals(NamedTuple):
    """By sequence. ``sites`` and ``bends`` are those of ``frames``.

    A landmark has the log mean less the log span, log α, log d, and α. They are NaN if unused.
    """

    sites: Floats
    bends: Floats
    steps: Index
    landmarks: Floats


@compiled()
def _relative(listing: Listing, own: Floats, t_r: Floats) -> None:
    for j in range(len(own)):
        for k in range(LANDMARKS):
            own[j, k, 0] -= log_span(listing, j, own[j, k, 2], t_r[j, k])[0]


def landmarks_of(listing: Listing, own: Floats, t_r: Floats) -> Floats:
    """From ``own``, by draw and sequence, and from each draw's t_r."""
    picked = np.argsort(own[..., 1], axis=0)[(_LEVELS * len(own)).astype(int)].T
    found = own[picked, np.arange(len(picked))[:, None]]
    found = np.ascontiguousarray(np.concatenate([found, np.exp(found[..., 1:2])], axis=2))
    _relative(listing, found, np.ascontiguousarray(t_r[picked]))
    return found


@compiled()
def _widths(alpha: float, frame: Frame) -> Triple:
    """Of the normal law around a landmark."""
    return 0.5 * min(alpha, 0.5), 0.3, min(3 * alpha, 0.7 * frame.widths[2])


@compiled(inline="always")
def _log_jump(landmarks: Floats, j: int, frame: Frame, z: Triple, relative: Triple) -> float:
    """The log density with which a jump proposes these values."""
    base = 1 / (1 + (z[0] ** 2 + z[1] ** 2 + z[2] ** 2) / (4 * _WIDER**2))
    density = _STUDENT * base**3 * math.sqrt(base)
    density /= frame.widths[0] * frame.widths[1] * frame.widths[2]
    for k in range(LANDMARKS if landmarks[j, 0, 3] > 0 else 0):
        widths, squares = _widths(landmarks[j, k, 3], frame), 0.0
        for axis in range(3):
            squares += ((relative[axis] - landmarks[j, k, axis]) / widths[axis]) ** 2
        density += _NORMAL / LANDMARKS * math.exp(-squares / 2) / widths[0] / widths[1] / widths[2]
    return math.log(density)


@compiled()
def move_sequences(
    listing: Listing,
    shared: Floats,
    proposals: Proposals,
    own: Floats,
    known: Floats,
    rng: np.random.Generator,
) -> Floats:
    """Move ``own``, and its ``known`` terms of the likelihood; NaN means that they are not known.

    Returns the new values in standard coordinates.
    """
    sites, bends, steps, landmarks = proposals
    common, precision, standard = common_of(shared), frames.precisions(shared), np.empty(own.shape)
    t_r, log_t_r, decay = common[0], shared[T_R], decays(listing, common[0])
    for j in range(len(own)):
        frame = frames.frame_of(sites, j, listing.offsets[j], shared, precision)
        here = own[j, 0], own[j, 1], own[j, 2]
        span = log_span(listing, j, here[2], t_r)
        bend = frames.bend_of(bends, j, span, here[2], log_t_r)[0]
        relative = here[0] - span[0], here[1], here[2]
        z = frames.standard_at(frame, (here[0] - bend, here[1], here[2]))
        unknown = math.isnan(known[j, 0])
        density = -np.inf if unknown else known[j, 0] - frames.misfit(frame, here)
        for step in range(-1 if unknown else 0, steps[j]):
            kind, from_landmark = rng.random(), False
            a, b, c = rng.standard_normal(), rng.standard_normal(), rng.standard_normal()
            tried, jump = (here[0] - bend, here[1], here[2]), step >= 0 and kind < 0.6
            if step < 0:
                pass
            elif kind < 0.3 and landmarks[j, 0, 3] > 0:
                k, from_landmark = int(LANDMARKS * kind / 0.3), True
                widths = _widths(landmarks[j, k, 3], frame)
                tried = (
                    landmarks[j, k, 0] + a * widths[0],
                    landmarks[j, k, 1] + b * widths[1],
                    landmarks[j, k, 2] + c * widths[2],
                )
            elif jump:
                scale = _WIDER * math.sqrt(
                    2 / (rng.standard_exponential() + rng.standard_exponential())
                )
                tried = frames.straightened_at(frame, (scale * a, scale * b, scale * c))
            elif kind < 0.85:
                scale = 1.5 * rng.random()
                walked = z[0] + scale * a, z[1] + scale * b, z[2] + scale * c
                tried = frames.straightened_at(frame, walked)
            else:  # a narrow mode is entered and left by way of the aperiodicity
                tried = tried[0], tried[1] + 1.3 * a / math.sqrt(precision[1]), tried[2]

            span = log_span(listing, j, tried[2], t_r)
            new_bend = frames.bend_of(bends, j, span, tried[2], log_t_r)[0]
            there = tried[0] + (span[0] if from_landmark else new_bend), tried[1], tried[2]
            new_z = frames.standard_at(frame, (there[0] - new_bend, there[1], there[2]))
            new_relative = there[0] - span[0], there[1], there[2]
            found = terms(listing, decay, j, there, common)
            gain = found[0] - frames.misfit(frame, there) - density
            if jump:
                gain += _log_jump(landmarks, j, frame, z, relative)
                gain -= _log_jump(landmarks, j, frame, new_z, new_relative)
            if gain > -rng.standard_exponential():
                here, z, bend, relative = there, new_z, new_bend, new_relative
                density = found[0] - frames.misfit(frame, there)
                for k in range(len(found)):
                    known[j, k] = found[k]
        own[j, 0], own[j, 1], own[j, 2] = here
        standard[j, 0], standard[j, 1], standard[j, 2] = z
    return standard
