"""A table of coalitions is read for what it means, alike by the quick way and line by line, and within its limits."""

import random
import subprocess
import sys
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import dpsc
from dpsc.game.tables import given
from dpsc.game.tables.given import read_given
from dpsc.game.tables.masks import masked_game

PAIRS = "A,4 / B,7 / C,5 / A+B,10 / A+C,8 / B+C,10"
HEADER = "coalition,cost"


@pytest.fixture
def saved(tmp_path):
    def save(*parts):
        (path := tmp_path / "game.csv").write_text("\n".join(parts).replace(" / ", "\n") + "\n", encoding="utf-8")
        return path

    return save


def problem_of(table):
    with pytest.raises(dpsc.InputError) as caught:
        dpsc.Game.from_values(table)
    (problem,) = caught.value.problems
    return problem


@pytest.mark.parametrize("mark", ["+", "", " ", " & "])
@pytest.mark.parametrize(
    "word", ["Grand coalition", "GRAND_COALITION", "Grand coalition (N)", "All", "all three firms", "Everyone"]
)
def test_a_word_for_everyone_is_no_firm(saved, word, mark):
    rows = PAIRS.replace("+", mark)
    mend = f'"{word}" is no firm. If it stands for all firms together, write A + B + C in its place.'
    assert problem_of(saved(HEADER, rows, f"{word},12")) == f"game.csv, row 8: {mend}"
    assert problem_of(saved(HEADER, f"{word},12", rows)) == f"game.csv, row 2: {mend}"
    assert dpsc.epm(saved(HEADER, rows, "A + B + C,12".replace(" + ", mark))).tolist() == approx([3, 5.25, 3.75])


def test_a_word_for_everyone_in_other_shapes(saved):
    assert "write A + B in" in problem_of({"A": 6, "B": 7, "Grand coalition": 10})
    assert "listed already" in problem_of({"A": 6, "B": 7, "A+B": 10, "Grand coalition": 10})
    assert '"All" is no firm' in problem_of(saved("coalition,firm,cost / A,A,6 / B,B,7 / All,A,4 / All,B,6"))


@pytest.mark.parametrize(
    ("rows", "row"),
    [
        ("A,6 / B,7 / AB,10 / Total,23", 5),
        ("A,6 / B,7 / A+B,10 / Total,23", 5),
        ("A,6 / B,7 / A B,10 / Grand total,23", 5),
        ("Summe,23 / A,6 / B,7 / A&B,10", 2),
        ("A,6 / B,7 / Subtotal,13 / AB,10", 4),
        ("A,6 / B,7 / Total,13", 4),
    ],
)
def test_a_sum_is_no_firm(saved, rows, row):
    problem = problem_of(saved(HEADER, rows))
    assert problem.startswith(f"game.csv, row {row}: ") and problem.endswith("looks like a sum. Delete the row.")


def test_without_the_sum_the_table_is_read(saved):
    result = dpsc.solve(dpsc.Game.from_values(saved(HEADER, "A,6 / B,7 / AB,10")))
    assert (result.structure, result.total_profit) == ((("A", "B"),), -10)


def test_a_total_that_is_no_sum_may_be_the_grand_coalition(saved):
    assert "write A + B + C in its place" in problem_of(saved(HEADER, PAIRS, "Total,12"))


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (f"{PAIRS} / N,12", 'row 8: "N" was read as a firm that joins no one. If it stands for all firms together'),
        (f"{PAIRS} / Tous ensemble,12", "write A + B + C in its place"),
        ("A,4 / B,7 / C,5 / A+B,10 / Jointly,12", "write A + B + C in its place"),
        ("A,4 / B,7 / C,5 / A+B,10 / A and C,8", "If it is a coalition, write A + C."),
        ("A,4 / B,7 / C,5 / A+B,10 / BC,8", "If it is a coalition, write B + C."),
        ("A,6 / B,7 / A+B,10 / Yhteensä,23", "Its figure is the sum of other rows"),
        ("A,6 / B,7 / A+B,10 / Average,7.67", "If it sums up other rows"),
        ("Total,9 / A,6 / B,7 / A+B,10", "If it sums up other rows"),
        ("Acme,6 / Bolt,7 / Both,10", "lists no coalition of two or more"),
    ],
)
def test_a_name_that_may_be_no_firm_is_warned_of(saved, rows, words):
    (warning,) = read_given(saved(HEADER, rows)).warnings
    assert words in warning


@pytest.mark.parametrize(
    "text",
    [
        f"{HEADER} / {PAIRS} / A+B+C,12",
        f"{HEADER} / {PAIRS}",
        f"{HEADER} / A,4 / B,7 / A+B,10 / Loner,5",
        f"{HEADER} / Shell,4 / Total,7 / Shell+Total,10",
        f"{HEADER} / Shell,4 / Total,7 / Shell & Total,10",
        f"{HEADER} / Shell,4 / Total,7 / Shell Total,10",
        f"{HEADER} / Royal Mail,4 / Total,7 / Royal Mail - Total,10",
        f"{HEADER} / S,4 / U,7 / M,1 / SU,10 / SUM,11",
        f"Costs of the study / {HEADER} / A,4 / B,7 / A+B,10",
        ",coalition,size,cost,note / 0,A,1,4, / 1,B,1,7,checked / 2,A+B,2,10,",
    ],
)
def test_a_clean_table_draws_no_warning(saved, text):
    game = read_given(saved(text))
    assert game.warnings == ()
    assert len(game.firms) in (2, 3) and any(len(members) > 1 for members in game.figures)


@pytest.mark.parametrize(
    "text",
    [
        f"A+B,10 / {HEADER} / A,6 / B,7",
        f"AB,$10 / {HEADER} / A,6 / B,7",
        f"A,6 / {HEADER} / B,7 / A+B,10",
        f"A,6 / A+B,10 / B,7 / {HEADER}",
        "10;A+B / cost;coalition / 6;A / 7;B",
        "A+B,A,4 / coalition,firm,cost / A,A,6 / B,B,7 / A+B,B,6",
    ],
)
def test_data_above_the_header(saved, text):
    problem = problem_of(saved(text))
    assert problem.startswith("game.csv, row 1: ") and "is data above the header" in problem


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"C,5 / {HEADER} / A,6 / B,7 / A+B,10", "row 1: this row is above the header"),
        ("coalition,cost,2027 / A,6,1 / B,7,2 / A+B,10,3", 'the column "2027" holds figures and is not used'),
    ],
)
def test_what_was_left_out_is_kept_as_a_warning(saved, text, words):
    (warning,) = read_given(saved(text)).warnings
    assert words in warning
    with pytest.warns(UserWarning, match=words) as caught:
        assert dpsc.shapley(saved(text)).tolist() == approx([4.5, 5.5])
    assert caught[0].filename == __file__


def test_empty_names_are_one_problem_with_its_rows(saved):
    problem = problem_of(saved(HEADER, ",4100.5 / ,7200 / ,5300.25 / ,10100 / ,8200.75 / ,10400 / ,12500.5"))
    assert problem.startswith('game.csv, row 2: the column "coalition" is empty.')
    assert problem.endswith("Likewise in 6 more rows: row 3 to row 8.")
    assert problem_of(saved(HEADER, "A,6 / B,7 / A+B,10 / ,23")).startswith("game.csv, row 5: the column")
    assert problem_of(saved(HEADER, "A,6 / +,7")).startswith("game.csv, row 3: the column")
    assert problem_of(pd.Series([1, 2], ["A", np.nan])).startswith("key nan: the coalition is empty")
    assert problem_of(saved(HEADER)).startswith("game.csv lists no firm")


def test_one_misspelt_firm_is_one_problem(saved):
    problem = problem_of(saved(HEADER, "Acme,4 / B,7 / C,5 / Acne+B,10 / Acne+C,8 / B+C,10 / Acne+B+C,12"))
    assert 'Did you mean "Acme"?' in problem and problem.endswith("2 more rows: row 6 to row 8.")


NAMES = [list("ABCDEFGHIJ"), [1, 2, 10, 3], ["a", "A", "a b", "É"], ["x+y", "x", "y", "(z)"], [" p", "q", "All"]]
FORMS = [tuple, frozenset, lambda group: "+".join(map(str, group)), lambda group: " + ".join(map(str, group))]
FLAWS = [
    lambda key: {(): 0},
    lambda key: {(): 1},
    lambda key: {key: float("nan")},
    lambda key: {key: True},
    lambda key: {key: "3"},
    lambda key: {key: 10**400},
    lambda key: {key[::-1] if isinstance(key, tuple) else "B+A": 1},
    lambda key: {("A", "A"): 1},
    lambda key: {("a", "b"): 1},
    lambda key: {(True, 2, 3, 10, 1): 1},
    lambda key: {"A+": 1},
    lambda key: {"1": 1},
    lambda key: {"Total": 1},
    lambda key: {"AB": 1},
    lambda key: {None: 1},
]


def outcome(table):
    try:
        game = read_given(table, "cost")
    except dpsc.InputError as error:
        return error.problems
    return game.firms, list(game.figures.items()), game.warnings


def test_the_quick_way_gives_the_same_game_or_the_same_error(monkeypatch):
    draw, tables = random.Random(0), []
    for _ in range(600):
        names = draw.choice(NAMES)
        firms, forms = draw.sample(names, draw.randint(1, len(names))), draw.sample(FORMS, draw.choice([1, 1, 2]))
        groups = [
            g for size in (1, 2, len(firms)) for g in combinations(firms, size) if size == 1 or draw.random() < 0.8
        ]
        draw.shuffle(groups)
        table = {draw.choice(forms)(group): draw.choice([0, 3, draw.random()]) for group in dict.fromkeys(groups)}
        flaw = draw.choice(FLAWS)(draw.choice(list(table))) if draw.random() < 0.6 else {}
        tables.append(table | flaw)
    taken = []
    monkeypatch.setattr("dpsc.game.tables.masks.BATCH", 3)
    monkeypatch.setattr(given, "masked_game", lambda listing: taken.append(masked_game(listing)) or taken[-1])
    quick = list(map(outcome, tables))
    assert 60 < sum(game is not None for game in taken) < 500
    monkeypatch.setattr(given, "masked_game", lambda _: None)
    assert quick == list(map(outcome, tables))


@pytest.mark.parametrize("firms", [9, 62, 63])
def test_masks_of_many_firms_come_out_sorted(firms):
    draw = random.Random(firms)
    groups = {tuple(sorted(draw.sample(range(firms), draw.randint(2, firms)))) for _ in range(200)}
    groups |= {tuple(range(firms)), *((firm,) for firm in range(firms))}
    game = read_given({tuple(f"F{firm:02}" for firm in group): sum(group) for group in groups})
    assert list(game.figures.items()) == [(group, sum(group)) for group in sorted(groups)]


def test_true_is_not_the_firm_1():
    assert '"True" is not one of' in problem_of({(1,): 1, (2,): 1, (True, 2): 3})


PAST_THE_LIMITS = r"""
import resource, sys
from pathlib import Path
import numpy as np, pandas as pd
import dpsc
dpsc.shapley({"A": 1})
used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 300 * 2**20,) * 2)

def saved(text, size=None):
    with open(sys.argv[1], "w") as file:
        file.write("coalition,cost\n" + text)
        file.truncate(size)
    return sys.argv[1]

for make in (
    lambda: saved("", 100_000_001),
    lambda: saved("A,1\n" * 2_000_001),
    lambda: saved("A,1\n" * 20_000 + "," * 1_000),
    lambda: pd.DataFrame({"coalition": np.arange(2_000_001), "cost": 1.0}),
    lambda: pd.DataFrame(np.zeros((20_001, 1_000), dtype=np.int8)),
    lambda: pd.Series(np.ones(2_000_001)),
    lambda: {(n,): 1 for n in range(7_100)} | {tuple(range(7_100)): 9_000},
):
    try:
        dpsc.epm(make())
    except dpsc.LimitError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory as Linux does")
def test_past_each_limit_comes_a_refusal_under_a_cap_on_memory(tmp_path):
    run = subprocess.run([sys.executable, "-c", PAST_THE_LIMITS, tmp_path / "game.csv"], capture_output=True, text=True)
    limits = [
        "100,000,000",
        "2,000,000",
        "20,000,000 cells",
        "2,000,000",
        "20,000,000 cells",
        "2,000,000",
        "50,000,000",
    ]
    assert len(run.stdout.splitlines()) == len(limits), run.stderr
    for line, limit in zip(run.stdout.splitlines(), limits):
        assert f"is {limit}" in line


def test_a_table_full_of_faults_is_given_up_early():
    with pytest.raises(dpsc.InputError) as caught:
        read_given({"A": 1} | {f"A+X{n}": 1 for n in range(5000)})
    assert len(caught.value.problems) == 101 and "reading stopped here" in caught.value.problems[-1]
