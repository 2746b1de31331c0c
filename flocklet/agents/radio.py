"""The radio: who hears whom in a slot, and what it costs."""

from typing import TypeVar

import numpy as np

from flocklet.agents.mailbox import Mailbox
from flocklet.agents.messages import Intents, Reports
from flocklet.agents.neighbourhood import Neighbourhood
from flocklet.runtime.arrays import Ints
from flocklet.runtime.compiled import inline_kernel, inner_kernel, kernel
from flocklet.world.radio import DEVICE_BYTES, INTENT_BYTES, REPORT_BYTES
from flocklet.world.ragged import Ragged
from flocklet.world.randomness import Purpose, key, slot_key, uniform
from flocklet.world.rules import Rules

Message = TypeVar("Message", Reports, Intents)
_ONE_WORLD = 2**31


class Radio:
    """One slot of a squad's radio.

    Whether a message arrives depends on the seed, slot, round, sender and receiver alone. Both
    ends work that out, so a timeout passes in simulated time and nobody waits for a lost message.
    """

    def __init__(
        self,
        around: Neighbourhood,
        slot: int,
        rules: Rules,
        mailbox: Mailbox | None,
        traffic: tuple[int, int],
    ) -> None:
        """`traffic` is from `count_traffic`."""
        self._around, self._slot, self._rules, self._mailbox = around, slot, rules, mailbox
        self.messages, self.message_bytes = traffic
        """Of both rounds, lost or not."""

    def exchange_reports(self, reports: Reports) -> tuple[Reports, Ragged]:
        """Send each member's report one hop; return all reports, and whose each member heard."""
        if len(reports.notes.items):
            own, links = self._around.own, self._around.links
            self.message_bytes += int(links.sizes() @ reports.notes.sizes()[own])
        return self._exchange(reports, Purpose.REPORT)

    def exchange_intents(self, intents: Intents) -> tuple[Intents, Ragged]:
        """Do the same with the intents."""
        return self._exchange(intents, Purpose.INTENT)

    def _exchange(self, message: Message, purpose: Purpose) -> tuple[Message, Ragged]:
        around, chance, mailbox = self._around, self._rules.arrival_chance, self._mailbox
        random_key, heard = 0, around.links
        if chance < 1:
            seeds = np.array(self._rules.seeds)
            random_key = key(self._rules.seed, purpose, self._slot)
            size = len(around.cloudlets) // len(seeds) if len(seeds) > 1 else _ONE_WORLD
            heard = _heard(around, seeds, size, int(purpose), self._slot, chance)
        if mailbox is None:
            return message, heard

        numbers = around.cloudlets["id"].astype(np.int64)
        rows, squads, senders = _crossing(around, mailbox.squad_of[numbers], random_key, chance)
        outgoing = {}
        for squad in set(squads.tolist()):
            bound = rows[squads == squad]
            outgoing[squad] = message.packed(bound, numbers[bound])
        batches = mailbox.swap((self._slot, int(purpose)), outgoing, set(senders.tolist()))
        if not batches:
            return message, heard
        row_of = np.empty(len(mailbox.squad_of), np.int64)
        row_of[numbers] = np.arange(len(numbers))
        return message.merged(batches, row_of.__getitem__), heard


@inner_kernel
def count_traffic(own: Ints, links: Ragged, sensed: Ragged) -> tuple[int, int]:
    """Count the messages and bytes, without notes: a report and an intent for each neighbour."""
    messages = size = 0
    for member in range(len(own)):
        row, listeners = own[member], links.last[member] - links.first[member]
        report = DEVICE_BYTES * (sensed.last[row] - sensed.first[row]) + REPORT_BYTES
        messages += 2 * listeners
        size += listeners * (report + INTENT_BYTES)
    return messages, size


@inline_kernel
def _arrives(random_key: int, sender: int, receiver: int, chance: float) -> bool:
    return uniform(random_key, (sender << 32) + receiver) < chance


@kernel
def _heard(
    around: Neighbourhood, seeds: Ints, size: int, purpose: int, slot: int, chance: float
) -> Ragged:
    """Return the links whose messages arrive. Each world has a seed and `size` cloudlets."""
    cloudlets, own, _, links, _ = around
    heard = Ragged(links.first, links.first.copy(), np.empty_like(links.items))
    for member in range(len(own)):
        world, me = divmod(cloudlets[own[member]].id + 0, size)
        random_key = slot_key(seeds[world], purpose, slot)
        for link in range(links.first[member], links.last[member]):
            if _arrives(random_key, cloudlets[links.items[link]].id - world * size, me, chance):
                heard.items[heard.last[member]] = links.items[link]
                heard.last[member] += 1
    return heard


@kernel
def _crossing(
    around: Neighbourhood, squad_of_row: Ints, random_key: int, chance: float
) -> tuple[Ints, Ints, Ints]:
    """Return the (row, squad) pairs that must be sent, once each, and the squads to hear from."""
    cloudlets, own, _, links, _ = around
    rows, squads = np.empty(len(links.items), np.int64), np.empty(len(links.items), np.int64)
    senders = np.empty(len(links.items), np.int64)
    sent = awaited = 0
    for member in range(len(own)):
        me, first_sent = cloudlets[own[member]].id, sent
        for link in range(links.first[member], links.last[member]):
            other, squad = cloudlets[links.items[link]].id, squad_of_row[links.items[link]]
            if squad == squad_of_row[own[member]]:
                continue
            if _arrives(random_key, other, me, chance):
                senders[awaited] = squad
                awaited += 1
            new = _arrives(random_key, me, other, chance)
            for earlier in range(first_sent, sent):
                new &= squads[earlier] != squad
            if new:
                rows[sent], squads[sent] = own[member], squad
                sent += 1
    return rows[:sent], squads[:sent], senders[:awaited]
