"""Asking a cluster's autoscaler for CPUs. It sees no demand in tasks that are pinned to a host."""

import logging
import math
from time import monotonic

from ray.autoscaler.sdk import request_resources

from flocklet.engines.ray_session import first_sentence

_STEP_SECONDS = 15.0
"""An autoscaler looks at the request every 5 s by default."""


class Demand:
    """A cluster has one request for all its programs, so it is left alone unless CPUs are lacking.

    Ray's newer autoscaler adds no node at all for a request beyond the cluster's largest size, and
    does not tell that size. So the lacking CPUs are asked for whole, then half of them, and so on
    down to one. Then, or when the cluster's size changes, the whole is asked for again.
    """

    def __init__(self) -> None:
        self._is_asking = self._has_warned = False
        self._present, self._halvings, self._asked_at = 0, 0, -math.inf

    def update(self, needed: int, present: int) -> None:
        """Ask for a cluster of `needed` CPUs, if it has fewer. This may be called often."""
        if needed <= present:
            self.release()
            return
        if present == self._present and monotonic() - self._asked_at < _STEP_SECONDS:
            return
        lacking = needed - present
        if present != self._present or not lacking >> self._halvings:
            self._present, self._halvings = present, 0
        self._is_asking, self._asked_at = True, monotonic()
        self._request(present + (lacking >> self._halvings))
        self._halvings += 1

    def release(self) -> None:
        """Withdraw the request, which would otherwise outlast this program."""
        if self._is_asking:
            self._request(0)
            self._is_asking, self._halvings, self._asked_at = False, 0, -math.inf

    def _request(self, cpus: int) -> None:
        """Runs go on without the request, so a failure is only warned of."""
        try:
            request_resources(num_cpus=cpus)
        except Exception as error:
            if not (self._has_warned and cpus):
                logging.getLogger("flocklet").warning(
                    f"The autoscaler's request could not be set to {cpus:,} CPUs "
                    f"({first_sentence(error)}). `ray status` shows what it is."
                )
            self._has_warned = True
