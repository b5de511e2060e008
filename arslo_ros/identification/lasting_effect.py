"""Keep a model from believing, by chance, that an input has no lasting effect.

Under a slow load, a model with past states has the load's pole, and a zero beside it that cancels
it for the inputs. A short record places that zero poorly. If it falls on 1, the model says that no
input moves the plant for long, and its optimal gain leaves a slow error alone. If it falls beyond
1, that gain pushes the wrong way. So where the data cannot tell the lasting effect from none, it is
taken to be as large as they allow, with the sign of the first effect.
"""

from dataclasses import dataclass, replace

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.identification.model import Model

__all__ = ["with_lasting_effect"]


@dataclass(frozen=True)
class LastingEffectRules:
    """The constants of this prior."""

    doubt: float = 3.0  # standard errors within which a lasting effect cannot be told from none


RULES = LastingEffectRules()


def with_lasting_effect(model: Model, stiffness: Array) -> Model:
    """Return the most likely model whose inputs' lasting effect stands out from chance.

    `stiffness` is what K0 makes of a steady error. If it works with the first effect and not
    against it, the plant is known to turn round, and the model stays as it is.
    """
    rows = [model.rows_of_input(index) for index in range(model.m)]
    if len({len(each) for each in rows}) > 1 or not len(rows[0]):  # an input has never moved
        return model
    scale = np.sqrt(model.W.diagonal())
    effects = np.cumsum(model.theta[np.array(rows).T] / scale, axis=0)  # by lag, input and state
    first = effects[np.linalg.norm(effects, axis=2).argmax(axis=0), range(model.m)]
    if np.vdot(stiffness, first * scale) > 0:
        return model
    sums = np.array([model.spread[each].sum(axis=0) for each in rows])
    covariance = sums @ sums.T  # of the lasting effects of the inputs, on each state
    # In these units the first effect is orthonormal, and each entry's error is about 1.
    root = np.linalg.cholesky(covariance)
    left, _, right = np.linalg.svd(np.linalg.solve(root, first), full_matrices=False)
    direction = left @ right
    along = np.linalg.solve(root, effects[-1]) @ direction.T
    sizes, axes = np.linalg.eigh((along + along.T) / 2)
    lacking = np.where(np.abs(sizes) < RULES.doubt, RULES.doubt - sizes, 0.0)
    change = root @ (axes * lacking) @ axes.T @ direction * scale
    theta = model.theta + model.spread @ sums.T @ np.linalg.solve(covariance, change)
    return replace(model, theta=theta)
