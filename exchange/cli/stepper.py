"""The commands of `debug`. The position is a seq: the state shown is the one after that command."""

import cmd
import sys
from contextlib import suppress

from events.errors import BoxreplayError, InputError
from events.input.spelling import parse_series, parse_time
from events.support.terminal import note, print_entry, print_json, say, say_wrapped
from events.support.text import did_you_mean
from events.vocabulary.text import to_dict
from exchange.cli.ladder import print_state
from exchange.debugging.changes import changes_between
from exchange.debugging.conditions import Condition, split_words
from exchange.replay.checkpoints import unproved
from exchange.replay.seeking import Cursor

# Each command, with the other words for it.
_WORDS = {
    "next": "step n s forward",
    "back": "prev previous b p",
    "goto": "go g seq time at jump seek",
    "until": "run continue c u find",
    "rewind": "reverse rc",
    "state": "show book print",
    "changes": "diff changed",
    "events": "where w event",
    "list": "log l",
    "help": "h ?",
    "quit": "exit q",
}
_COMMANDS = {word: name for name, others in _WORDS.items() for word in (name, *others.split())}
_BACKWARDS = ("back", "backward", "backwards", "--back")
_STEPS_SHOWN = 20
_LONGEST_LINE = 4096


class Stepper(cmd.Cmd):
    def __init__(self, cursor: Cursor, *, as_json: bool = False) -> None:
        super().__init__()
        self.cursor, self.as_json = cursor, as_json
        self.seq = self.mistakes = 0
        self._place = ""
        self._condition: Condition | None = None
        self._doubted: set[int] = set()

    def converse(self) -> None:
        note(f"{self.cursor.day}: {self.cursor.last_seq():,} commands, not verified. Type help, or quit to leave.")
        self.postcmd(False, "")
        while True:
            # Ctrl-C stops a long search, and leaves the position as it was.
            with suppress(KeyboardInterrupt):
                return self.cmdloop()
            print(file=sys.stderr)

    def follow_script(self) -> None:
        """From standard input, with no prompts. A bad line is reported, and the rest still run."""
        number = 0
        while raw := sys.stdin.buffer.readline(_LONGEST_LINE + 1):
            number += 1
            if len(raw) > _LONGEST_LINE:
                raise InputError(
                    f"longer than the limit of {_LONGEST_LINE:,} bytes", file="standard input", line=number
                )
            self._place, line = f"line {number}: ", raw.decode("utf-8-sig", errors="replace")
            if line.strip() and self.onecmd(line):
                return
            sys.stdout.flush()

    def postcmd(self, stop: bool, line: str) -> bool:
        self.prompt = f"(seq {self.seq}) "
        return stop

    def completenames(self, text: str, *ignored: object) -> list[str]:
        return [name for name in _WORDS if name.startswith(text)]

    def onecmd(self, line: str) -> bool:
        if line == "EOF":
            return True
        if line.lstrip().startswith("#"):
            return False
        word, _, rest = " ".join(line.split(None, 1)).partition(" ")
        try:
            if word and word.lower() not in _COMMANDS:
                raise InputError(f"there is no command {word!r}{did_you_mean(word, _WORDS, 'try help')}")
            return bool(super().onecmd(f"{_COMMANDS[word.lower()]} {rest}" if word else ""))
        except BoxreplayError as error:
            self.mistakes += 1
            sys.stdout.flush()
            note(f"error: {self._place}{error}")
            return False

    def do_next(self, text: str) -> None:
        """next [N]: apply the next command, or N of them."""
        way, _, rest = text.partition(" ")
        if way.lower() in _BACKWARDS:
            self.do_back(rest.strip())
            return
        last = self.cursor.last_seq()
        start, self.seq = self.seq, min(last, self.seq + _number(text or "1"))
        if start == last:
            note("at the end of the day's record")
        else:
            self._print(start + 1 if self.seq - start <= _STEPS_SHOWN else self.seq, self.seq)

    def do_back(self, text: str) -> None:
        """back [N]: take back the last command, or N of them."""
        if text and not text[0].isdigit() and text[0] != "-":
            self.do_rewind(text)
        else:
            self._move(max(0, self.seq - _number(text or "1")))

    def do_goto(self, text: str) -> None:
        """goto SEQ | TIME | start | end: at a time, to the last command at or before it."""
        place, last = text.lower(), self.cursor.last_seq()
        for word in ("to", "seq", "time", "at"):
            place = place.removeprefix(word).lstrip(" =")
        named = {"start": 0, "first": 1, "end": last, "last": last}
        if ":" in place:
            self._move(self.cursor.store.seq_at(self.cursor.day, parse_time(place)))
        elif (seq := named[place] if place in named else _number(place, "a seq, a time, start or end")) <= last:
            self._move(seq)
        else:
            raise InputError(f"{self.cursor.day} has no seq {seq}; its commands run from 1 to {last}")

    def do_until(self, text: str) -> None:
        """until order REF | series S | participant P | rule R | event TYPE [FIELD=VALUE...]: run until all of them
        hold of one command. With none, as the time before; with `back` first, backwards."""
        words = _condition_words(text)
        if words and words[0].lower() in _BACKWARDS:
            self._search(words[1:], backwards=True)
        else:
            self._search(words, backwards=False)

    def do_rewind(self, text: str) -> None:
        """rewind CONDITION: like until, but backwards."""
        self._search(_condition_words(text), backwards=True)

    def do_state(self, text: str) -> None:
        """state [SERIES]: books, strategies, auctions, GDOs and connections; one series at full depth."""
        words = [word for word in split_words(text) if word not in ("series", "--series", "state", "book")]
        if words in (["changes"], ["events"]):
            self.onecmd(words[0])
            return
        series = parse_series(" ".join(words)) if words else None
        described = self.cursor.describe(self.seq, series)
        if self.as_json:
            print_json(described, indent=False)
        elif self.seq or described["series"] or described["participants"]:
            print_state(described, full=series is not None)
        else:
            say("The exchange is empty: the day has not started, and inherits nothing.")
        self._say_what_is_unproved()

    def do_changes(self, text: str) -> None:
        """changes: what the last command, and the timers that fired with it, changed in the state."""
        _no_argument("changes", text)
        changes = changes_between(self.cursor.describe(max(0, self.seq - 1)), self.cursor.describe(self.seq))
        self._say_what_is_unproved()
        if self.as_json:
            print_json({"seq": self.seq, "changes": changes}, indent=False)
            return
        say(f"seq {self.seq} changed{':' if changes else ' nothing'}")
        for each in changes:
            mark = "+" if each.before is None else "-" if each.after is None else "~"
            say_wrapped(
                f"  {mark} {each.where}  {each.what}: {'  ->  '.join(filter(None, (each.before, each.after)))}"
            )

    def do_events(self, text: str) -> None:
        """events: the last command and its events, again."""
        _no_argument("events", text)
        self._move(self.seq)

    def do_list(self, text: str) -> None:
        """list [N]: the last 10 commands, or N, up to here."""
        self._print(max(1, self.seq - _number(text or "10") + 1), self.seq)

    def do_help(self, text: str) -> None:
        """help [COMMAND]: this list."""
        for name in [_COMMANDS[text]] if text in _COMMANDS else _WORDS:
            usage, _, meaning = " ".join((getattr(self, f"do_{name}").__doc__ or name).split()).partition(": ")
            say_wrapped(usage)
            say_wrapped(f"    {meaning[:1].upper()}{meaning[1:]} Also: {', '.join(_WORDS[name].split())}.")

    def do_quit(self, text: str) -> bool:
        """quit: leave."""
        return True

    def _say_what_is_unproved(self) -> None:
        """Once for each checkpoint."""
        if (checkpoint := self.cursor.rests_on) and checkpoint not in self._doubted:
            self._doubted.add(checkpoint)
            sys.stdout.flush()
            note(f"note: {unproved(checkpoint)}, and debug --from-start does without it")

    def _search(self, words: list[str], *, backwards: bool) -> None:
        if (
            words
            and (words[0][:1].isdigit() or words[0].lower() in ("seq", "time", "start", "end"))
            and _is_place(words)
        ):
            self.do_goto(" ".join(words))
            return
        condition = self._condition = Condition(words) if words else self._condition
        if words and condition and (word := condition.doubtful):
            sys.stdout.flush()
            note(f"taking {word} for the rule {word.upper()}; for an order, say `order {word}`")
        if condition is None:
            self._move(0 if backwards else self.cursor.last_seq())
        elif (found := condition.find(self.cursor.store, self.cursor.day, self.seq, backwards=backwards)) is None:
            sys.stdout.flush()
            way = "before" if backwards else "after"
            note(f"nothing {way} seq {self.seq} meets `{condition.text}`; staying there")
            for sentence in condition.filter.unknown_names(self.cursor.store, self.cursor.day):
                note(sentence)
        else:
            self._move(found)

    def _move(self, seq: int) -> None:
        self.seq = seq
        if seq:
            self._print(seq, seq)
        elif self.as_json:
            print_json({"seq": 0, "command": None, "events": []}, indent=False)
        else:
            say(f"{0:>7}  before the day's first command")

    def _print(self, first: int, last: int) -> None:
        for seq, command, events in self.cursor.store.entries(self.cursor.day, first, last):
            told = [to_dict(each) for each in events]
            if self.as_json:
                print_json({"seq": seq, "command": to_dict(command), "events": told}, indent=False)
            else:
                print_entry(seq, to_dict(command), told)


def _condition_words(text: str) -> list[str]:
    """Less the words that only make it read well, as in `run back until trade`."""
    words = split_words(text)
    return [
        word
        for number, word in enumerate(words)
        if number > 1 or word.lower() not in ("until", "to") or words[:number] == ["order"]
    ]


def _is_place(words: list[str]) -> bool:
    """Whether the words are a seq or a time. A participant's name may begin with a digit too."""
    return words[-1].lower() in ("start", "end") or not words[-1].strip("0123456789:.,")


def _number(text: str, wanted: str = "a number of commands") -> int:
    digits = text.replace(",", "").replace("_", "")
    if not (digits.isascii() and digits.isdigit() and len(digits) < 19):
        raise InputError(f"expected {wanted}, not {text!r}")
    return int(digits)


def _no_argument(name: str, text: str) -> None:
    if text:
        raise InputError(f"{name} takes no argument, and was given {text!r}")
