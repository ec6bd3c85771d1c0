"""Runs notebooks in the real kernel, without a browser. kernel.sh installs it and calls this."""

import json
import math
import os
import re
import statistics
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from queue import Empty
from typing import Any

import psutil  # type: ignore[import-untyped, unused-ignore]
from jupyter_client.manager import (  # type: ignore[import-not-found, unused-ignore]
    KernelManager,
)

Json = dict[str, Any]

KERNEL = "epifolio"
FOLDER = Path(__file__).resolve().parent
# Long enough for a first build on a slow computer.
PATIENCE_SECONDS = 3600
NUMBER = re.compile(r"-?\d+(?:\.\d+)?(?:e-?\d+)?")
LAST_WORDS = "end of the notebook"


@dataclass
class Cost:
    wall: float
    cpu: float

    def __sub__(self, other: "Cost") -> "Cost":
        return Cost(self.wall - other.wall, self.cpu - other.cpu)

    def __str__(self) -> str:
        return f"{self.wall:.1f} s ({self.cpu:.1f} s of CPU)"


@dataclass
class Kernel:
    """A running kernel, with the outputs of each cell that it was given."""

    client: Any
    process: Any
    started: float
    outputs: dict[str, list[Json]] = field(default_factory=dict)

    def cost(self) -> Cost:
        """Since its start, with the compilers that it has run."""
        family = [self.process, *self.process.children(recursive=True)]
        cpu = sum(sum(member.cpu_times()[:4]) for member in family)
        return Cost(time.monotonic() - self.started, cpu)

    def execute(self, code: str) -> list[Json]:
        """The cell's outputs. The list may still grow, as evcxr sends printed text late."""
        request = self.client.execute(code, allow_stdin=False)
        self.outputs[request] = []
        while self.receive() != request:
            pass
        return self.outputs[request]

    def flush(self) -> None:
        """Waits until all that earlier cells printed has arrived."""
        outputs = self.execute(f'println!("{LAST_WORDS}"); eprintln!("{LAST_WORDS}");')
        while sum(text_of(output).count(LAST_WORDS) for output in outputs) < 2:
            if any(output["output_type"] == "error" for output in outputs):
                raise RuntimeError("".join(map(text_of, outputs)))
            self.receive()
        late = "".join(map(text_of, outputs)).replace(LAST_WORDS, "").strip()
        if late:
            raise RuntimeError(f"the last cell went on to print: {late}")

    def receive(self) -> str | None:
        """Files one message. Gives the request that it ends, if it ends one."""
        message = self.next_message()
        kind, content = message["msg_type"], message["content"]
        request: str = message["parent_header"].get("msg_id", "")
        outputs = self.outputs.get(request, [])
        if kind == "stream" and outputs and outputs[-1].get("name") == content["name"]:
            outputs[-1]["text"] += content["text"]
        elif kind in ("stream", "execute_result", "error"):
            outputs.append({"output_type": kind, **content})
        return request if content.get("execution_state") == "idle" else None

    def next_message(self) -> Json:
        for _ in range(PATIENCE_SECONDS):
            try:
                message: Json = self.client.get_iopub_msg(timeout=1)
                return message
            except Empty:
                if not self.client.is_alive():
                    raise RuntimeError("the kernel died") from None
        raise RuntimeError(f"the kernel was silent for {PATIENCE_SECONDS} s")


@contextmanager
def kernel_in(folder: Path) -> Iterator[Kernel]:
    started = time.monotonic()
    manager = KernelManager(kernel_name=KERNEL, shutdown_wait_time=20)
    manager.start_kernel(cwd=str(folder))
    client: Any = manager.client()
    try:
        client.start_channels()
        client.wait_for_ready(timeout=PATIENCE_SECONDS)
        provisioner: Any = manager.provisioner
        yield Kernel(client, psutil.Process(provisioner.pid), started)
    finally:
        client.stop_channels()
        manager.shutdown_kernel()


def text_of(output: Json) -> str:
    if output["output_type"] == "error":
        return "\n".join(output["traceback"]) or str(output["evalue"])
    return "".join(output.get("text") or output.get("data", {}).get("text/plain", ""))


def failures(outputs: list[Json]) -> list[str]:
    """evcxr calls a cell a success after a panic or a `?`, and tells only on standard error."""
    return [
        text_of(output).split("stack backtrace:")[0]
        for output in outputs
        if output["output_type"] == "error"
        or output.get("name") == "stderr"
        or text_of(output).startswith("Err(")
    ]


def differences(saved: list[Json], fresh: list[Json]) -> list[str]:
    """Compares the numbers in two sets of outputs to five digits, but for mere rounding noise."""
    old, new = (
        [float(number) for output in outputs for number in NUMBER.findall(text_of(output))]
        for outputs in (saved, fresh)
    )
    if len(old) != len(new):
        return [f"the saved output has {len(old)} numbers, and the new one {len(new)}"]
    return [
        f"the saved output has {before}, and the new one {after}"
        for before, after in zip(old, new, strict=True)
        if not math.isclose(before, after, rel_tol=1e-5, abs_tol=1e-12)
    ]


def save(notebook: Json, path: Path) -> None:
    draft = path.with_name(f".{path.name}.new")
    text = json.dumps(notebook, indent=1, sort_keys=True, ensure_ascii=False)
    draft.write_text(text + "\n", encoding="utf-8")
    os.replace(draft, path)


def run(path: Path, action: str) -> bool:
    """Runs one notebook in a new kernel, and says whether all was well."""
    notebook = json.loads(path.read_text(encoding="utf-8"))
    cells = [cell for cell in notebook["cells"] if cell["cell_type"] == "code"]
    fresh = []
    with kernel_in(path.resolve().parent) as kernel:
        costs = [kernel.cost()]
        for cell in cells:
            fresh.append(kernel.execute("".join(cell["source"])))
            costs.append(kernel.cost())
        kernel.flush()

    problems = []
    for count, (cell, outputs) in enumerate(zip(cells, fresh, strict=True), start=1):
        found = failures(outputs)
        if not found and action == "check":
            found = differences(cell["outputs"], outputs)
        problems += [f"{path.name}, cell {count}: {problem}" for problem in found]
        cell.update(outputs=outputs, execution_count=count)
        for output in outputs:
            if "execution_count" in output:
                output["execution_count"] = count
    print("\n".join(problems) or f"{path.name}: {len(cells)} cells ran", flush=True)
    if action == "update" and not problems:
        save(notebook, path)
    print_costs(costs)
    return not problems


def print_costs(costs: list[Cost]) -> None:
    cells = [after - before for before, after in pairwise(costs)]
    walls, cpus = [cell.wall for cell in cells], [cell.cpu for cell in cells]
    print(f"  kernel ready   {costs[0]}")
    if cells:
        print(f"  first cell     {cells[0]}")
        print(f"  median cell    {Cost(statistics.median(walls), statistics.median(cpus))}")
        print(f"  slowest cell   {Cost(max(walls), max(cpus))}", flush=True)


def build() -> None:
    """Builds the library now, since Jupyter gives up on a kernel that is slow to start."""
    with kernel_in(FOLDER) as kernel:
        # After a typo in a `let`, evcxr runs `cargo check`, which has a first build of its own.
        kernel.execute("let typo = no_such_name;")


def register(script: str, home: str) -> None:
    """Tells the Jupyter in this Python environment, and no other, how to start the kernel."""
    folder = Path(sys.prefix, "share", "jupyter", "kernels", KERNEL)
    folder.mkdir(parents=True, exist_ok=True)
    specification = {
        "argv": [script, "serve", "{connection_file}"],
        "env": {"EPIFOLIO_KERNEL_HOME": home},
        "display_name": "Rust with epifolio",
        "language": "rust",
        "interrupt_mode": "message",
    }
    save(specification, folder / "kernel.json")


def main(action: str, *arguments: str) -> int:
    if action == "register":
        register(*arguments)
    elif action == "build":
        build()
    else:
        paths = [Path(name) for name in arguments] or sorted(FOLDER.glob("*.ipynb"))
        results = [run(path, action) for path in paths]
        return 0 if results and all(results) else 1
    return 0


if __name__ == "__main__":
    try:
        sys.exit(main(*sys.argv[1:]))
    except (OSError, RuntimeError, json.JSONDecodeError) as error:
        sys.exit(f"error: {error}")
