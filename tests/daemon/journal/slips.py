"""Draws events that are sent by mistake. They are well formed, but untrue."""


def some_slip(draw, state, name):
    """Draw a planner's or an operator's mistake, without an id and a time. `name` is the id for a new order."""
    machine = draw.choice(list(state.machines))
    slips = [
        {"type": "machine_down", "machine": machine},
        {"type": "machine_down", "machine": machine, "until": "indefinite"},
        {"type": "machine_up", "machine": machine},
        {"type": "machine_speed", "machine": machine, "factor": 0.5},
        {"type": "order_arrived", "order": {"id": name, "product": draw.choice(list(state.shop.products))}},
        {"type": "order_book", "orders": [], "missing": "cancel"},
        *({"type": "material_changed", "material": material, "stock": 0} for material in list(state.materials)[:1]),
        *({"type": "resource_changed", "resource": resource, "capacity": 0} for resource in list(state.resources)[:1]),
    ]
    if state.orders:
        entry = draw.choice(list(state.orders.values()))
        step = draw.choice(draw.choice(entry.order.routes).steps)
        order = {"order": entry.order.id}
        operation = order | {"step": step.id}
        slips += [
            *[{"type": "operation_started", **operation, "machine": draw.choice(list(step.machines))}] * 4,
            *[{"type": "operation_finished", **operation}] * 2,
            {"type": "operation_finished", **operation, "quantity": draw.randint(0, 2)},
            {"type": "operation_progress", **operation, "done": 1},
            {"type": "operation_paused", **operation},
            {"type": "operation_reopened", **operation},
            {"type": "operation_pinned", **operation, "machine": draw.choice(list(step.machines))},
            {"type": "order_cancelled", **order},
            {"type": "order_held", **order},
            {"type": "order_changed", **order, "quantity": draw.randint(1, 9)},
            {"type": "order_split", **order, "quantity": 1, "new_order": name},
        ]
    return draw.choice(slips)
