def make(n, rng):
    return rng.integers(100, size=n).tolist()


def first(items):
    return items[0]


def scaled(items, k, label, path):
    if k == 0.5 and len(items) == 2:
        raise ValueError("kept as an error row")
    with open(path) as file:
        return {"value": items[0] * k, "label_out": label + file.read().strip(), "items": items}
