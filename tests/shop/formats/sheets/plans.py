"""Describes shops in a form that is short enough to write out in a test."""

import re
import shlex

from retakt.flags.options import answer


def steps(shop):
    """Describe each order's steps as `step machines setup+work` in minutes, separated by commas."""

    def shown(step, quantity):
        work = min(step.duration(machine, quantity - step.done) for machine in step.machines)
        return f"{step.id} {'|'.join(step.machines)} {f'{step.setup / 60:g}+' if step.setup else ''}{work / 60:g}"

    return {
        name: ", ".join(shown(step, order.quantity) for step in order.routes[0].steps)
        for name, order in shop.orders.items()
    }


def due_days(shop):
    return {name: shop.timebase.show_instant(order.due - 1)[:10] for name, order in shop.orders.items()}


def hinted(message, meaning):
    """Return the answer that an error message offers for this meaning."""
    hint = next(found[0] for found in re.findall(r"--answer (.*?) if (.*)", message) if meaning in found[1])
    return dict([answer(shlex.split(hint)[0])])
