"""Time `gmrfbook grade` on a class: ``python -m benchmarks.grading [STUDENTS]``.

Every student has their own numbers and answers every exercise, so each needs a kernel. A third
make one of the mistakes that the checks know, in each exercise.
"""

import csv
import json
import sys
import tempfile
import time
import zipfile
from pathlib import Path

from gmrfbook.course.exercises import Exercise
from gmrfbook_tools.cli import main as command
from gmrfbook_tools.exercises.files import find_exercise
from gmrfbook_tools.grading.handout import cell_name

EXERCISES = ("3.3", "3.4", "6.3", "6.4")
STUDENTS, MOST_SECONDS = 60, 300


def submission(handout: Path, exercises: list[Exercise], k: int) -> str:
    sources = {"student-id": f"student_id = 'test{k}'"}
    for exercise in exercises:
        code = exercise.solution_code if k % 3 else exercise.wrong[0][1]
        sources[cell_name(exercise.id, "answer")] = code
    notebook = json.loads(handout.read_bytes())
    for cell in notebook["cells"]:
        cell["source"] = sources.get(cell["id"], cell["source"])
    return json.dumps(notebook)


def main() -> None:
    count = int(sys.argv[1]) if sys.argv[1:] else STUDENTS
    exercises = [find_exercise(name) for name in EXERCISES]
    with tempfile.TemporaryDirectory() as name:
        folder, download, table = (Path(name, x) for x in ("ps", "download.zip", "marks.csv"))
        if command(["assign", *EXERCISES, "--personal", "--out", str(folder)]):
            raise SystemExit(1)
        with zipfile.ZipFile(download, "w") as archive:
            for k in range(count):
                work = submission(folder / "student" / "ps.ipynb", exercises, k)
                archive.writestr(f"teststudent_{1000 + k}_{9000 + k}_ps.ipynb", work)
        start = time.perf_counter()
        if command(["grade", str(folder), str(download), "--out", str(table)]):
            raise SystemExit(1)
        seconds = time.perf_counter() - start
        rows = list(csv.DictReader(table.read_text(encoding="utf-8-sig").splitlines()))
    full = {int(row["id"]) - 1000 for row in rows if row["total"] == row["out_of"]}
    if full != {k for k in range(count) if k % 3}:
        raise SystemExit("full marks did not go to exactly those students whose code was right")
    verdict = "met" if seconds <= MOST_SECONDS else "**missed**"
    target = f"{MOST_SECONDS} s, {verdict}" if count == STUDENTS else f"set for {STUDENTS} students"
    print("\n| Job | Time | Target |\n|---|---|---|")
    job = f"Mark {count} students on exercises {', '.join(EXERCISES)}"
    print(f"| {job} | {seconds:.0f} s | {target} |")


if __name__ == "__main__":
    main()
