"""Time `benchd mtbf` beside `import reliability`, each in a fresh process.

python benchmarks/start_up.py [PYTHON]    # a Python that has the `reliability` package
"""

import statistics
import subprocess
import sys
import time

ROUNDS = 7


def seconds(command: list[str]) -> float:
    start = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def main() -> int:
    question = ["mtbf", "--exposure", "60000 h", "--failures", "1", "--confidence", "95"]
    ours = [sys.executable, "-m", "benchd", *question]
    theirs = [sys.argv[1] if len(sys.argv) > 1 else sys.executable, "-c", "import reliability"]
    # In turns, so that both meet the same load; the first round only fills the caches.
    rounds = [(seconds(ours), seconds(theirs)) for _ in range(ROUNDS + 1)][1:]
    answer, loading = map(statistics.median, zip(*rounds, strict=True))
    print(f"benchd mtbf {answer:.2f} s, import reliability {loading:.2f} s: {answer / loading:.2f}")
    return 0 if answer < loading / 2 else 1


if __name__ == "__main__":
    sys.exit(main())
