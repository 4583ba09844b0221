"""`archive`."""

from pathlib import Path
from typing import Annotated

import typer

from events.errors import BoxreplayError, InputError, StoreError
from events.support.options import DEFAULT_STORE, JsonOption, PublicKeyOption, StoreOption
from events.support.terminal import note, print_json, progress_bar, say
from events.support.text import Note, counted, days_in_words


def archive(
    ctx: typer.Context,
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="The archive. It is made if it is not there.")],
    store: StoreOption = DEFAULT_STORE,
    to: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="The last day to move. Without it, a moved archive is only named anew."),
    ] = None,
    public_key: PublicKeyOption = None,
    as_json: JsonOption = False,
) -> None:
    """Move the oldest sealed days to a folder. They are still the store's days, to every command."""
    from events.record.bundles.seals import fingerprints
    from events.record.days import Span, select_days
    from events.record.verdict import NotVerified
    from projections import archiving

    last, trusted = Span.parse(None, to).last, fingerprints(public_key or None)
    if last and not trusted:
        raise InputError(
            "give --public-key: a day leaves the store only once its seal is found to be from your key"
        )
    done: list[archiving.Archived] = []
    notes: list[Note] = []
    code = 0
    with select_days(store, mode="write") as days:
        archived = [day for day in days.held if day.archived]
        if not (last or (archived and folder.is_dir())):
            lacks = f"there is no folder {folder}" if archived else f"{days.name} has no archived days"
            raise InputError(f"{lacks}; to move days there, give --to DATE and --public-key KEY.pub")
        moving, kept = archiving.due(days, last or "")
        shelf = archiving.Archive(days, folder)
        with shelf.opened(), progress_bar("Archiving", len(moving)) as update:
            for day in archived:
                try:
                    done += filter(None, [shelf.find(day)])
                except StoreError as error:
                    notes, code = [*notes, Note(str(error), "error")], 2
            if done and not as_json:
                say(f"found {days_in_words([day.date for day in done])} in {folder}")
            for day in moving:
                try:
                    done.append(moved := shelf.move(day, trusted, ctx.obj.replay))
                except BoxreplayError as error:
                    why = error.result.verdict if isinstance(error, NotVerified) else error
                    notes.append(Note(f"{day.date} was not archived: {why}", "error"))
                    code = 1 if isinstance(error, NotVerified) else 2
                    break
                update(advance=1)
                if not as_json:
                    say(f"{day.date}: archived {counted(day.commands, 'command')} to {moved.path}")
    if kept:
        stay = f"the last {archiving.KEPT_DAYS} days stay in the store, so these do: {days_in_words(kept)}"
        notes.append(Note(stay, "note"))
    if as_json:
        print_json({"ok": not code, "days": done, "kept": kept, "notes": notes})
    elif not (done or code):
        say("nothing to do: no day is due, and the store knows where its archived days are")
    note(*notes)
    raise typer.Exit(code)
