from events.reading.spelling import DateOrder

__all__ = ["DateOrder"]
