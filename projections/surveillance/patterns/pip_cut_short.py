"""`pip_cut_short`: the initiator ended its own PIP early (P7), with own-account interest."""

from typing import ClassVar

from events.vocabulary.events import PipEnded, PipStarted
from events.vocabulary.values import format_price
from projections.market.book import Order
from projections.surveillance.pattern import Episode, Pattern, seconds


class PipCutShort(Pattern):
    NAME: ClassVar[str] = "pip_cut_short"
    DESCRIPTION: ClassVar[str] = "Ended its own PIP early, which shuts out those who might have competed."

    def on_pip_ended(self, end: PipEnded, pip: PipStarted, primary: Order, ended_by: Order | None) -> None:
        if ended_by is None or ended_by.participant != primary.participant or not ended_by.is_own_account:
            return

        episode = Episode(primary.participant, primary.side.series, end.seq, end.at)
        episode.name(pip.order)
        episode.involve(primary)
        episode.involve(ended_by)
        evidence = (
            f"{primary.participant} started a PIP for {pip.order}, a customer's {pip.side} of {pip.qty:,}, at "
            f"{format_price(pip.start_price)}. Its own-account {'quote' if ended_by.is_quote else pip.side} "
            f"{ended_by.ref} ended the auction after {seconds(end.at - pip.at)} of "
            f"{seconds(pip.until - pip.at)} (rule P7), so others had less time to compete."
        )
        self.alerts.append(self.alert(episode, pip.order, pip.qty, None, evidence))
