"""What the checks of identifiability, priors and fit add to the rest of a region's work, in CPU seconds."""

import time
from unittest.mock import patch

from benchmarks.measure import INPUTS, cores, print_table
from workbench.runs import region as stages
from workbench.study.file import load_study, read_data

STUDIES = {
    "Yogyakarta": ("yogyakarta", 1),
    "Tristan da Cunha": ("tristan", 1),
    "Boarding school": (INPUTS / "boarding-school.toml", 1),
    "US states, mean of the first 8": (INPUTS / "us-states.toml", 8),
}


def run(options):
    rows = []
    for title, (name, count) in STUDIES.items():
        study = load_study(name)
        source = None if isinstance(name, str) else (options.data or INPUTS) / study.keys.data.file
        if source and not source.is_file():
            print(f"\n{title} is left out: give --data a folder that holds {source.name}.")
            continue
        dataset = read_data(study, source)
        regions = [
            stages.Region(region, study, observations, dataset.clock, 1, "sample", count == 1, 1_000)
            for region, observations in list(dataset.regions.items())[:count]
        ]
        with cores(1):
            _seconds(regions[:1])  # imports and compiles
            whole, checks = _seconds(regions)
        rows.append([title, (whole - checks) / count, checks / count, f"{checks / (whole - checks):.0%}"])
    print_table("CPU seconds a region", ["Study", "Fit and sampling", "Checks", "Added"], rows)


def _seconds(regions):
    spent, run_checks = [], stages.run_checks

    def timed_checks(*arguments, **options):
        began = time.process_time()
        found = run_checks(*arguments, **options)
        spent.append(time.process_time() - began)
        return found

    began = time.process_time()
    with patch.object(stages, "run_checks", timed_checks):
        for region in regions:
            stages.run_region(region, stages.Help())
    return time.process_time() - began, sum(spent)
