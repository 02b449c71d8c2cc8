"""What a person sees of `megn run`: the plan, a bar, the warnings, and the result or the cause."""

import os
import re
import shlex
import sys
import threading
import time
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from megn_lib.study import freshness
from megn_lib.study.plan import Job
from megn_lib.study.session import Session
from megn_lib.study.snakefile import left_behind, shared

MOST_ALIKE = 3
"""Past this many warnings that differ in their numbers alone, one stands for all."""
MOST_CAUSES = 5
TAIL_LINES = 12


class Narrator:
    """While `quiet`, Snakemake's own output goes to a log instead."""

    def __init__(self, session: Session, config: Path, quiet: bool) -> None:
        self.session, self.plan, self.config, self.quiet = session, session.plan, config, quiet
        self.log = Path(self.plan.folder, "logs", "snakemake.log")
        self.started = time.monotonic()

    @contextmanager
    def running(self) -> Iterator[None]:
        for note in self.session.notes:
            _say(note)
        if not self.quiet:
            yield
            return
        ended = threading.Event()
        with _output_into(self.log) as terminal:
            watcher = threading.Thread(target=self._watch, args=(terminal, ended))
            watcher.start()
            try:
                yield
            finally:
                ended.set()
                watcher.join()

    def conclude(self) -> None:
        from tqdm import tqdm

        self._warn()
        if message := left_behind(self.plan):
            if self.quiet:
                _say(message)
            return
        took = tqdm.format_interval(time.monotonic() - self.started)
        _say(f"Finished in {took}." if shared.to_do else f"{self.plan.name} is up to date.")
        outputs = self.plan.published[-1].outputs
        if "summary" in outputs:
            print("\n" + Path(outputs["summary"]).read_text(encoding="utf-8").rstrip() + "\n")
        print(f"Report: {outputs['report']}")

    def explain_failure(self) -> None:
        failed = defaultdict(list)
        for job, scheduled in shared.to_do:
            log = Path(self.plan.log(job))  # Snakemake deletes it as it starts the job
            if scheduled in shared.scheduler.failed and log.is_file():
                failed[_cause_in(log)].append(job)
        for cause, (job, *others) in list(failed.items())[:MOST_CAUSES]:
            more = f" and {len(others)} more" if others else ""
            _say(f"Error: {cause}\n  in the job {job.name}{more}; see {self.plan.log(job)}")
        if self.quiet:
            if not failed:
                _say("\n".join(self.log.read_text(errors="replace").splitlines()[-TAIL_LINES:]))
            _say(f"Finished jobs are kept. Snakemake's own output is in {self.log}")
        if any(Path(".snakemake/locks").glob("*")):
            unlock = shlex.join(["megn", "run", str(self.config), "--", "--unlock"])
            _say(f"If no other run is at work in this folder, unlock it with: {unlock}")

    def _warn(self) -> None:
        for message in distinct(freshness.warnings_of(self.plan)):
            _say(f"Warning: {message}")

    def _watch(self, terminal: TextIO, ended: threading.Event) -> None:
        from tqdm import tqdm

        while not shared.to_do and not ended.wait(0.1):
            pass
        if not (to_do := shared.to_do):
            return
        print(self._describe([job for job, _ in to_do]), file=terminal, flush=True)
        if not terminal.isatty():
            return
        layout = "{percentage:3.0f}% {bar:30} {desc}, {remaining} left"
        total = sum(job.seconds for job, _ in to_do)
        with tqdm(total=total, file=terminal, leave=False, smoothing=0, bar_format=layout) as bar:
            while not ended.wait(0.5):
                done = [job for job, scheduled in to_do if shared.dag.finished(scheduled)]
                bar.n = sum(job.seconds for job in done)
                bar.set_description_str(f"{len(done):,} of {len(to_do):,} jobs")

    def _describe(self, jobs: Sequence[Job]) -> str:
        names = {job.name for job in jobs}
        counts = Counter(
            "tables and figures" if job.is_published else job.stage.replace("_", " ")
            for job in (*self.plan.stored, *self.plan.published)
            if job.name in names
        )
        return (
            f"Running {len(jobs):,} of the {len(self.plan.jobs):,} jobs of {self.plan.name}: "
            + ", ".join(f"{count:,} for {what}" for what, count in counts.items())
            + "."
        )


def distinct(messages: Sequence[str]) -> Iterator[str]:
    alike = defaultdict(list)
    for message in dict.fromkeys(messages):
        alike[re.sub(r"-?\d[\d.,]*", "", message)].append(message)
    for first, *others in alike.values():
        if len(others) < MOST_ALIKE:
            yield from (first, *others)
        else:
            yield f"{first} (and {len(others)} like it, with other numbers)"


def _cause_in(log: Path) -> str:
    """A refusal, the last line of a traceback, or the lack of either."""
    text = log.read_text(errors="replace")
    if causes := re.findall(
        r"^(?:Error: (.+)|([\w.]+(?:Error|Exception)\b.*))", text, re.MULTILINE
    ):
        return "".join(causes[-1])
    return "a job ended without a word; it may have been killed for lack of memory or time"


def _say(message: str) -> None:
    print(message, file=sys.stderr)


@contextmanager
def _output_into(log: Path) -> Iterator[TextIO]:
    """Divert this process's output, and so its children's. Yields the real standard error."""
    log.parent.mkdir(parents=True, exist_ok=True)
    saved = {stream: os.dup(stream.fileno()) for stream in (sys.stdout, sys.stderr)}
    with log.open("wb") as file, os.fdopen(os.dup(sys.stderr.fileno()), "w") as terminal:
        for stream in saved:
            os.dup2(file.fileno(), stream.fileno())
        try:
            yield terminal
        finally:
            for stream, original in saved.items():
                stream.flush()
                os.dup2(original, stream.fileno())
                os.close(original)
