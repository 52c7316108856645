"""A random shop that is written as an ERP exports it comes back the same, or as a question, and never as another."""

import os
import random

import pytest

from retakt.shop.errors import InputError
from retakt.shop.formats.load import load_shop
from retakt.shop.formats.sheets.opening import Guidance
from retakt.shop.formats.sheets.preview import preview_import
from tests.shop.formats.sheets.erp_layouts import LAYOUTS, export, work_in, work_of

SEEDS = range(*map(int, os.environ.get("RETAKT_TEST_SEEDS", "0:15").split(":")))


@pytest.mark.parametrize("layout", LAYOUTS, ids=lambda layout: layout.__name__)
def test_an_export_gives_its_shop_back_once_its_questions_are_answered_truly(layout, tmp_path):
    for seed in SEEDS:
        lines, text, true_answers = export(random.Random(seed), layout)
        (path := tmp_path / f"{seed}.csv").write_text(text, "utf-8")
        answers = {}
        while (preview := preview_import([path], Guidance(answers=answers))).questions:
            question = preview.questions[0]
            assert question.id not in answers, (seed, question)
            assert true_answers.get(question.id) in question.choices, (seed, question)
            answers[question.id] = true_answers[question.id]
        assert preview.faults == [], seed
        assert work_in(preview.shop) == work_of(lines), seed

        [balance] = preview.balance
        finished = sum(each.done == line.quantity for line in lines for each in line.operations)
        assert len(balance.planned) == sum(len(operations) for _, operations in work_of(lines)), seed
        assert {why: len(rows) for why, rows in balance.left_out.items()} == (
            {"their step is finished": finished} if finished else {}
        ), seed

        (tmp_path / "kept.toml").write_text(preview.mapping.text(), "utf-8")
        assert load_shop(path, mapping=tmp_path / "kept.toml") == preview.shop, seed


@pytest.mark.parametrize("layout", LAYOUTS, ids=lambda layout: layout.__name__)
def test_unasked_it_gives_that_shop_or_names_an_answer(layout, tmp_path, caplog):
    for seed in SEEDS:
        lines, text, _ = export(random.Random(seed), layout)
        (path := tmp_path / f"{seed}.csv").write_text(text, "utf-8")
        caplog.clear()
        try:
            is_same = work_in(load_shop(path)) == work_of(lines)
        except InputError as error:
            assert "--answer" in str(error), seed
        else:
            is_of_a_time = "h in all; --answer 'column.Processing time=" in caplog.text
            assert is_same or is_of_a_time, seed
