"""Scoring one problem's runs against the best value among them."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

STAGES = ("raw", "repaired", "polished")
_Z = 1.959963984540054  # For 95% intervals.


def rows_of(
    about: Mapping[str, Any], records: Mapping[str, Mapping[str, Any]], known: float | None
) -> Iterator[dict[str, Any]]:
    """A row for each backend's record. ``about`` has the problem's own columns."""
    sign = 1.0 if about["sense"] == "max" else -1.0
    solved = [record for record in records.values() if "value" in record]
    slack = max((record["slack"] for record in solved), default=0.0)
    found = [record["value"] for record in solved]
    found += [best for r in solved for best, hits, _ in r.get("stages", {}).values() if hits]
    best = max((sign * value for value in [*found, known] if value is not None), default=None)
    bounds = [sign * record["bound"] for record in solved if record["bound"] is not None]
    for backend, record in records.items():
        row = {**about, "backend": backend, **record}
        if best is not None:
            row["reference"] = sign * best
            row["reference_kind"] = (
                "proven" if min(bounds, default=math.inf) <= best + slack else "best known"
            )
        if best is not None and "value" in record:
            short = best - sign * record["value"]
            row["gap"] = short / (abs(best) or abs(record["value"])) if short > slack else 0.0
            for stage, (value, hits, seconds) in record.get("stages", {}).items():
                hits *= sign * value >= best - slack
                row |= _success(stage, hits, record["reads"], seconds)
        yield row


def _success(stage: str, hits: int, reads: int, seconds: float) -> dict[str, float]:
    """The share of hits, Wilson's interval, and the time to see a hit with 99% confidence."""
    share, weight = hits / reads, _Z**2 / reads
    spread = math.sqrt(weight * (share * (1 - share) + weight / 4))
    low, high = ((share + weight / 2 + side) / (1 + weight) for side in (-spread, spread))
    repeats = math.log(0.01) / math.log1p(-min(share, 0.99)) if hits else math.inf
    return {
        f"success_{stage}": share,
        f"success_{stage}_low": low if hits else 0.0,
        f"success_{stage}_high": high if hits < reads else 1.0,
        f"tts_{stage}": seconds / reads * repeats if hits else math.inf,
    }
