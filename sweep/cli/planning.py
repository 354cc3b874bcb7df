"""The `plan` command."""

from collections.abc import Mapping

from sweep.cli import text
from sweep.cli.arguments import Arguments
from sweep.run.cpus import available_cpus
from sweep.store.folder import open_folder
from sweep.study.prepare import prepared


def main(arguments: Arguments) -> int:
    source = arguments.source()
    study, folder = source.study, open_folder(source.study.location)
    with prepared(source) as experiment:
        from sweep.run.plan import plan_experiment

        plans, damaged = plan_experiment(experiment, folder)
    rows = [[plan.name, plan.new, plan.reusable, plan.stale, "; ".join(plan.reasons)] for plan in plans]
    print(text.table(["solver", "new", "reusable", "stale", "why"], rows), end="\n\n")
    for name in damaged:
        print(f"{folder.location}/{name} is damaged, so its tasks count as new.")
    pending, reusable = sum(plan.new + plan.stale for plan in plans), sum(plan.reusable for plan in plans)
    print(f"{pending + reusable:,} tasks: {pending:,} to run, {reusable:,} reused from {folder.location}.")
    if isinstance(study.replicates, Mapping) and pending:
        print("Adaptive replicates may add more tasks once these are done.")
    seconds = sum(plan.seconds or 0 for plan in plans)
    if seconds:
        workers = 1 if study.engine == "inline" else min(pending, int(study.workers or available_cpus()))
        each = text.duration(seconds / workers)
        print(f"Estimated time in solvers, from stored rows: {each} with {workers} at once.")
    if unknown := [plan.name for plan in plans if plan.seconds is None]:
        print(f"No stored rows to estimate the time from for {text.safe(', '.join(unknown))}.")
    if any("code changed" in reason for plan in plans for reason in plan.reasons):
        print("To keep rows despite changed code, add accept_stale=true.")
    return 0
