"""A controller that has learned from a recording, so that a node can begin where it ends.

Every sample is shown to the controller's own loop. Its gain has had no trial, so the node goes back
to K0 if at first it lets the errors grow.
"""

from arslo_ros.control.arslo import Arslo
from arslo_ros.recordings.samples import Samples
from arslo_ros.settings.model import LearnerSettings

__all__ = ["learn_from"]

_LAST_UPDATES = 8  # partial steps may need several to reach a gain that ends warm-up


def learn_from(samples: Samples, settings: LearnerSettings) -> Arslo:
    """Show every sample to the controller's own loop, as shadow mode would."""
    controller = Arslo.from_settings(settings)
    for block in samples.blocks():
        for linked, x, u in zip(block.linked.tolist(), block.x, block.u, strict=True):
            if not linked:
                controller.skip()
            controller.observe(x, u)
    for _ in range(_LAST_UPDATES):
        controller.update()
        if controller.phase == "learning":
            break
    return controller
