"""Reads and writes that a resource is a tool which stays on its machine."""

from ....model.factory import Resource
from ...syntax.problems import Invalid
from ..forms import Field
from ..values import Flag

RESOURCE_KEYS = {
    "mounted": Field(Flag(), "If true, it is a tool that stays on its machine, and takes a setup to move.", usual=False)
}


def checked_tool(resource: Resource) -> Resource:
    """Return the resource. Raise `Invalid` if it has a key that does not go with its being mounted or not."""
    if resource.mounted and resource.capacity != 1:
        cause = f"a mounted tool has capacity 1, not {resource.capacity}; list each copy as a resource of its own"
        raise Invalid(cause, "capacity")
    if resource.service and not resource.mounted:
        raise Invalid("only a mounted tool has a service; add `mounted: true`", "service")
    return resource
