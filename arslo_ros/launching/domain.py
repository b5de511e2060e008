"""A ROS domain of one's own, on loopback, so that a demo can never command a real robot."""

import os
import random
import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from arslo_ros.errors import ArsloError

__all__ = ["loopback", "private_domain"]

# Low numbers are the ones people pick; above 101 the ports of DDS run into the ephemeral range.
_DOMAINS = range(50, 102)
# DDS gives domain d the 250 UDP ports from 7400 + 250 d. Its first participants take these.
_DDS_OFFSETS = (0, *range(10, 42))
# The last port of the block would go to a 120th participant. Holding it is our claim on the
# domain, which the system gives up for us however the process ends.
_CLAIM_OFFSET = 249
# Each of these could lead discovery off this machine.
_WAYS_OUT = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "FASTDDS_DEFAULT_PROFILES_FILE",
    "ROS2_EASY_MODE",
    "CYCLONEDDS_URI",
)


def loopback() -> dict[str, str]:
    """Return the variables that keep a ROS program's discovery on this machine."""
    variables = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
    if os.environ.get("ROS_DISTRO") == "humble":  # later releases warn of this one
        variables["ROS_LOCALHOST_ONLY"] = "1"
    return variables | {name: "" for name in _WAYS_OUT if os.environ.get(name)}


@contextmanager
def private_domain() -> Iterator[dict[str, str]]:
    """Claim a domain that nobody on this machine uses, and yield the variables that select it.

    Start processes with `{**os.environ, **variables}`. The claim lasts as long as the context.
    """
    for domain in random.SystemRandom().sample(_DOMAINS, len(_DOMAINS)):
        if str(domain) != os.environ.get("ROS_DOMAIN_ID") and (claim := _claim(domain)):
            with claim:
                yield {"ROS_DOMAIN_ID": str(domain), **loopback()}
            return
    raise ArsloError(
        f"ROS domains {_DOMAINS[0]} to {_DOMAINS[-1]} are all in use here: end some ROS programs"
    )


def _claim(domain: int) -> socket.socket | None:
    first_port = 7400 + 250 * domain
    with ExitStack() as on_failure:
        try:
            claim = on_failure.enter_context(socket.socket(type=socket.SOCK_DGRAM))
            claim.bind(("127.0.0.1", first_port + _CLAIM_OFFSET))
            for offset in _DDS_OFFSETS:
                with socket.socket(type=socket.SOCK_DGRAM) as trial:
                    trial.bind(("127.0.0.1", first_port + offset))
        except OSError:
            return None
        on_failure.pop_all()
    return claim
