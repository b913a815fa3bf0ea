"""Run as a child process: give circuit.cir and commands.txt to ngspice's library, through PySpice.

PySpice raises errors on harmless messages, such as the banner of ngspice 42 and 43. So its errors
are ignored, and each message is printed for the parent process to search for real ones.
"""

import gc
import logging
import re
from contextlib import suppress
from pathlib import Path

LOADED = "the library is loaded"
STAGE = "stage.txt"  # a line that says what ngspice is at, and one for how far a transient is


def main() -> None:
    gc.disable()  # the process is short, and collecting would slow its imports
    logging.disable(logging.CRITICAL)
    from PySpice.Spice.NgSpice import Shared

    class Session(Shared.NgSpiceShared):  # type: ignore[misc]
        def send_char(self, message: str, ngspice_id: int) -> int:
            print(message.partition(" ")[2], flush=True)
            return 0

        def send_stat(self, message: str, ngspice_id: int) -> int:
            if done := re.fullmatch(r"tran: (\d+)\.\d%", message):
                with suppress(OSError):
                    stage = Path(STAGE).read_text("utf-8").partition("\n")[0]
                    Path(STAGE).write_text(f"{stage}\n{done[1]}% done", "utf-8")
            return 0

        def exec_command(self, command: str, join_lines: bool = True) -> object:
            with suppress(Shared.NgSpiceCommandError, NameError):
                super().exec_command(command)
            return self.stdout

    session = Session()
    print(LOADED, flush=True)
    with suppress(Shared.NgSpiceCircuitError, NameError):  # PySpice raises NameError too
        session.load_circuit(Path("circuit.cir").read_text("utf-8") + ".end\n")
    for command in Path("commands.txt").read_text("utf-8").splitlines():
        session.exec_command(command)
    gc.freeze()  # so that Python does not collect on its way out either


if __name__ == "__main__":
    main()
