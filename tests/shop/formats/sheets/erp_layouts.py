"""Writes random shops as ERPs export them, with some unknown columns added."""

import csv
import io
from typing import NamedTuple


class Operation(NamedTuple):
    step: int
    machine: str
    minutes: int  # for one piece
    setup: int
    done: int


class Line(NamedTuple):
    """An order, or one of its lines."""

    order: str
    number: int
    quantity: int
    operations: list[Operation]


def random_lines(draw, *, several, setups):
    lines = []
    for order in range(draw.randint(1, 4)):
        quantity = draw.choice([2, 10, 40, 100])
        for number in range(draw.choice([1, 2, 3]) if several else 1):
            count = draw.randint(1, 4)
            finished = draw.randrange(count)
            operations = [
                Operation(
                    10 * (place + 1),
                    draw.choice(["SAW", "MILL", "LATHE", "WELD", "PAINT"]),
                    draw.choice([3, 6, 12, 15, 30]),
                    draw.choice([0, 15, 30]) * setups,
                    quantity if place < finished else draw.choice([0, 0, quantity // 2]) * (place == finished),
                )
                for place in range(count)
            ]
            lines.append(Line(f"{7001 + order}", number, quantity, operations))
    return lines


def work_of(lines):
    """Return each line's order and open operations, with the machine and the seconds of setup and of work."""
    return sorted(
        (
            line.order,
            [
                (each.machine, 0 if each.done else 60 * each.setup, 60 * each.minutes * (line.quantity - each.done))
                for each in line.operations
                if each.done < line.quantity
            ],
        )
        for line in lines
    )


def work_in(shop):
    def of_step(step, quantity):
        machines = "|".join(step.machines)
        return machines, step.setup or 0, step.duration(next(iter(step.machines)), quantity - step.done)

    return sorted(
        (name[:4], [of_step(step, order.quantity) for step in order.routes[0].steps])
        for name, order in shop.orders.items()
    )


def _status(line, each, words):
    return words[2 if each.done == line.quantity else 1 if each.done else 0]


def sap(line, each):
    return {
        "Order": line.order,
        "Sequence": line.number,
        "Oper./Act.": f"{each.step:04}",
        "Work center": each.machine,
        "Standard value 1": each.setup,
        "Standard value 2": each.minutes * 10,
        "Std value unit": "MIN",
        "Base Quantity": 10,
        "Operation Quantity": line.quantity,
        "Confirmed yield": each.done,
        "System Status": _status(line, each, ["REL", "PCNF REL", "CNF PRT REL"]),
    }


def business_central(line, each):
    return {
        "Status": "Released",
        "Prod. Order No.": line.order,
        "Routing Reference No.": 10000 * (line.number + 1),
        "Operation No.": each.step,
        "Next Operation No.": "" if each is line.operations[-1] else each.step + 10,
        "Type": "Machine Center",
        "No.": each.machine,
        "Setup Time": each.setup / 60,
        "Setup Time Unit of Meas. Code": "HOURS",
        "Run Time": each.minutes,
        "Run Time Unit of Meas. Code": "MINUTES",
        "Input Quantity": line.quantity,
        "Finished Quantity": each.done,
        "Routing Status": _status(line, each, ["Planned", "In Progress", "Finished"]),
    }


def epicor(line, each):
    by_rate = each.step % 20 == 0
    return {
        "JobOper_JobNum": line.order,
        "JobOper_AssemblySeq": line.number,
        "JobOper_OprSeq": each.step,
        "JobOpDtl_ResourceGrpID": each.machine,
        "JobOper_Machines": 1 + each.step % 3,
        "JobOper_EstSetHours": each.setup / 60,
        "JobOper_ProdStandard": 60 / each.minutes if by_rate else each.minutes * 100,
        "JobOper_StdFormat": "PH" if by_rate else "MP",
        "JobOper_StdBasis": "E" if by_rate else "C",
        "JobOper_RunQty": line.quantity,
        "JobOper_QtyCompleted": each.done,
        "JobOper_OpComplete": each.done == line.quantity,
    }


def odoo(line, each):
    return {
        "Manufacturing Order": line.order,
        "Work Order": f"Work at {each.step}",
        "Work Center": each.machine,
        "Original Production Quantity": line.quantity,
        "Quantity": each.done,
        "Expected Duration": each.minutes * line.quantity,
        "Status": _status(line, each, ["Ready", "In Progress", "Finished"]),
    }


def erpnext(line, each):
    head = {"ID": line.order, "Item To Manufacture": "P", "Qty To Manufacture": line.quantity, "Status": "In Process"}
    return {key: value if each is line.operations[0] else "" for key, value in head.items()} | {
        "Operation (Operations)": f"Work on {each.machine}",
        "Workstation (Operations)": each.machine,
        "Operation Time (Operations)": each.minutes * line.quantity,
        "Completed Qty (Operations)": each.done,
        "Status (Operations)": _status(line, each, ["Pending", "Work in Progress", "Completed"]),
    }


def protheus(line, each):
    return {
        "HY_OP": line.order,
        "HY_OPERAC": each.step,
        "HY_RECURSO": each.machine,
        "HY_SETUP": each.setup / 60,
        "HY_TEMPAD": each.minutes,
        "HY_LOTEPAD": 60,
        "HY_QUANT": line.quantity,
        "C2_QUJE": each.done,
    }


def job_shop(line, each):
    return {
        "Job No": line.order,
        "Line": line.number + 1,
        "Op Seq": each.step,
        "Work Center": each.machine,
        "Order Qty": line.quantity,
        "Qty Complete": each.done,
        "Setup": each.setup,
        "Processing time": each.minutes * line.quantity / 60,
    }


# Each with the header that numbers an order's lines, whether it has setups, and what its users know.
LAYOUTS = {
    sap: ("Sequence", True, {"column.Sequence": "branch"}),
    business_central: ("Routing Reference No.", True, {}),
    epicor: ("JobOper_AssemblySeq", True, {}),
    odoo: (None, False, {}),
    erpnext: (None, False, {}),
    protheus: (None, True, {"column.HY_SETUP": "setup (h)", "column.HY_TEMPAD": "duration (h)"}),
    job_shop: (
        "Line",
        True,
        {"column.Line": "sub_order", "column.Setup": "setup (min)", "column.Processing time": "duration (h per lot)"},
    ),
}
_STRANGERS = ["Zx1", "Lager", "User field 3", "Weight", "Waiting hours", "Crew qty", "Stan", "Kolor\nfarba", "a=b"]


def export(draw, layout):
    """Return a random shop's lines, its export as CSV text, and the true answer to each question that may come."""
    line_header, has_setups, known = LAYOUTS[layout]
    lines = random_lines(draw, several=line_header, setups=has_setups)
    rows = [layout(line, each) for line in lines for each in line.operations]
    answers = dict(known)
    if line_header and draw.random() < 0.5:
        rows = [{("Teilnr Q" if key == line_header else key): cell for key, cell in row.items()} for row in rows]
        answers["column.Teilnr Q"] = "sub_order"
    for header in draw.sample(_STRANGERS, draw.randint(0, 3)):
        cells = draw.choice([[1, 2, 3], ["red", "blue", ""], [0.5, 12, 340], ["2027-03-01", "2027-03-09"], [10, 20]])
        for row in rows:
            row[header] = draw.choice(cells)
        answers[f"column.{' '.join(header.split()).replace('=', ':')}"] = "ignore"
    if layout not in (odoo, erpnext):
        draw.shuffle(rows)
    headers = draw.sample(list(rows[0]), len(rows[0]))
    writer = csv.DictWriter(text := io.StringIO(), headers, delimiter=draw.choice(",;\t"), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return lines, text.getvalue(), answers
