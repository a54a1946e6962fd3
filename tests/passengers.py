"""An invented passenger list with every common kind of column, for tests that need no real data."""

import numpy as np
import pyarrow as pa

ROWS = 900


def table():
    """Every fifth age is missing, two ports are, and every fourth ticket is not a number."""
    row = np.arange(ROWS)
    random = np.random.default_rng(0)
    male = row % 3 > 0
    deck = np.where(male, [1, 2, 3, 3] * (ROWS // 4), [1, 1, 2, 3] * (ROWS // 4))
    letters = random.choice(list("abcdefghilmnoprstu"), (ROWS, 12))
    return pa.table(
        {
            "PassengerId": row + 1,
            "Survived": np.where(male, row % 7 == 0, row % 7 > 1).astype(int),
            "Pclass": deck,
            "Name": ["".join(name).title() for name in letters],
            "Sex": np.where(male, "male", "female"),
            "Age": pa.array(0.5 + row * 37 % 79, mask=row % 5 == 0),
            "SibSp": random.integers(0, 5, ROWS),
            "Parch": random.integers(0, 4, ROWS),
            "Ticket": [f"{'' if n % 4 else 'PC '}{10_000 + n * n % 7919}" for n in row],
            "Fare": np.append(random.lognormal(3, 0.8, ROWS - 1).round(2), 900),
            "Embarked": pa.array(random.choice(list("CQS"), ROWS), mask=np.isin(row, [61, 829])),
        }
    )
