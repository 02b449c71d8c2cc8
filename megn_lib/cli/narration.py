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

from megn_lib.errors import condensed
from megn_lib.pipeline.session import Session
from megn_lib.study import freshness
from megn_lib.study.plan import Job

MOST_CAUSES = 5
TAIL_LINES = 12


class Narrator:
    """While `quiet`, Snakemake's own output goes to a log instead."""

    def __init__(self, session: Session, config: Path, quiet: bool) -> None:
        self.session, self.plan, self.config, self.quiet = session, session.plan, config, quiet
        self.log = Path(self.plan.folder, "logs", "snakemake.log")
        self.started, self.to_do = time.monotonic(), freshness.to_do(self.plan, session.outdated)
        self._logs = {name: _stamp(self.plan.log(job)) for name, job in self.plan.jobs.items()}

    @contextmanager
    def running(self) -> Iterator[None]:
        for note in self.session.notes:
            say(note)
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
        if message := freshness.left_behind(self.plan):
            if self.quiet:
                say(message)
            return
        took = tqdm.format_interval(time.monotonic() - self.started)
        say(f"Finished in {took}." if self._started() else f"{self.plan.name} is up to date.")
        outputs = self.plan.published[-1].outputs
        if "summary" in outputs:
            say("\n" + Path(outputs["summary"]).read_text(encoding="utf-8"), sys.stdout)
        say(f"Report: {outputs['report']}", sys.stdout)

    def explain_failure(self) -> None:
        failed = defaultdict(list)
        # The jobs of a run that holds Snakemake's lock are not this run's to blame.
        is_locked_out = self.quiet and "LockException" in self.log.read_text(errors="replace")
        for job in [] if is_locked_out else self._started():
            if cause := _cause_in(Path(self.plan.log(job))):
                failed[cause].append(job)
        for cause, (job, *others) in list(failed.items())[:MOST_CAUSES]:
            more = f" and {len(others)} more" if others else ""
            say(f"Error: {cause}\n  in the job {job.name}{more}; see {self.plan.log(job)}")
        if self.quiet:
            if not failed:
                say("\n".join(self.log.read_text(errors="replace").splitlines()[-TAIL_LINES:]))
            say(f"Finished jobs are kept. Snakemake's own output is in {self.log}")
        if any(Path(".snakemake/locks").glob("*")):
            unlock = shlex.join(["megn", "run", str(self.config), "--", "--unlock"])
            say(f"If no other run is at work in this folder, unlock it with: {unlock}")

    def _started(self) -> list[Job]:
        stamps = ((job, _stamp(self.plan.log(job))) for job in self.plan.jobs.values())
        return [job for job, stamp in stamps if stamp not in (None, self._logs[job.name])]

    def _warn(self) -> None:
        for message in condensed(freshness.caveats_of(self.plan)):
            say(f"Warning: {message}")

    def _watch(self, terminal: TextIO, ended: threading.Event) -> None:
        from tqdm import tqdm

        if not (to_do := self.to_do):
            return
        say(self._describe(to_do), terminal)
        if not terminal.isatty():
            return
        layout = "{percentage:3.0f}% {bar:30} {desc}, {remaining} left"
        total = sum(job.seconds for job in to_do)
        before = [(job, path := self.plan.benchmark(job), _stamp(path)) for job in to_do]
        with tqdm(total=total, file=terminal, leave=False, smoothing=0, bar_format=layout) as bar:
            while not ended.wait(0.5):
                done = [job for job, path, stamp in before if _stamp(path) not in (None, stamp)]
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


def _cause_in(log: Path) -> str | None:
    """A refusal, the last line of a traceback, or the lack of either. None if the job is done."""
    text = log.read_text(errors="replace")
    if "\nError: " in text:  # it may hold the traceback of a user's function
        return text.rpartition("\nError: ")[2].rstrip()
    if causes := re.findall(r"^[\w.]+(?:Error|Exception)\b.*", text, re.M):
        return causes[-1]
    return None if "; it may use " in text else "a job ended early, and its log does not say why"


def _stamp(path: str) -> int | None:
    return Path(path).stat().st_mtime_ns if Path(path).exists() else None


def say(message: str, stream: TextIO | None = None) -> None:
    """A reader that has left, as `head` does, ends the talking but not the study."""
    stream = stream or sys.stderr
    try:
        print(message, file=stream, flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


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
