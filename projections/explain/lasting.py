"""The whole life of a GTC order. Each day is told by itself, and one sentence adds them up."""

from collections.abc import Iterator
from copy import copy

from msgspec.structs import replace

from events.record.days import Days, left_out_of, lost_in_words
from events.record.store import Store
from events.vocabulary.events import OrderCarried
from projections.explain.life import Life
from projections.explain.model import Story
from projections.explain.naming import EVERYONE, Naming
from projections.explain.story import Ask, Told, tell, tell_part
from projections.market.seeking import Markets


def whole_story(days: Days, markets: Markets, ask: Ask, naming: Naming = EVERYONE) -> Story:
    return with_other_days(days, tell(markets, [ask], naming)[0], ask, naming)


def with_other_days(days: Days, told: Told, ask: Ask, naming: Naming) -> Story:
    """Those that are at hand, whichever of `days` were chosen."""
    story, life = told
    if life is None or not (_is_carried(life) or _lasts(life)):
        return story

    held, (before, after) = {day.date for day in days.held}, days.links()
    unread, missed = dict[str, str](), list[str]()

    def others(links: dict[str, str], *, forward: bool) -> Iterator[Told]:
        def job(store: Store, day: str, _: object) -> Told | None:
            return tell_part(
                Markets(store, day), ask._replace(order=story.order, first=1), naming, carried=forward
            )

        day, last = story.date, life
        while (_lasts if forward else _is_carried)(last) and (day := links.get(day, "")):
            if day not in held:
                missed.extend([lost_in_words([days.lost[day]])] if day in days.lost else [])
                return
            chosen = days.choose([day])
            found = next((each for _, each in chosen.map(job)), None)
            unread.update(chosen.errors)
            if found is None or found.life is None:
                return
            yield found
            last = found.life

    earlier, later = list(others(before, forward=False))[::-1], list(others(after, forward=True))
    last_story, last_life = [told, *later][-1]
    is_cut = last_life is not None and _lasts(last_life) and last_story.date in after
    if not (earlier or later or is_cut or _is_carried(life)):
        return story
    every = [*earlier, told, *later]
    # A store answers for its archive. Any other day was not asked for, so it is only warned of.
    archived = {day.date for day in days.held if day.archived}
    left_out = tuple(note.text for note in left_out_of({day: unread[day] for day in unread.keys() & archived}))
    missed += (note.text for note in left_out_of(unread))
    warnings = tuple(dict.fromkeys([*missed, *(text for each in every for text in each.story.warnings)]))
    stories = [replace(each, summary=own.summary("at the close")) for each, own in every if own]
    if not is_cut:
        stories[-1] = last_story
    # A reader who goes on from a seq has seen the earlier days, and one who has to go on is not at the later ones.
    return replace(
        stories[len(earlier)],
        life=_in_all(every, is_cut),
        earlier=tuple(stories[: len(earlier)]) if ask.first == 1 else (),
        later=tuple(stories[len(earlier) + 1 :]) if story.more_from is None else (),
        warnings=warnings,
        left_out=left_out,
    )


def _is_carried(life: Life) -> bool:
    return isinstance(life.terms, OrderCarried)


def _lasts(life: Life) -> bool:
    return life.terms is not None and life.ended_by is None and getattr(life.terms, "duration", "gtc") == "gtc"


def _in_all(days: list[Told], is_cut: bool) -> str:
    """`is_cut`: the order lasted into a day that is missing or cannot be read."""
    lives = {story.date: life for story, life in days if life is not None}
    (first_day, first), (last_day, last) = next(iter(lives.items())), next(reversed(lives.items()))
    whole = copy(last)
    for figure in ("filled", "filled_away", "cost", "busted"):
        setattr(whole, figure, sum(getattr(life, figure) for life in lives.values()))
    began = "Entered before" if _is_carried(first) else "Entered on"
    unknown = ", on a day that is not at hand, so its earlier fills are left out" * _is_carried(first)
    busted = f" Trades of {whole.busted:,} more were busted." * bool(whole.busted)
    outcome = whole.outcome(until="at the close") if is_cut else whole.outcome()
    rest = " The next day is not at hand, so what became of it then is left out." * is_cut
    return f"{began} {first_day}{unknown}. {outcome}, on {last_day}.{busted}{rest}"
