"""Interleaved runs, and the rows that they add up to."""

import statistics
from collections import defaultdict
from dataclasses import dataclass, field


def interleave(rounds, trials):
    """Runs each trial once a round, so that drift hits all alike. Gives samples[trial][figure] as lists."""
    samples = defaultdict(lambda: defaultdict(list))
    for _ in range(rounds):
        for name, trial in trials.items():
            for figure, value in trial().items():
                samples[name][figure].append(value)
    return samples


def summary(samples):
    return {"median": statistics.median(samples), "min": min(samples), "max": max(samples), "runs": samples}


@dataclass
class Row:
    """With a baseline, `must` and `aim` are for the ratio of each round's two runs; else for `ours`."""

    work: str
    unit: str
    ours: list
    baseline_name: str = ""
    baseline: list = field(default_factory=list)
    must: float | None = None
    aim: float | None = None
    less_is_better: bool = False

    @property
    def ratios(self):
        return [ours / baseline for ours, baseline in zip(self.ours, self.baseline)]

    @property
    def verdict(self):
        if self.must is None:
            return ""
        value = statistics.median(self.ratios or self.ours)

        def reaches(target):
            return target is not None and (value <= target if self.less_is_better else value >= target)

        return "aim" if reaches(self.aim) else "met" if reaches(self.must) else "MISSED"

    def document(self):
        document = {"work": self.work, "unit": self.unit, "ours": summary(self.ours)}
        if self.baseline:
            document["baseline"] = {"name": self.baseline_name} | summary(self.baseline)
            document["ratio"] = summary(self.ratios)
        if self.must is not None:
            document |= {"must": self.must, "aim": self.aim, "less_is_better": self.less_is_better,
                         "verdict": self.verdict}
        return document


def limited(work, unit, samples, most):
    return Row(work, unit, samples, must=most, less_is_better=True)
