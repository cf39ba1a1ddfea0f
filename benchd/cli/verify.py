"""`benchd verify`."""

import typer

from benchd.cli.options import AsJson, DataDir
from benchd.cli.output import print_json
from benchd.daemon.plain import printable


def verify(data: DataDir, as_json: AsJson = False) -> None:
    """Work everything out again from the raw journal, and compare."""
    from benchd.run.verify import verify as verify_journal

    found = verify_journal(data)
    if as_json:
        print_json(
            {
                "ok": not found.problems,
                "records": found.records,
                "problems": found.problems,
                "status": found.status.model_dump(mode="json") if found.status else None,
            }
        )
    elif found.problems:
        print(f"Verification FAILED after {found.records:,} records:")
        for problem in found.problems:
            print(f"  {printable(problem)}")
    else:
        print(f"Verified: {found.records:,} records replayed, and no difference found.")
        if found.status is not None:
            run = "simulated run" if found.status.simulated else "run"
            print(f"The verdict of this {run} is: {found.status.verdict}.")
    if found.problems:
        raise typer.Exit(1)
