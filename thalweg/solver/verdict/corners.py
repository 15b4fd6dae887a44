"""Negative curvature among variables that rest on bounds, where only some directions are allowed.

Finding it is hard in general. The best pair of variables and the eigenvectors make good first guesses.
"""

import numpy as np

from thalweg.aliases import Array
from thalweg.solver.verdict.model import Model
from thalweg.solver.verdict.site import Site

# So many eigenvectors are tried, each for so many rounds. Both are cheap beside the decomposition.
_EIGENVECTORS, _ROUNDS = 8, 100


def downhill_from_corner(site: Site, model: Model) -> Array | None:
    """A direction of negative curvature that stays inside the bounds, if one is found."""
    box, x = site.objective.box, site.here.x
    if box is None or not (resting := box.touches(x)[model.free]).any():
        return None
    # In these variables the diagonal has size 1, and inwards is positive.
    stiffness = np.where(model.stiffness > 0, model.stiffness, 1 / site.sizes)
    scales = (np.where(x >= box.upper, -1, 1) / stiffness)[model.free]
    factor = model.dual[model.free] * scales[:, None]
    hessian = np.nan_to_num((factor * np.where(model.negative, -1, 1)) @ factor.T, posinf=0, neginf=0)
    values, vectors = np.linalg.eigh(hessian)
    pair = np.zeros((len(scales), 1))
    along_pairs = 2 * hessian + hessian.diagonal() + hessian.diagonal()[:, None]
    pair[list(np.unravel_index(along_pairs.argmin(), hessian.shape))] = 1
    guesses = np.hstack([pair, vectors[:, :_EIGENVECTORS], -vectors[:, :_EIGENVECTORS]])
    for _ in range(_ROUNDS):  # the power method, kept inside
        guesses[resting] = np.maximum(guesses[resting], 0)
        guesses = np.nan_to_num(guesses / np.linalg.norm(guesses, axis=0))
        bent = hessian @ guesses
        if (curvatures := (guesses * bent).sum(axis=0)).min() < 0:
            direction = np.zeros(len(x))
            direction[model.free] = guesses[:, curvatures.argmin()] * scales
            return direction
        guesses = np.abs(values).max() * guesses - bent
    return None
