"""What a day that passed has been proved to be, and what it has not, in plain sentences."""

from exchange.evidence.verifying.results import DayResult


def state_proof(day: DayResult) -> None:
    if not day.ok:
        return
    day.proved = ["The hash chain is whole, and replaying the commands gives the recorded events."]
    day.not_proved = []
    if day.seal.status == "trusted":
        day.proved.append(
            "The holder of the key given sealed this very record, so nothing in it has changed since."
        )
    elif day.seal.status == "consistent":
        day.proved.append("The seal's signature is good, and covers this very record.")
        day.not_proved.append(
            "Who made the seal: no public key was given, and anyone can seal a forged day with a key of "
            "their own. Check it with --public-key."
        )
    else:
        day.not_proved.append(
            "That this is the original record: the day has no seal, so whoever holds it could have cut off its "
            "tail or chained it anew."
        )
    if day.previous_day is None:
        day.proved.append("The day opens from an empty exchange.")
    elif day.linked:
        day.proved.append("The day opens from the close of the day before.")
    else:
        day.not_proved.append(f"That the day opens from the close of {day.previous_day}, which was not verified.")
    if not day.closed:
        day.not_proved.append("That the day is complete: it has not closed.")
