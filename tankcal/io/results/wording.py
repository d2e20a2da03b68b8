"""Keeps the code and values of each message beside its English text in a JSON file, so that it can be translated."""

from collections.abc import Iterator, Mapping
from typing import Any

from tankcal.io.results.recovery import recovered, recovered_warning
from tankcal.model.messages import Message, as_issued
from tankcal.model.records import Json


def messages_in(value: object, path: str = "") -> Iterator[tuple[str, Json]]:
    """Each message among nested plain values, by its path, as in `/checks/3/advice`."""
    if isinstance(value, Message):
        yield path, _stored(value)
    for key, item in _members(value):
        yield from messages_in(item, f"{path}/{key}")


def with_messages(summary: Json) -> None:
    """Puts messages in place of the English of a result's summary. Format 1 kept none, so they are recovered."""
    if "messages" in summary:
        _restore(summary, summary["messages"])
        return
    for check in summary["checks"]:
        check |= {key: recovered(check[key]) for key in ("source", "place", "advice")}
    for warning in summary["warnings"]:
        warning["message"] = recovered_warning(warning["code"], warning["message"], warning["values"])


def _restore(value: object, messages: Json, path: str = "") -> None:
    """Puts them back in place."""
    for key, item in _members(value):
        _restore(item, messages, f"{path}/{key}")
        if isinstance(value, dict | list) and f"{path}/{key}" in messages:
            value[key] = _restored(messages[f"{path}/{key}"])


def _members(value: object) -> list[tuple[Any, object]]:
    if isinstance(value, Mapping):
        return list(value.items())
    return list(enumerate(value)) if isinstance(value, list) else []


def _stored(message: Message) -> Json:
    values = {name: _stored(each) if isinstance(each, Message) else each for name, each in message.values.items()}
    return {"code": message.code, "values": values, "text": str(message)}


def _restored(stored: Json) -> Message:
    values = {name: _restored(each) if isinstance(each, dict) else each for name, each in stored["values"].items()}
    return as_issued(stored["text"], stored["code"], values)
