"""The network that train_sb3.py saved in the current folder, as a policy. It needs no torch.

flocklet run groups-walking --policy learned.py:ppo,dmcp,hover --seeds 30 --set fleet.start=cog
"""

import numpy as np

from flocklet.learning import as_policy

HIDDEN, HIDDEN_BIAS, OUTPUT, OUTPUT_BIAS = np.load("weights.npz").values()


def act(observations, masks):
    """Take the allowed action that the network rates highest."""
    # In double precision, the size of a batch is most unlikely to change which that is.
    hidden = np.maximum(observations.astype(float) @ HIDDEN + HIDDEN_BIAS, 0)
    return np.where(masks, hidden @ OUTPUT + OUTPUT_BIAS, -np.inf).argmax(axis=1)


ppo = as_policy(act, trained_on="groups-walking")
