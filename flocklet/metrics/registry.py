"""The metrics that every run has, whatever its models."""

from flocklet.metrics.causes import Causes
from flocklet.metrics.load_balance import LoadBalance
from flocklet.metrics.movement import Movement
from flocklet.metrics.network import Network
from flocklet.metrics.service import Service
from flocklet.world.metric import Metric

METRICS: tuple[type[Metric], ...] = (Service, Causes, Movement, Network, LoadBalance)
