"""Restores the dots in a topic, which RabbitMQ delivers as slashes."""

from collections.abc import Iterable

from paho.mqtt.client import topic_matches_sub


def with_dots_restored(topic: str, filters: Iterable[str]) -> str:
    """Return the topic with the dots that the matching topic filter has."""
    if "." in topic:
        return topic
    for wanted in filters:
        if topic_matches_sub(wanted.replace(".", "/"), topic):
            delivered = iter(topic.split("/"))
            levels = [
                ".".join(next(delivered) for _ in level.split(".")) for level in wanted.removesuffix("/#").split("/")
            ]
            return "/".join([*levels, *delivered])
    return topic
